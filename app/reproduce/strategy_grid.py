"""Reading the strategy model's runs over the paper's grid, and the paper's own numbers."""

import csv
import math
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...datasets._utils.words import number

N_BANKS = 100
BETAS = (0.0, 3.0, 5.0, 10.0, 50.0, math.inf)
EPSILONS = (0.0, 0.5, 1.0)
CHEAP, MIXED, LIQUID = EPSILONS
CONFIDENCE = 0.975  # one-sided
TOLERANCE = 0.1  # around a published number that comes with no spread
UNCHANGED = 0.05

Choice = float | Iterable[float] | None


class Published(NamedTuple):
    """A number from the paper. `sd` is NaN where it gives no spread."""

    mean: float
    sd: float

    def matches(self, runs: np.ndarray) -> bool:
        """Whether our mean is within two published spreads, or failing those, a tenth."""
        margin = TOLERANCE * abs(self.mean) if math.isnan(self.sd) else 2 * self.sd
        return bool(abs(runs.mean() - self.mean) <= margin)


def published(statistic: str, epsilon: float | None = None, beta: float | None = None) -> Published:
    """The paper's value. None stands for a parameter that it pools or does not state."""
    return _published_table()[statistic.removeprefix("line_"), epsilon, beta]


@cache
def _published_table() -> dict[tuple[str, float | None, float | None], Published]:
    text = files("interbank.app.reproduce").joinpath("strategy_published.csv").read_text("utf-8")
    table = {}
    for row in csv.DictReader(text.splitlines()):
        epsilon, beta = (float(row[name]) if row[name] else None for name in ("epsilon", "beta"))
        value = Published(float(row["mean"]), float(row["sd"] or "nan"))
        table[row["statistic"], epsilon, beta] = value
    return table


class Grid:
    """A sweep over `epsilon` and `beta`."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table

    def __call__(self, statistic: str, epsilon: Choice = None, beta: Choice = None) -> np.ndarray:
        """For each replicate, the statistic's mean over the chosen cells. None chooses all."""
        rows = self._table
        for name, chosen in (("epsilon", epsilon), ("beta", beta)):
            if chosen is not None:
                rows = rows[rows[name].isin(chosen if isinstance(chosen, Iterable) else [chosen])]
        return rows.groupby("replicate")[statistic].mean().to_numpy()

    def rises(self, statistic: str, epsilon: Choice = None) -> bool:
        """Whether the statistic is higher at an infinite beta than at 0."""
        return above(self(statistic, epsilon, math.inf), self(statistic, epsilon, 0))

    def falls(self, statistic: str, epsilon: Choice = None) -> bool:
        """Whether it is lower."""
        return above(self(statistic, epsilon, 0), self(statistic, epsilon, math.inf))

    def lowest(self, statistic: str, epsilon: float, beta: Choice = None) -> bool:
        """Whether this strategy is below both others."""
        own = self(statistic, epsilon, beta)
        return all(above(self(statistic, e, beta), own) for e in EPSILONS if e != epsilon)

    def highest(self, statistic: str, epsilon: float, beta: Choice = None) -> bool:
        """Whether it is above both."""
        own = self(statistic, epsilon, beta)
        return all(above(own, self(statistic, e, beta)) for e in EPSILONS if e != epsilon)

    def triple(self, statistic: str, beta: Choice = None, *, percent: bool = False) -> str:
        """The three strategies, as "a / b / c"."""
        return shown(*(self(statistic, e, beta) for e in EPSILONS), percent=percent)

    def trend(self, statistic: str, epsilon: Choice = None, *, percent: bool = False) -> str:
        """From beta = 0 to infinity, as "a → b"."""
        ends = (self(statistic, epsilon, beta) for beta in (0, math.inf))
        return shown(*ends, percent=percent, between=" → ")

    def trends(self, statistic: str, *, percent: bool = False) -> str:
        """From beta = 0, where the strategies coincide, to each of them at infinity."""
        start = shown(self(statistic, beta=0), percent=percent)
        return f"{start} → {self.triple(statistic, math.inf, percent=percent)}"


def above(higher: np.ndarray, lower: np.ndarray) -> bool:
    """Whether one mean exceeds another beyond sampling error, by a t test paired on replicates."""
    from scipy.special import stdtrit

    n = min(len(higher), len(lower))
    gap = higher[:n] - lower[:n]
    return bool(gap.mean() > stdtrit(n - 1, CONFIDENCE) * gap.std(ddof=1) / math.sqrt(n))


def unchanged(*runs: np.ndarray) -> bool:
    """Whether the means differ by at most a twentieth of the largest."""
    means = np.array([values.mean() for values in runs])
    return bool(np.ptp(means) <= UNCHANGED * np.abs(means).max())


def shown(*values: np.ndarray | float, percent: bool = False, between: str = " / ") -> str:
    """The means of some runs, to three digits."""
    scale, unit = (100, "%") if percent else (1, "")
    return between.join(number(scale * float(np.mean(runs)), 3) for runs in values) + unit
