"""Plots in one colour-blind-safe style. Each draws on `ax`, or on a new figure, and returns it."""

from .app.plots import *  # noqa: F403
from .app.plots import __all__ as __all__
