"""Split tickets and rollovers: several rows that stand for one choice of partner."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._utils.notices import DataWarning, Notice
from ._utils.words import percent
from .business_days import business_days

if TYPE_CHECKING:
    from .network import TemporalNetwork

WINDOW = 21  # trading days within which times are shuffled, so that slow change is no bunching
LEAST_Z, LEAST_RATIO, LEAST_SHARE = 4.0, 1.1, 0.005
"""Repeats are reported only if they are beyond doubt, and many enough to change a result."""


def why_not_mergeable(net: TemporalNetwork) -> str | None:
    """Why repeated rows cannot be told in this data, or None if they can."""
    if net.amount_kind == "stocks":
        return "the amounts are stocks, which repeat by their nature"
    if net.time is None or np.isnat(net.time).any():
        return "it needs the date of every trade: name their column with time= (--time)"
    if net.amount is None:
        return "it needs amounts: name their column with amount= (--amount)"
    if net.count is not None and (net.count > 1).any():
        return "it needs a row for each trade, and these rows add up several"
    return None


def first_of_repeats(net: TemporalNetwork) -> np.ndarray:
    """For each row, the first row of its pair and amount in a run of consecutive trading days."""
    if not len(net.lender):
        return np.empty(0, np.int64)
    day, follows = _trading_days(net)
    cell = _cells(_pairs_and_amounts(net)[1], day, follows)
    order = np.argsort(cell, kind="stable")
    starts = np.flatnonzero(np.diff(cell[order], prepend=-2) > 1)
    first = np.empty(len(cell), np.int64)
    first[order] = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=len(cell)))
    return first


def repeats_notice(net: TemporalNetwork) -> Notice | None:
    """A warning if rows repeat more than chance explains, and otherwise None.

    Notes
    -----
    It counts the couples of rows with one lender, borrower and amount on the same or consecutive
    trading days. Round amounts make some by chance, so the count is set against its exact mean
    when times are shuffled within each month or so. Pairs may also trade in bursts. That brings
    unequal amounts together as well, and the mean is raised by as much as it does.
    """
    if why_not_mergeable(net) or not len(net.lender):
        return None
    return net.memo("repeats", lambda: _judged(net))


def _judged(net: TemporalNetwork) -> Notice | None:
    day, follows = _trading_days(net)
    window = np.arange(len(follows)) * max(len(follows) // WINDOW, 1) // len(follows)
    follows = follows & (np.diff(window, prepend=0) == 0)
    of_pair, equal = (_close_couples(x, day, follows, window) for x in _pairs_and_amounts(net))
    observed, shuffled = equal
    unequal, unequal_shuffled = of_pair - equal
    expected = shuffled * max((unequal + 1) / (unequal_shuffled + 1), 1)
    variance = expected + expected**2 / (unequal + 1)
    excess = observed - expected
    # The square root of a count is near enough to normal even where few are expected.
    z = 2 * (np.sqrt(observed) - np.sqrt(expected)) * np.sqrt((expected + 1) / (variance + 1))
    if z < LEAST_Z or observed < LEAST_RATIO * expected:
        return None
    n_rows = len(net.lender)
    n_repeats = int(np.count_nonzero(first_of_repeats(net) != np.arange(n_rows)))
    if n_repeats * excess / observed < LEAST_SHARE * n_rows:
        return None
    return Notice(
        f"{n_repeats:,} rows ({percent(n_repeats / n_rows)}) repeat the two banks and the amount "
        "of a row on the same or the previous trading day, which is more than chance explains. "
        "Split tickets and rollovers are one choice of partner, and counted as several they look "
        "like a relationship. Join them with net.merge_repeats() (--merge-repeats).",
        DataWarning,
        "repeated_rows",
    )


def _trading_days(net: TemporalNetwork) -> tuple[np.ndarray, np.ndarray]:
    """Each row's position among the dates, and whether each date directly follows the last."""
    import pandas as pd

    assert net.time is not None
    day, numbers = pd.factorize(net.time.astype("M8[D]").view(np.int64), sort=True)
    dates = numbers.view("M8[D]")
    follows = np.diff(np.searchsorted(business_days(dates, dates[-1]), dates)) == 1
    return day, np.append(False, follows)


def _pairs_and_amounts(net: TemporalNetwork) -> tuple[np.ndarray, np.ndarray]:
    """A code for each row's pair, and one for its pair and amount."""
    import pandas as pd

    pair = pd.factorize(net.lender.astype(np.int64) * net.n_banks + net.borrower)[0]
    amount, amounts = pd.factorize(net.amount)
    return pair, pd.factorize(pair * len(amounts) + amount)[0]


def _cells(key: np.ndarray, day: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """Numbers that differ by at most one for rows of one key on the same or consecutive days."""
    steps = np.cumsum(np.where(follows, 1, 2))
    return key * (steps[-1] + 1) + steps[day]


def _close_couples(
    key: np.ndarray, day: np.ndarray, follows: np.ndarray, window: np.ndarray
) -> np.ndarray:
    """The couples of rows of one key on close days, and their mean over shuffled times."""
    cells, sizes = np.unique(_cells(key, day, follows), return_counts=True)
    observed = _couples(sizes).sum() + (sizes[1:] * sizes[:-1])[np.diff(cells) == 1].sum()
    daily = np.bincount(day)
    close = np.bincount(window, _couples(daily) + follows * daily * np.roll(daily, 1))
    chance = close / np.maximum(_couples(np.bincount(window, daily)), 1)
    groups, sizes = np.unique(key * len(chance) + window[day], return_counts=True)
    return np.array([observed, _couples(sizes) @ chance[groups % len(chance)]])


def _couples(sizes: np.ndarray) -> np.ndarray:
    return sizes * (sizes - 1.0) / 2
