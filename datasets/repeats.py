"""Whether rows repeat more than chance explains."""

import numpy as np

from ._utils.notices import DataWarning, Notice
from ._utils.words import percent
from .columns import Rows
from .network import TemporalNetwork
from .rollovers import (
    day_cells,
    first_of_repeats,
    pairs_and_amounts,
    trading_days,
    why_not_mergeable,
)

WINDOW = 21  # trading days within which times are shuffled, so that slow change is no bunching
LEAST_Z, LEAST_RATIO, LEAST_SHARE = 4.0, 1.1, 0.005
"""Repeats are reported only if they are beyond doubt, and many enough to change a result."""


def repeats_notice(net: TemporalNetwork) -> Notice | None:
    """A warning if rows repeat more than chance explains, and otherwise None.

    Notes
    -----
    It counts the couples of rows with one lender, borrower and amount on the same or consecutive
    trading days. Round amounts make some by chance, so the count is set against its exact mean
    when times are shuffled within each month or so. Pairs may also trade in bursts. That brings
    unequal amounts together as well, and the mean is raised by as much as it does.
    """
    if why_not_mergeable(net.rows(), net.amount_kind) or not len(net.lender):
        return None
    return net.memo("repeats", lambda: _judged(net.rows()))


def _judged(rows: Rows) -> Notice | None:
    day, follows = trading_days(rows["time"])
    window = np.arange(len(follows)) * max(len(follows) // WINDOW, 1) // len(follows)
    follows = follows & (np.diff(window, prepend=0) == 0)
    of_pair, equal = (_close_couples(x, day, follows, window) for x in pairs_and_amounts(rows))
    observed, shuffled = equal
    unequal, unequal_shuffled = of_pair - equal
    expected = shuffled * max((unequal + 1) / (unequal_shuffled + 1), 1)
    variance = expected + expected**2 / (unequal + 1)
    excess = observed - expected
    # The square root of a count is near enough to normal even where few are expected.
    z = 2 * (np.sqrt(observed) - np.sqrt(expected)) * np.sqrt((expected + 1) / (variance + 1))
    if z < LEAST_Z or observed < LEAST_RATIO * expected:
        return None
    n_rows = len(day)
    n_repeats = int(np.count_nonzero(first_of_repeats(rows) != np.arange(n_rows)))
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


def _close_couples(
    key: np.ndarray, day: np.ndarray, follows: np.ndarray, window: np.ndarray
) -> np.ndarray:
    """The couples of rows of one key on close days, and their mean over shuffled times."""
    cells, sizes = np.unique(day_cells(key, day, follows), return_counts=True)
    observed = _couples(sizes).sum() + (sizes[1:] * sizes[:-1])[np.diff(cells) == 1].sum()
    daily = np.bincount(day)
    close = np.bincount(window, _couples(daily) + follows * daily * np.roll(daily, 1))
    chance = close / np.maximum(_couples(np.bincount(window, daily)), 1)
    groups, sizes = np.unique(key * len(chance) + window[day], return_counts=True)
    return np.array([observed, _couples(sizes) @ chance[groups % len(chance)]])


def _couples(sizes: np.ndarray) -> np.ndarray:
    return sizes * (sizes - 1.0) / 2
