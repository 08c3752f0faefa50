"""What each bank has to lend and to borrow: observed, or drawn from balance sheets."""

from typing import NamedTuple

import numpy as np

from ....datasets.balance_sheets import AMOUNTS, BalanceSheets, known_figure
from ....datasets.network import TemporalNetwork

SAMPLINGS = ("FC", "HC", "NC")
SIMILAR_SIZE = 0.05


class Positions(NamedTuple):
    """Interbank assets to place and liabilities to raise. The last axis runs over the banks."""

    assets: np.ndarray
    liabilities: np.ndarray


def observed_positions(net: TemporalNetwork) -> Positions:
    """What each bank lent and borrowed, a row for each period. Without amounts, a trade is 1."""

    def totals(bank: np.ndarray) -> np.ndarray:
        cell = net.links.period * net.n_banks + bank
        sums = np.bincount(cell, net.links.amount, net.n_periods * net.n_banks)
        return sums.astype(np.float64, copy=False).reshape(net.n_periods, net.n_banks)

    return net.memo(
        "observed positions",
        lambda: Positions(totals(net.links.lender), totals(net.links.borrower)),
    )


def drawn_positions(
    sheets: BalanceSheets, sampling: str, n_banks: int, rng: np.random.Generator
) -> Positions:
    """Draw sizes with replacement, then shares of interbank assets and liabilities for them."""
    total_assets, assets, liabilities = (known_figure(sheets, name) for name in AMOUNTS)
    by_size = np.argsort(total_assets, kind="stable")
    sizes = total_assets[by_size]
    size = sizes[rng.integers(len(sizes), size=n_banks)]
    if sampling == "NC":
        first, stop = np.zeros(n_banks, np.int64), np.full(n_banks, len(sizes))
    else:
        first = np.searchsorted(sizes, size * (1 - SIMILAR_SIZE), side="left")
        stop = np.searchsorted(sizes, size * (1 + SIMILAR_SIZE), side="right")
    for_assets = by_size[rng.integers(first, stop)]
    for_liabilities = for_assets if sampling == "FC" else by_size[rng.integers(first, stop)]
    return Positions(
        size * (assets / total_assets)[for_assets],
        size * (liabilities / total_assets)[for_liabilities],
    )


def relative_dark_market(assets: np.ndarray, liabilities: np.ndarray) -> np.ndarray:
    """Demand less supply, over the smaller of the two. NaN for a period with neither."""
    supply, demand = assets.sum(axis=-1), liabilities.sum(axis=-1)
    with np.errstate(invalid="ignore"):
        return (demand - supply) / np.minimum(supply, demand)
