"""Approximate Bayesian computation that is sparing with simulations.

`rounds` is the algorithm, and each round has three stages:

1. Simulate from the prior truncated to a `region`.
2. Fit an `emulator` of the summaries, and test it against the data for `misfit`.
3. Estimate by synthetic `likelihood`, or by `minimum_distance` if the test rejects the model.
   `regression` is the fallback where the likelihood's assumptions fail.

A point is a vector of prior probability levels, so every prior is uniform on the unit cube.
"""
