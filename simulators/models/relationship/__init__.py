"""The relationship model: which partners a bank has, given how many."""
