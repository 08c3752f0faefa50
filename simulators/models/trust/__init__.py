"""The trust model of Lux (2014)."""
