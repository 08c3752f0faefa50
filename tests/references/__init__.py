"""Plain, slow versions of the kernels, for tests and benchmarks to compare with."""
