"""Fitting the relationship model, and forecasting links with it."""
