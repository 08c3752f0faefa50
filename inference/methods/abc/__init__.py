"""Approximate Bayesian computation that is sparing with simulations.

A point is a vector of prior probability levels, so every prior is uniform on the unit cube.
"""
