"""Defaults for fitting the compensation model: `n_rounds`, from the degree distributions."""

from interbank.inference.priors import as_prior
from interbank.inference.recipes import Recipe

RECIPE = Recipe(
    priors={"n_rounds": as_prior("integers(1, 60)")},
    summaries=lambda model, net, free: ("out_degree_ccdf", "in_degree_ccdf"),
)
