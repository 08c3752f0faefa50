"""Judging fits: predictive checks, comparison of models and calibration."""
