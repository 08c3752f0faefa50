"""Fitting the compensation model."""
