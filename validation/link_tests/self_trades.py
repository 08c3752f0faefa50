"""The trades that banks would have had with themselves, which the corrected link test puts back.

Random pairing lets a large bank meet itself often. In real data those trades go to others, so the
large banks meet each other more often than the published urn expects. With s added to what a bank
lent, a, and to what it borrowed, b, its own cell is as expected if s = (a + s)(b + s) / T, where
T is the number of trades with every bank's s added (quasi-independence).
"""

import math

import numpy as np

from ...datasets._utils.kernel import kernel
from ..statistics.union_graph import UnionGraph

PRECISION = 1e-12  # relative, so that the rounding of s to whole trades does not depend on it


def missing_self_trades(
    graph: UnionGraph, lent: np.ndarray, borrowed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's s, and whether each period's counts are fixed by its banks' activity.

    They are where a bank that both lends and borrows is party to every trade. No s exists there.
    """
    trades, both = graph.period_sum(lent), lent * borrowed > 0
    fixed = graph.period_max((lent + borrowed) * both) == np.maximum(trades, 1)
    lent, borrowed, own = lent * both, borrowed * both, np.zeros(graph.n_nodes)
    _solve(graph.offsets, lent, borrowed, lent**0.5 + borrowed**0.5, trades * ~fixed, own)
    return own, fixed


@kernel
def _solve(
    offsets: np.ndarray,
    lent: np.ndarray,
    borrowed: np.ndarray,
    size: np.ndarray,
    trades: np.ndarray,
    own: np.ndarray,
) -> None:
    # The largest bank's s sets T, and T sets every other s, so one number is found by bisection.
    # Alternating the margins' updates instead all but stops when one bank is in most trades.
    for period in range(len(trades)):
        hub = offsets[period]
        for bank in range(offsets[period], offsets[period + 1]):
            hub = bank if size[bank] > size[hub] else hub
        if trades[period] == 0 or size[hub] == 0:
            continue
        a, b = lent[hub], borrowed[hub]
        without_hub = trades[period] - a - b
        low, high = a * b / (without_hub + trades[period]), 2 * a * b / without_hub
        while high - low > PRECISION * high:
            s = math.sqrt(low * high)
            total, others = (a + s) * (b + s) / s, 0.0
            for bank in range(offsets[period], offsets[period + 1]):
                own[bank] = s if bank == hub else _own_cell(lent[bank], borrowed[bank], total)
                others += own[bank] * (bank != hub)
            low, high = (s, high) if a * b / s > without_hub + others else (low, s)


@kernel
def _own_cell(a: float, b: float, total: float) -> float:
    """The smaller root of s = (a + s)(b + s) / total."""
    rest = total - a - b
    return 2 * a * b / (rest + math.sqrt(max(rest * rest - 4 * a * b, 0.0)))
