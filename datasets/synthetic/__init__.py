"""Synthetic activity and balance sheets, for when there is no data."""
