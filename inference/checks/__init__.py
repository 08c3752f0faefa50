"""Predictive checks: the statistics of the data beside those of simulations from a fit."""
