"""The compensation model of Cuenda et al. (2018)."""
