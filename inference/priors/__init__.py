"""Priors, and what comes of setting a posterior beside them."""
