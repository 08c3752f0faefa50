"""Link probabilities from beliefs about the fitnesses, and how well they foretell a snapshot."""

from collections.abc import Iterable

import numpy as np

from ....datasets.links import Snapshot
from ....simulators.models.fitness.layout import Layout
from ....simulators.models.fitness.logistic import Covariance, logistic_normal
from ...evaluation.forecast_scores import linked, possible_pairs
from .link_likelihood import Belief


def certain(state: np.ndarray) -> Belief:
    """The belief that the fitnesses are exactly these."""
    return Belief(state, Covariance.uniform(np.zeros(len(state))))


def link_probabilities(layout: Layout, belief: Belief, n_seen: int) -> np.ndarray:
    """The probability of each of the `possible_pairs`.

    A held fitness went `n_seen` periods without a change, which makes one unlikely but not
    impossible: it is given half a change in all those trials.
    """
    lender, borrower = possible_pairs(len(layout.banks), layout.directed)
    far = borrower + len(layout.held) - len(layout.banks)
    free = (layout.held[lender] == 0) & (layout.held[far] == 0)
    coordinate = np.cumsum(layout.held == 0) - 1
    u, v = coordinate[lender[free]], coordinate[far[free]]
    mean, (variances, between) = belief
    variance = variances[u] + variances[v] + 2 * (between[u, v] if len(between) > 1 else between[0])
    doubt = 0.5 / (n_seen * (len(layout.banks) - 1) + 1)
    probabilities = np.where(layout.held[lender] + layout.held[far] > 0, 1 - doubt, doubt)
    probabilities[free] = logistic_normal(mean[u] + mean[v], variance.clip(0))
    return probabilities


def leftover_persistence(
    layout: Layout, steps: Iterable[tuple[tuple[Snapshot, np.ndarray], ...]]
) -> float:
    """The correlation of a pair's surprises in neighbouring periods. The model expects none.

    Each step holds the snapshot and the fitnesses of two such periods.
    """
    products = squares = 0.0
    for step in steps:
        before, after = (
            linked(snapshot, layout.directed)
            - link_probabilities(layout, certain(state), n_seen=10**9)
            for snapshot, state in step
        )
        products, squares = (
            products + before @ after,
            squares + (before @ before + after @ after) / 2,
        )
    return products / squares if squares else 0.0
