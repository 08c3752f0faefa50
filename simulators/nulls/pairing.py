"""The strength null: single trades paired afresh."""

from itertools import pairwise

import numpy as np

from ...datasets._utils.arrays import period_codes
from ...datasets.network import TemporalNetwork
from ..capacity import require_memory
from .rewiring import FEWEST_ATTEMPTS
from .swap_chains import swap_trades

BYTES_PER_TRADE = 60


def pair_anew(like: TemporalNetwork, attempts: int, rng: np.random.Generator) -> TemporalNetwork:
    """The same trades with other borrowers, after `attempts` swaps for each."""
    trades, urns = like.memo("single trades by side", lambda: _single_trades(like))
    borrower = trades.borrower.copy()
    for start, stop in urns:
        steps = max(FEWEST_ATTEMPTS, attempts * (stop - start))
        swap_trades(trades.lender[start:stop], borrower[start:stop], steps, rng)
    return TemporalNetwork(
        banks=like.banks,
        periods=like.periods,
        offsets=trades.offsets,
        lender=trades.lender,
        borrower=borrower,
        side=trades.side,
    )


def _single_trades(net: TemporalNetwork) -> tuple[TemporalNetwork, list[tuple[int, int]]]:
    """A row for each trade, and the spans of rows that share a period and a side."""
    require_memory(
        BYTES_PER_TRADE * net.n_trades,
        f"Pairing {net.n_trades:,} single trades",
        "Check that count= names a column of trade counts, or use the degree null.",
    )
    urn = 2 * period_codes(net.offsets) + (0 if net.side is None else net.side)
    rows = np.argsort(urn, kind="stable")
    if net.count is not None:
        rows = np.repeat(rows, net.count[rows])
    bounds = np.searchsorted(urn[rows], np.arange(2 * net.n_periods + 1))
    trades = TemporalNetwork(
        banks=net.banks,
        periods=net.periods,
        offsets=bounds[::2],
        lender=net.lender[rows],
        borrower=net.borrower[rows],
        side=None if net.side is None else net.side[rows],
    )
    return trades, [(start, stop) for start, stop in pairwise(bounds.tolist()) if stop > start]
