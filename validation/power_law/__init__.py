"""Fitting and testing power-law tails."""
