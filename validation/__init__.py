"""Statistics of networks, and tests on them."""
