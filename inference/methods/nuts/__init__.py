"""PyMC's No-U-Turn sampler, for the models that have a likelihood."""
