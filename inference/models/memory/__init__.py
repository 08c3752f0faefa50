"""The memory model's exact likelihood, and the fits and comparisons built on it."""
