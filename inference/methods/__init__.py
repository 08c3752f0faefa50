"""The ways of fitting that are not tied to one model."""
