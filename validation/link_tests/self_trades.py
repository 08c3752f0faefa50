"""Where the link test goes wrong because its urn lets a bank trade with itself.

The trades that a large bank would have had with itself must go to others, so it meets the other
large banks more often than the urn expects.
"""

import numpy as np

from ...datasets._utils.arrays import ratio
from ..statistics.union_graph import UnionGraph
from .hypergeometric import log_smaller_tail

MOST_SWEEPS = 200


def explained_by_self_trades(
    graph: UnionGraph,
    count: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    x: np.ndarray,
    log_level: np.ndarray,
) -> np.ndarray:
    """Whether each validated pair, with `x` trades, owes its verdict to the urn's error.

    It does if barring self-trades moves its expectation by over a standard deviation, and an urn
    resized to give the new expectation would not validate it.
    """
    lent, borrowed = graph.lent(count), graph.borrowed(count)
    a, b, n = lent[source], borrowed[target], graph.period_sum(lent)[graph.period[source]]
    lending, borrowing = _propensities(graph, lent, borrowed)
    in_urn, barred = a * b / n, lending[source] * borrowing[target]
    spread = np.sqrt(in_urn * (1 - a / n) * (1 - b / n))
    explained = (barred - in_urn) * np.sign(x - in_urn) > spread
    resized = np.maximum(a * b / barred, a + b - x).round()
    for k in np.flatnonzero(explained):
        explained[k] = log_smaller_tail(x[k], a[k], b[k], resized[k]) > log_level[k]
    return explained


def _propensities(
    graph: UnionGraph, lent: np.ndarray, borrowed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Factors whose products over pairs of different banks sum to each bank's activity."""

    def matching(activity: np.ndarray, partners: np.ndarray) -> np.ndarray:
        return np.nan_to_num(ratio(activity, graph.period_sum(partners)[graph.period] - partners))

    borrowing = borrowed
    for _ in range(MOST_SWEEPS):
        lending = matching(lent, borrowing)
        borrowing, before = matching(borrowed, lending), borrowing
        if (np.abs(borrowing - before) <= 1e-6 * before).all():
            break
    return lending, borrowing
