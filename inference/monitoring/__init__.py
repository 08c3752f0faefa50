"""What changed, when, and for whom."""
