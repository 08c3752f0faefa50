"""Warnings that come from setting a posterior beside its prior, whatever the method."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...datasets._utils.notices import ModelWarning, Notice
from ...datasets._utils.words import number
from .prior import Prior

EDGE = 0.05  # the share of the prior that counts as its edge, at either end


def prior_warnings(draws: pd.DataFrame, priors: Mapping[str, Prior]) -> list[Notice]:
    """Say which parameters sit at an edge of their prior, or were not informed by the data."""
    found = []
    for name, prior in priors.items():
        if name in draws:
            values = draws[name].to_numpy()
            found += [_at_edge(name, values, prior) or _uninformed(name, values, prior)]
    return [text for text in found if text]


def _at_edge(name: str, values: np.ndarray, prior: Prior) -> Notice | None:
    low, high = prior.quantile(np.array([EDGE, 1 - EDGE]))
    edges = (
        ("lower", "at or below", low, values <= low, prior.cdf(low)),
        ("upper", "at or above", high, values >= high, 1 - prior.cdf(high - prior.integer)),
    )
    for end, where, bound, beyond, prior_share in edges:
        if beyond.mean() > min(0.9, max(0.25, 3 * float(prior_share))):
            text = (
                f"The posterior of {name} sits at the {end} edge of its prior {prior.text}: "
                f"{beyond.mean():.0%} of it is {where} {number(float(bound), 3)}. Read the "
                "estimate as a bound, or widen the prior if the model allows it."
            )
            return Notice(text, ModelWarning, "at_edge_of_prior", about=[name])
    return None


def is_uninformed(values: np.ndarray, prior: Prior) -> bool:
    """Whether the draws are hardly different from the prior."""
    levels = np.linspace(0.025, 0.975, 39)
    grid = prior.quantile(levels)
    largest_gap = np.abs((values[:, None] <= grid).mean(axis=0) - prior.cdf(grid)).max()
    return bool(largest_gap <= 0.2 and prior.cdf(values).std() >= 0.8 * prior.cdf(grid).std())


def _uninformed(name: str, values: np.ndarray, prior: Prior) -> Notice | None:
    if not is_uninformed(values, prior):
        return None
    text = (
        f"The data taught little or nothing about {name}: its posterior is close to its prior "
        f"{prior.text}. Do not report it as an estimate; add data or statistics that respond to it."
    )
    return Notice(text, ModelWarning, "uninformed", about=[name])


def share_of_prior(draws: np.ndarray, prior: Prior) -> float:
    """How much of the prior lies within the range of the draws."""
    below, above = prior.cdf(np.array([draws.min() - prior.integer, draws.max()]))
    return float(above - below)
