"""Impulse responses in closed form, their peak and recovery, and the ranking of banks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from interbank.datasets.arguments import require_choice, require_number
from interbank.datasets.errors import InputError
from interbank.datasets.labels import Label
from interbank.datasets.network import SIDES
from interbank.simulators.fitness.dynamics import Dynamics, Modes
from interbank.simulators.fitness.layout import Layout
from interbank.simulators.fitness.logistic import (
    Covariance,
    degree_changes,
    expected_degrees,
    own_degree_changes,
)

if TYPE_CHECKING:
    import pandas as pd

Shock = float | Mapping[Any, float]
SHOCK_SIDES = (*SIDES, "both")
DEGREE_SIDES = {"out_degree": "lender", "in_degree": "borrower"}
CLOSED_FORMS = ("density", *DEGREE_SIDES)
LARGEST_SHOCK = 100.0  # well inside the fitness that stands for a held one


@dataclass(frozen=True, eq=False)
class Market:
    """A fitness model of a definite size, and the state in which a shock finds it."""

    layout: Layout
    dynamics: Dynamics
    mean: np.ndarray
    start: np.ndarray

    def moments(self, horizon: int) -> Iterator[tuple[np.ndarray, Covariance]]:
        """The mean and covariance of the unshocked state at t = 0 to `horizon`."""
        x, covariance = self.start - self.mean, Covariance.uniform(np.zeros(self.layout.size))
        for _ in range(horizon + 1):
            yield self.mean + x, covariance
            x, covariance = self.dynamics.advance(x), self.dynamics.spread(covariance)

    def echoes(self, shock: np.ndarray, horizon: int) -> Iterator[np.ndarray]:
        """What is left of a shock in the fitnesses at t = 0 to `horizon`."""
        for _ in range(horizon + 1):
            yield shock
            shock = self.dynamics.advance(shock)

    def response(
        self, shock: np.ndarray, weights: np.ndarray, horizon: int, exact: bool = True
    ) -> np.ndarray:
        """The change in a weighted sum of the slots' expected degrees."""
        free = weights[self.layout.free]
        steps = zip(self.moments(horizon), self.echoes(shock, horizon), strict=True)
        return np.array([free @ degree_changes(self.layout, *at, d, exact) for at, d in steps])

    def baseline(self, weights: np.ndarray, horizon: int, exact: bool = True) -> np.ndarray:
        """The same sum without a shock."""
        free, held = weights[self.layout.free], weights @ self.layout.held_degrees
        degrees = (expected_degrees(self.layout, *at, exact) for at in self.moments(horizon))
        return held + np.array([free @ each for each in degrees])

    def largest_pair_variance(self, horizon: int) -> float:
        """The most variance that a pair's total fitness gains by the horizon."""
        *_, (_, (variances, between)) = self.moments(horizon)
        if len(between) == 1:
            return float(2 * variances.max() + 2 * between[0, 0])
        pairs = np.triu(variances[:, None] + variances + 2 * between, 1)
        return float(pairs[: self.layout.split or None, self.layout.split :].max())

    def responses_by_bank(self, shocked: np.ndarray, size: float, horizon: int) -> np.ndarray:
        """Density's response to a shock of each row of coordinates in `shocked`, one at a time."""
        layout, dynamics = self.layout, self.dynamics
        if not isinstance(dynamics, Modes) or shocked.shape[1] > 1:
            weights, everything = degree_weights(layout, "density", None), np.arange(layout.size)
            shocks = (size * np.isin(everything, row) for row in shocked)
            return np.array([self.response(shock, weights, horizon) for shock in shocks])
        # Every bank's shock spills over alike, so only its own pairs are its own work.
        hit = np.isin(np.arange(layout.size), shocked)
        links = np.empty((horizon + 1, len(shocked)))
        for t, (mean, covariance) in enumerate(self.moments(horizon)):
            spill = np.zeros(layout.size) + size * (dynamics.lam**t - dynamics.phi**t) / layout.size
            shared = degree_changes(layout, mean, covariance, spill, True).sum() / 2
            kept = size * dynamics.phi**t * hit
            own = own_degree_changes(layout, mean + spill, covariance, kept, True)
            links[t] = shared + own[shocked[:, 0]]
        return links.T / layout.n_pairs


def shock_vector(layout: Layout, shock: Shock, side: str) -> np.ndarray:
    """A user's shock, as a change in each coordinate."""
    require_choice("side", side, SHOCK_SIDES)
    slots = np.zeros(len(layout.held))
    if not hasattr(shock, "items"):
        for end in sides_of(layout, side):
            layout.ends(slots)[SIDES.index(end)][:] = shock_size(shock)
        return slots[layout.free]
    if not len(shock):  # type: ignore[arg-type]
        raise InputError("shock names no bank. Give one like {bank: -1.0}, or a number for all.")
    for key, size in shock.items():
        bank, which = key if isinstance(key, tuple) and len(key) == 2 else (key, side)
        require_choice("side", which, SHOCK_SIDES)
        for end in sides_of(layout, which):
            slot = layout.slot(bank, end)
            if layout.held[slot]:
                raise InputError(
                    f"Bank {bank!r} cannot be shocked as a {end}: that fitness is held fixed, "
                    "since none of its links ever changes and so nothing measures it. "
                    "Choose another bank or side."
                )
            slots[slot] += shock_size(size)
    return slots[layout.free]


def shock_size(size: object) -> float:
    """A shock to one fitness, checked."""
    return require_number("A shock's size", size, at_least=-LARGEST_SHOCK, at_most=LARGEST_SHOCK)


def sides_of(layout: Layout, side: str) -> tuple[str, ...]:
    """The slots of a bank that `side` means. An undirected bank has only one."""
    if not layout.directed:
        return SIDES[:1]
    return SIDES if side == "both" else (side,)


def shockable(layout: Layout, side: str) -> tuple[list[Label], np.ndarray]:
    """The banks that are free on a side, and a row of their coordinates for each."""
    require_choice("side", side, SHOCK_SIDES)
    coordinate = np.where(layout.held == 0, np.cumsum(layout.held == 0) - 1, -1)
    rows = np.stack([layout.ends(coordinate)[SIDES.index(s)] for s in sides_of(layout, side)], 1)
    codes = np.flatnonzero((rows >= 0).all(axis=1))
    if not len(codes):
        raise InputError(f"Every bank is held fixed on side {side!r}. Choose another side.")
    return [layout.banks[code] for code in codes], rows[codes]


def degree_weights(layout: Layout, statistic: str, of: Label | None) -> np.ndarray:
    """The weights on the slots' degrees that add up to a statistic with a closed form."""
    if (statistic == "density") != (of is None):
        raise InputError('of= names the bank whose "out_degree" or "in_degree" is followed.')
    if of is None:
        return np.full(len(layout.held), 0.5 / layout.n_pairs)
    return 1.0 * (np.arange(len(layout.held)) == layout.slot(of, DEGREE_SIDES[statistic]))


class Resilience(NamedTuple):
    """The largest response, when it comes, and when it has faded (inf: not within the horizon)."""

    peak: float
    peak_time: int
    recovery_time: float


def peak_and_recovery(
    response: ArrayLike | pd.DataFrame, *, share: float = 0.1, threshold: float | None = None
) -> Resilience:
    """The peak of a response, and the first t from which it stays small.

    Args:
        response: the table of `impulse_response`, or the values at t = 0, 1, 2 and so on.
        share: small means at most this share of the peak,
        threshold: or, if given, at most this size.

    >>> peak_and_recovery([-0.5, -1.0, -0.4, -0.05, -0.01])
    Resilience(peak=-1.0, peak_time=1, recovery_time=3.0)
    """
    values = np.asarray(getattr(response, "response", response), float)
    if values.ndim != 1 or not np.isfinite(values).any():
        raise InputError("response must be a number for each t, or a table of impulse_response.")
    sizes = np.abs(values)
    peak_time = int(np.nanargmax(sizes))
    if threshold is None:
        threshold = require_number("share", share, above=0, below=1) * sizes[peak_time]
    large = np.flatnonzero(sizes > require_number("threshold", threshold, at_least=0))
    recovery = large[-1] + 1 if len(large) else 0
    recovery_time = float(recovery) if recovery < len(sizes) else math.inf
    return Resilience(float(values[peak_time]), peak_time, recovery_time)


def response_table(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A response as a table indexed by t, with its peak and recovery in `attrs`."""
    import pandas as pd

    table = pd.DataFrame(columns).rename_axis("t")
    table.attrs.update(peak_and_recovery(table)._asdict())
    return table


def ranking_table(banks: list[Label], responses: np.ndarray, **extra: np.ndarray) -> pd.DataFrame:
    """A row for each bank, the one whose shock moves the market most first."""
    import pandas as pd

    table = pd.DataFrame(map(peak_and_recovery, responses), index=pd.Index(banks, name="bank"))
    totals = pd.DataFrame({"total": responses.sum(axis=1), **extra}, index=table.index)
    return totals.join(table).sort_values("total", key=abs, ascending=False, kind="stable")
