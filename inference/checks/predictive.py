"""Posterior predictive checks: the data's statistics beside those of the fitted model."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arrays import mean_where_defined, without_nan
from ...datasets._utils.errors import InputError, unknown
from ...datasets.labels import Label
from ...validation.goodness.envelope import Envelope, ccdf_envelope
from ...validation.goodness.monte_carlo import joint_test, monte_carlo_p
from ...validation.goodness.two_sample import ks_test, welch_test
from ...validation.statistics.statistic import Statistic, entry_labels
from .gaps import Gap

LEVEL = 0.05
JOINT = "joint"
IN_BULK = "only in the bulk"
PASSED = {
    "reproduced": "in range",
    IN_BULK: "in range, but not everywhere",
    "undefined": "untested",
}


@dataclass(frozen=True, eq=False, repr=False)
class Predictive:
    """The statistics of the data and of networks simulated from a fit.

    `Fit.predictive` returns one. Print it to see how far off the model is, the worst miss first.

    Attributes
    ----------
    observed : dict of numpy.ndarray
        Each statistic's values in the data, by name.
    simulated : dict of list of numpy.ndarray
        Each statistic's values in every simulation, by name.
    """

    statistics: tuple[Statistic, ...]
    observed: dict[str, np.ndarray]
    simulated: dict[str, list[np.ndarray]]
    fitted: tuple[str, ...]
    periods: tuple[Label, ...]
    seed: int
    origin: str = ""  # tells the fit that was simulated from any other
    copied_periods: tuple[int, ...] = ()  # the model takes them from the data: they are no evidence
    # For a fit to published points: the curve that each row is on, and where.
    ccdf_points: Mapping[str, tuple[str, float]] = field(default_factory=dict)
    _envelopes: dict[str, Envelope] = field(default_factory=dict, init=False)

    def table(self) -> pd.DataFrame:
        """Each statistic of the data beside its simulations.

        Returns
        -------
        pandas.DataFrame
            The table that `Fit.check` describes.
        """
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows: dict[str, dict[str, Any]] = {}
        for statistic in self.statistics:
            name, fitted = statistic.name, statistic.name in self.fitted
            if statistic.kind == "sample":
                band = self.envelope(name)
                rows[name] = _row(band.distance, band.simulated_distances, fitted, band.p_value)
                strays = ((band.observed < band.low) | (band.observed > band.high)).any()
                if strays and rows[name]["verdict"] == "reproduced":
                    rows[name]["verdict"] = IN_BULK  # the distance hardly sees the tail
                continue
            for label, observed, simulated in self.scalars(statistic):
                rows[label] = _row(observed, simulated, fitted)
            if statistic.kind == "per_period":
                rows[name] |= self._period_tests(name)
        vector, vectors = self.unfitted()
        if len(vector):
            distance, distances, p_value = joint_test(vector, vectors)
            rows[JOINT] = _row(distance, distances, False, p_value)
        table = pd.DataFrame.from_dict(rows, "index").rename_axis("statistic")
        curves = [statistic.name for statistic in self.statistics if statistic.kind == "sample"]
        measures = dict.fromkeys(curves, "KS distance") | {JOINT: "Mahalanobis distance"}
        sizes = {label: gap.size for label, gap in self.gaps.items()}
        return table.assign(
            gap=[sizes.get(label, np.nan) for label in rows],
            measure=[measures.get(label, "value") for label in rows],
        )

    @cached_property
    def gaps(self) -> dict[str, Gap]:
        """How far off the model is, for each row of the table but the joint test."""
        gaps = {}
        for statistic in self.statistics:
            if statistic.kind == "sample":
                gaps[statistic.name] = Gap.of_curve(self.envelope(statistic.name))
                continue
            for label, observed, simulated in self.scalars(statistic):
                gaps[label] = Gap.of_number(observed, *_band(simulated).values())
        return gaps

    def worst_first(self) -> pd.DataFrame:
        """The checks as text for a reader: the misses by their size, and then the rest."""
        table = self.table().drop(JOINT, errors="ignore")
        passed = table["verdict"].map({"reproduced": 1, IN_BULK: 1, "undefined": 2}).fillna(0)
        rows = {}
        for label in table.index[np.lexsort((-table["gap"], passed))]:
            gap, verdict = self.gaps[label], table["verdict"][label]
            data, model, span = gap.shown()
            rows[label] = {
                "data": data,
                "model (90% range)": f"{model} ({span})" if span else model,
                "the model is": (PASSED.get(verdict) or gap.words or verdict),
                "fitted": "yes" if table["fitted"][label] else "no",
                "what it measures": self.description(label),
            }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("statistic")

    def description(self, label: str) -> str:
        """A few plain words on a row of the table."""
        words = {statistic.name: statistic.description for statistic in self.statistics}
        for statistic in self.statistics:
            if statistic.kind == "overall":
                entries = entry_labels(statistic.name, len(self.observed[statistic.name]))
                words |= dict.fromkeys(entries, statistic.description)
        return words[label]

    def unfitted(self) -> tuple[np.ndarray, np.ndarray]:
        """The data's statistics that were not fitted, and a row of the same for each simulation."""
        return self.vectors(without=self.fitted)

    def vectors(self, without: Collection[str] = ()) -> tuple[np.ndarray, np.ndarray]:
        """The data's single numbers, and a row of the same for each simulation."""
        entries = [
            (observed, simulated)
            for statistic in self.statistics
            if statistic.kind != "sample" and statistic.name not in without
            for _, observed, simulated in self.scalars(statistic)
            if not np.isnan(observed)
        ]
        return np.array([entry[0] for entry in entries]), np.transpose([e[1] for e in entries])

    def over_time(self, name: str) -> pd.DataFrame:
        """A statistic in each period, beside the model's band.

        Parameters
        ----------
        name : str
            One of the checked statistics that has a value for each period.

        Returns
        -------
        pandas.DataFrame
            A row for each period, with the `observed` value and the simulations' `mean`, `low`
            and `high` (central 90%).
        """
        self._require(name, "per_period")
        bands = [_band(values) for values in np.transpose(self.simulated[name])]
        table = pd.DataFrame(bands, pd.Index(self.periods, name="period"))
        table.insert(0, "observed", self.observed[name])
        return table

    def envelope(self, name: str) -> Envelope:
        """A distribution's curve, beside a band that holds 90% of the model's whole curves.

        Parameters
        ----------
        name : str
            One of the checked distributions, such as "in_degree_ccdf".

        Returns
        -------
        Envelope
            The curves, and a Kolmogorov-Smirnov test against the simulations.
        """
        self._require(name, "sample")
        if name not in self._envelopes:
            self._envelopes[name] = ccdf_envelope(self.observed[name], self.simulated[name])
        return self._envelopes[name]

    def scalars(self, statistic: Statistic) -> Iterator[tuple[str, float, np.ndarray]]:
        """The label, the observed value and the simulated ones of each entry of a statistic."""
        observed, simulated = self.observed[statistic.name], self.simulated[statistic.name]
        if any(len(values) != len(observed) for values in simulated):
            raise InputError(
                f"The statistic {statistic.name} must return a fixed number of values."
            )
        matrix = np.array([observed, *simulated])
        if statistic.kind == "per_period":
            matrix = mean_where_defined(self._as_evidence(matrix))[:, None]
        for label, column in zip(
            entry_labels(statistic.name, matrix.shape[1]), matrix.T, strict=True
        ):
            yield label, column[0], column[1:]

    def _as_evidence(self, rows: np.ndarray) -> np.ndarray:
        """The data's row and the simulated ones, without copied periods if any other is defined."""
        kept = np.delete(rows, self.copied_periods, axis=1) if self.copied_periods else rows
        return rows if np.isnan(kept[0]).all() else kept

    def _period_tests(self, name: str) -> dict[str, float]:
        # One simulation, since the periods of many would be counted as independent.
        data, model = self._as_evidence(np.array([self.observed[name], self.simulated[name][0]]))
        welch_p = welch_test(data, model, seed=self.seed)
        return {"welch_p": welch_p, "ks_p": ks_test(data, model)}

    def _require(self, name: str, kind: str) -> None:
        names = [statistic.name for statistic in self.statistics if statistic.kind == kind]
        if name not in names:
            raise unknown("statistic", name, names)

    def __repr__(self) -> str:
        table = self.worst_first().rename_axis(None)
        padded = table.apply(lambda column: column.str.ljust(column.str.len().max()))
        return padded.to_string(justify="left")

    def _repr_html_(self) -> str:
        return self.worst_first().to_html()


def _band(simulated: np.ndarray) -> dict[str, float]:
    defined = without_nan(simulated)
    if not len(defined):
        return dict.fromkeys(("mean", "low", "high"), np.nan)
    low, high = np.quantile(defined, [0.05, 0.95], method="closest_observation")
    return {"mean": np.clip(defined.mean(), defined.min(), defined.max()), "low": low, "high": high}


def _row(
    observed: float, simulated: np.ndarray, fitted: bool, distance_p: float | None = None
) -> dict[str, Any]:
    band = _band(np.asarray(simulated, float))
    p_value = monte_carlo_p(observed, simulated) if distance_p is None else distance_p
    tails = 2 if distance_p is None else 1
    cannot_fail = tails / (1 + len(without_nan(simulated))) > LEVEL
    if np.isnan(p_value) or cannot_fail:
        p_value, verdict = np.nan, "undefined"
    elif p_value > LEVEL:
        verdict = "reproduced"
    elif distance_p is not None:
        verdict = "missed"
    else:
        verdict = "model too low" if observed > band["low"] else "model too high"
    tests = {"p_value": float(p_value), "fitted": fitted, "verdict": verdict}
    return {"observed": observed, **band, **tests, "welch_p": np.nan, "ks_p": np.nan}
