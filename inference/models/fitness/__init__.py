"""Estimators for the fitness VAR."""
