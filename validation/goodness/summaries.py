"""Statistics flattened into one labelled vector, the same for data and simulations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...datasets._utils.arrays import mean_where_defined
from ...datasets._utils.errors import InputError
from ...datasets.network import TemporalNetwork
from ..statistics.statistic import Statistic, entry_labels, values_of
from .ties import floor_for, floor_of, merged, slack, snapped

if TYPE_CHECKING:
    import pandas as pd

CCDF_LEVELS = (0.15, 0.35, 0.55, 0.75, 0.9)
"""A CCDF is read just above these quantiles of the data's values."""

POINT_COLUMNS = ("statistic", "x", "ccdf")


@dataclass(frozen=True, eq=False)
class Summaries:
    """Calling it on a network gives a vector to compare with `observed`.

    Attributes:
        points: for each statistic that is a sample, the values at which its CCDF is read.
        labels, owners: for each entry, its name and that of its statistic.
        floor: for each entry, how near to the observed value counts as equal to it.
    """

    statistics: tuple[Statistic, ...]
    points: tuple[np.ndarray | None, ...]
    labels: tuple[str, ...]
    owners: tuple[str, ...]
    observed: np.ndarray
    floor: np.ndarray | float = 0.0

    @classmethod
    def of(
        cls, net: TemporalNetwork, statistics: Sequence[Statistic], step_amounts: bool = False
    ) -> Summaries:
        """The summaries of an observed network. `step_amounts` reads whole amounts as counts."""
        points = [_points(s, net, step_amounts) if s.kind == "sample" else None for s in statistics]
        values = [_evaluate(s, at, net) for s, at in zip(statistics, points, strict=True)]
        floors = [
            floor_for(s, net, value, partial(_evaluate, s, None)) if at is None else 0 * at
            for s, at, value in zip(statistics, points, values, strict=True)
        ]
        return replace(cls._assemble(statistics, points, values), floor=np.concatenate(floors))

    @classmethod
    def of_ccdf_points(cls, table: pd.DataFrame) -> Summaries:
        """Published CCDF points with no network behind them: columns statistic, x and ccdf."""
        from ..statistics.registry import statistic_named

        if missing := [name for name in POINT_COLUMNS if name not in table.columns]:
            raise InputError(
                f"A table of CCDF points needs the columns statistic, x and ccdf; {missing[0]!r} "
                "is missing. For a table of trades, call interbank.read first."
            )
        statistics, points, values = [], [], []
        for name, rows in table.groupby("statistic", sort=False, dropna=False):
            statistics.append(statistic_named(str(name).removesuffix("_ccdf") + "_ccdf"))
            try:
                x, ccdf = rows[["x", "ccdf"]].to_numpy(float).T
            except ValueError as error:
                raise InputError(f"x and ccdf of {name} must be numbers: {error}.") from None
            if (bad := ~(np.isfinite(x) & (ccdf >= 0) & (ccdf <= 1))).any():
                raise InputError(
                    f"Row {rows.index[bad][0]} of the CCDF points needs a finite x, and a ccdf "
                    "from 0 to 1: the share P(X >= x), not a percentage."
                )
            points.append(x)
            values.append(ccdf)
        if not statistics:
            raise InputError("The table of CCDF points has no rows.")
        return cls._assemble(statistics, points, values)

    @classmethod
    def _assemble(
        cls,
        statistics: Sequence[Statistic],
        points: Sequence[np.ndarray | None],
        values: Sequence[np.ndarray],
    ) -> Summaries:
        labels, owners = [], []
        for statistic, at, value in zip(statistics, points, values, strict=True):
            if at is None:
                labels += entry_labels(statistic.name, len(value))
            else:
                labels += [f"{statistic.name}({x:.6g})" for x in at]
            owners += [statistic.name] * len(value)
        observed = np.concatenate(values)
        return cls(tuple(statistics), tuple(points), tuple(labels), tuple(owners), observed)

    def __call__(self, net: TemporalNetwork) -> np.ndarray:
        pairs = zip(self.statistics, self.points, strict=True)
        vector = np.concatenate([_evaluate(statistic, at, net) for statistic, at in pairs])
        if len(vector) != len(self.observed):
            raise InputError(
                f"The summaries have {len(self.observed)} values for the data but {len(vector)} "
                "for a simulation. Make each function return a fixed number of values."
            )
        return snapped(vector, self.observed, self.floor)


def _points(statistic: Statistic, net: TemporalNetwork, step_amounts: bool) -> np.ndarray:
    sample = values_of(statistic, net)
    if not len(sample):
        return np.ones(1)
    quantiles = np.unique(np.quantile(merged(sample), CCDF_LEVELS, method="lower"))
    # At the smallest value a CCDF is always 1, so counts are read one step higher. Amounts have no
    # such step: whether they are whole depends on their unit.
    has_step = step_amounts or "amounts" not in statistic.needs
    return quantiles + 1 if has_step and (sample == np.round(sample)).all() else quantiles


def _evaluate(statistic: Statistic, at: np.ndarray | None, net: TemporalNetwork) -> np.ndarray:
    values = values_of(statistic, net)
    if at is not None:
        if not len(values):
            return np.full(len(at), np.nan)
        lowered = at - slack(at, floor_of(at))
        return np.array([np.count_nonzero(values >= x) for x in lowered]) / len(values)
    return mean_where_defined(values[None]) if statistic.kind == "per_period" else values
