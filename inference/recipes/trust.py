"""Defaults for fitting the trust model: `tau` and `beta`."""

from interbank.inference.priors import as_prior
from interbank.inference.recipes import Recipe

RECIPE = Recipe(
    priors={"tau": as_prior("loguniform(0.5, 8)"), "beta": as_prior("uniform(0.05, 1)")},
    summaries=lambda model, net, free: ("links", "jaccard", "max_out_degree", "lenders"),
)
