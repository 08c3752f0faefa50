"""When two numbers differ by rounding alone. Every test and check counts such numbers as equal."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...datasets.network import TemporalNetwork
from ..statistics.registry import is_built_in
from ..statistics.statistic import Statistic

ROUNDING = 1e-10  # of a number's own size: a sum of a million equal amounts is off by 1e-11
CANCELLATION = 1e-12  # of the size of other numbers, where it is what they leave when subtracted
SMALL = 1e-5  # of all the amounts: above this, ROUNDING covers what their sum can leave
NUDGE = 1e-3  # so far above rounding that a jump in a statistic does not pass for noise
NUDGES = 8  # rounding leaves an exact zero about one time in three


def slack(values: ArrayLike, floor: ArrayLike = 0.0) -> np.ndarray:
    """How far rounding may have moved each value. It is at least `floor`."""
    return np.fmax(ROUNDING * _size(values), floor)


def floor_of(values: ArrayLike, axis: int | None = None) -> np.ndarray:
    """The rounding that the largest of some values can pass on to the smallest."""
    return CANCELLATION * _size(values).max(axis=axis, initial=0)


def snapped(simulated: ArrayLike, observed: ArrayLike, floor: ArrayLike = 0.0) -> np.ndarray:
    """The simulated values, with the observed one in place of each that ties with it."""
    with np.errstate(invalid="ignore"):
        ties = np.abs(np.subtract(simulated, observed)) <= slack(observed, floor)
    return np.where(ties, observed, simulated)


def merged(values: np.ndarray, floor: ArrayLike = 0.0) -> np.ndarray:
    """The values, with the smallest of those that tie in place of all of them.

    >>> merged(np.array([0.1 + 0.2, 0.3, 0.4])).tolist()
    [0.3, 0.3, 0.4]
    """
    if values.dtype.kind != "f":
        return values
    rising = np.unique(values)
    starts = np.append(rising[:1], rising[1:][np.diff(rising) > slack(rising[:-1], floor)])
    return starts[np.searchsorted(starts, values, "right") - 1]


def varies(simulated: np.ndarray) -> np.ndarray:
    """Which columns differ between the rows by more than rounding."""
    return np.ptp(simulated, axis=0) > slack(simulated).max(axis=0)


def floor_for(
    statistic: Statistic,
    net: TemporalNetwork,
    observed: np.ndarray,
    measure: Callable[[TemporalNetwork], np.ndarray],
) -> np.ndarray:
    """The rounding in each value that is left when terms cancel, as in a sum of net positions.

    Such a value says nothing of the size of its terms, so the amounts are nudged to find it.
    `measure` gives the `observed` values from `net`.
    """
    if is_built_in(statistic) and "amounts" not in statistic.needs:
        return np.full(len(observed), CANCELLATION)  # counts, shares and correlations
    floor = np.zeros(len(observed))
    if net.amount is None or (_size(observed) > SMALL * max(net.amount.sum(), 1)).all():
        return floor
    amount, rng = net.amount, np.random.default_rng(0)

    def nudged(unit: float) -> np.ndarray:
        factors = (rng.uniform(1, 1 + NUDGE, len(amount)) for _ in range(NUDGES))
        return np.array([measure(replace(net, amount=amount * f / unit)) for f in factors])

    with suppress(Exception):  # a user's function need not accept other amounts
        moved = _size(nudged(1) - observed).max(axis=0)
        floor = moved * ROUNDING / NUDGE
        # What is zero by accounting moves by rounding alone: erratically, and on a tiny scale.
        if (erratic := moved > _size(observed) / 10).any():
            share = _size(nudged(amount.sum())).max(axis=0)
            floor = np.where(erratic & (share > 0) & (share < CANCELLATION), 1000 * moved, floor)
    return floor


def _size(values: ArrayLike) -> np.ndarray:
    return np.where(np.isfinite(values), np.abs(values), 0.0)
