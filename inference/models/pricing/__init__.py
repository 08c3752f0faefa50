"""Fitting the pricing model, and its answer in words."""
