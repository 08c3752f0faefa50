"""Link probabilities from beliefs about the fitnesses, and how well they foretell a snapshot."""

from collections.abc import Iterable

import numpy as np

from ....datasets.links import Snapshot
from ....simulators.capacity import require_memory
from ....simulators.models.fitness.layout import Layout
from ....simulators.models.fitness.logistic import Covariance, logistic_normal
from .link_likelihood import Belief

SURPRISE_FLOOR = 1e-12


def certain(state: np.ndarray) -> Belief:
    """The belief that the fitnesses are exactly these."""
    return Belief(state, Covariance.uniform(np.zeros(len(state))))


def pairs_of(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The lender and borrower of every possible link. Undirected ones come once."""
    n = len(layout.banks)
    require_memory(
        100.0 * n * n, f"A probability for every pair of {n:,} banks", "Select fewer banks."
    )
    possible = ~np.eye(n, dtype=bool)
    lender, borrower = np.nonzero(possible if layout.directed else np.triu(possible))
    return lender, borrower


def link_probabilities(layout: Layout, belief: Belief, n_seen: int) -> np.ndarray:
    """The probability of each link of `pairs_of`.

    A held fitness went `n_seen` periods without a change, which makes one unlikely but not
    impossible: it is given half a change in all those trials.
    """
    lender, borrower = pairs_of(layout)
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


def linked(layout: Layout, snapshot: Snapshot) -> np.ndarray:
    """Whether each pair of `pairs_of` is linked."""
    adjacency = np.zeros((snapshot.n_banks,) * 2, bool)
    adjacency[snapshot.lender, snapshot.borrower] = True
    return (adjacency if layout.directed else adjacency | adjacency.T)[pairs_of(layout)]


def log_loss(probabilities: np.ndarray, outcomes: np.ndarray) -> float:
    """The mean surprise of a pair, in nats."""
    foretold = np.where(outcomes, probabilities, 1 - probabilities)
    return float(-np.log(np.maximum(foretold, SURPRISE_FLOOR)).mean())


def area_under_curve(probabilities: np.ndarray, outcomes: np.ndarray) -> float:
    """How often a link was given a higher probability than a non-link. 0.5 if either is lacking."""
    present, absent = probabilities[outcomes], np.sort(probabilities[~outcomes])
    if not len(present) or not len(absent):
        return 0.5
    beaten = np.searchsorted(absent, present, "left") + np.searchsorted(absent, present, "right")
    return float(beaten.mean() / (2 * len(absent)))


def leftover_persistence(
    layout: Layout, steps: Iterable[tuple[tuple[Snapshot, np.ndarray], ...]]
) -> float:
    """The correlation of a pair's surprises in neighbouring periods. The model expects none.

    Each step holds the snapshot and the fitnesses of two such periods.
    """
    products = squares = 0.0
    for step in steps:
        before, after = (
            linked(layout, snapshot) - link_probabilities(layout, certain(state), n_seen=10**9)
            for snapshot, state in step
        )
        products, squares = (
            products + before @ after,
            squares + (before @ before + after @ after) / 2,
        )
    return products / squares if squares else 0.0
