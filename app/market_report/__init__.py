"""The whole market in one page."""
