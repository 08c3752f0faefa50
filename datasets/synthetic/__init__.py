"""Synthetic activity, loans and balance sheets, for when there is no data."""
