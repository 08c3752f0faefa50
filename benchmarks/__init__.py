"""Timings against peers, and the long statistical studies."""
