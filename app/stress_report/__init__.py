"""A whole stress test, told for a reader who is no modeller."""
