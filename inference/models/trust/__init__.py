"""Fitting the trust model."""
