"""From cells to labels, numbers, times and periods."""
