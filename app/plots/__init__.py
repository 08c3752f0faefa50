"""Plots in one colour-blind-safe style. Each draws on `ax`, or on a new figure, and returns the axes."""

from interbank.plots.checks import ccdf, over_time
from interbank.plots.estimates import posterior, w_over_time

__all__ = ["ccdf", "over_time", "posterior", "w_over_time"]
