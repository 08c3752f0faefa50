"""Priors, and what comes of setting a posterior beside them."""

from .prior import Prior, as_prior

__all__ = ["Prior", "as_prior"]
