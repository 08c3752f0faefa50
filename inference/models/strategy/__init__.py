"""Fitting the strategy model."""
