"""Posterior predictive checks: the data's statistics beside those of the fitted model."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from interbank.datasets.arguments import require_integer
from interbank.datasets.arrays import mean_where_defined
from interbank.datasets.errors import InputError, InterbankWarning, unknown
from interbank.datasets.labels import Label
from interbank.datasets.network import TemporalNetwork
from interbank.datasets.wording import listing
from interbank.simulators.model import Model
from interbank.simulators.runner import Runner
from interbank.simulators.seeds import child_seed, child_seeds
from interbank.validation import goodness
from interbank.validation.registry import all_statistics, resolve
from interbank.validation.statistic import Statistic, implied_by
from interbank.validation.summaries import Summaries, entry_labels, values_of

if TYPE_CHECKING:
    from interbank.inference.fit import Fit

STANDARD_CHECKS = (
    "links",
    "over_links",
    "under_links",
    "two_way_links",
    "reciprocity",
    "jaccard",
    "jaccard_lag3",
    "max_out_degree",
    "max_in_degree",
    "assortativity",
    "clustering",
    "core_size",
    "dependence_on_lender",
    "dependence_on_borrower",
    "out_degree_ccdf",
    "in_degree_ccdf",
)
LEVEL = 0.05
JOINT = "joint"
IN_BULK = "only in the bulk"
SAMPLE_KEPT = 4096  # order statistics kept of a large sample: its CCDF is then right to 0.03%


@dataclass(frozen=True, eq=False, repr=False)
class Predictive:
    """The statistics of the data and of networks simulated from a fit.

    Attributes:
        observed: each statistic's values in the data, by name.
        simulated: each statistic's values in every simulation, by name.
    """

    statistics: tuple[Statistic, ...]
    observed: dict[str, np.ndarray]
    simulated: dict[str, list[np.ndarray]]
    fitted: tuple[str, ...]
    periods: tuple[Label, ...]
    seed: int

    def table(self) -> pd.DataFrame:
        """The table of `Fit.check`."""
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
        vector, vectors = self.held_out()
        if len(vector):
            distance, distances, p_value = goodness.joint_test(vector, vectors)
            rows[JOINT] = _row(distance, distances, False, p_value)
        return pd.DataFrame.from_dict(rows, "index").rename_axis("statistic")

    def held_out(self) -> tuple[np.ndarray, np.ndarray]:
        """The data's statistics that were not fitted, and a row of the same for each simulation."""
        entries = [
            (observed, simulated)
            for statistic in self.statistics
            if statistic.kind != "sample" and statistic.name not in self.fitted
            for _, observed, simulated in self.scalars(statistic)
            if not np.isnan(observed)
        ]
        return np.array([entry[0] for entry in entries]), np.transpose([e[1] for e in entries])

    def over_time(self, name: str) -> pd.DataFrame:
        """A statistic in each period: observed, and the simulated mean, low and high (90%)."""
        self._require(name, "per_period")
        bands = [_band(values) for values in np.transpose(self.simulated[name])]
        table = pd.DataFrame(bands, pd.Index(self.periods, name="period"))
        table.insert(0, "observed", self.observed[name])
        return table

    def envelope(self, name: str) -> Any:
        """A CCDF's simultaneous 90% envelope and its simulated Kolmogorov-Smirnov test."""
        self._require(name, "sample")
        return goodness.ccdf_envelope(self.observed[name], self.simulated[name])

    def scalars(self, statistic: Statistic) -> Iterator[tuple[str, float, np.ndarray]]:
        """The label, the observed value and the simulated ones of each entry of a statistic."""
        observed, simulated = self.observed[statistic.name], self.simulated[statistic.name]
        if any(len(values) != len(observed) for values in simulated):
            raise InputError(
                f"The statistic {statistic.name} must return a fixed number of values."
            )
        matrix = np.array([observed, *simulated])
        if statistic.kind == "per_period":
            matrix = mean_where_defined(matrix)[:, None]
        for label, column in zip(
            entry_labels(statistic.name, matrix.shape[1]), matrix.T, strict=True
        ):
            yield label, column[0], column[1:]

    def _period_tests(self, name: str) -> dict[str, float]:
        # One simulation, since the periods of many would be counted as independent.
        data, model = (x[~np.isnan(x)] for x in (self.observed[name], self.simulated[name][0]))
        welch_p = goodness.welch_test(data, model, seed=self.seed)
        return {"welch_p": welch_p, "ks_p": goodness.ks_test(data, model)}

    def _require(self, name: str, kind: str) -> None:
        names = [statistic.name for statistic in self.statistics if statistic.kind == kind]
        if name not in names:
            raise unknown("statistic", name, names)

    def __repr__(self) -> str:
        return repr(self.table())


def simulate_predictive(
    fit: Fit, statistics: Any, simulations: int, seed: int, runner: Runner
) -> Predictive:
    """Simulate from a fit, and measure the data and every simulation."""
    simulations = require_integer("simulations", simulations, at_least=40)
    if "ccdf_points" in fit.groups:
        chosen, observed = _published_points(fit, statistics)
        fitted = tuple(statistic.name for statistic in chosen)
    else:
        example = _example(fit, seed)
        chosen = _standard_checks(fit, example) if statistics is None else resolve(statistics)
        for statistic in chosen:
            statistic.require_same_weights(fit.data, example)
            if (
                statistic.weighted
                and statistic.name not in fit.fitted
                and statistic.suits(fit.data)
                and not statistic.means_the_same(fit.data, example)
            ):
                raise InputError(
                    f"The statistic {statistic.name} weighs links by their trades, which only one "
                    "of the data and the model counts. Choose another statistic."
                )
        observed, fitted = _measure(chosen, fit.data), _fitted_among(chosen, fit)
    task = partial(_simulate_and_measure, replace(fit, priors={}), chosen)
    seeds = child_seeds(child_seed(seed, 0), simulations)
    results = _without_failures(runner.map(task, seeds, label="Checking"))
    names = [statistic.name for statistic in chosen]
    return Predictive(
        statistics=tuple(chosen),
        observed=dict(zip(names, observed, strict=True)),
        simulated={name: [result[k] for result in results] for k, name in enumerate(names)},
        fitted=fitted,
        periods=fit.data.periods,
        seed=seed,
    )


def _example(fit: Fit, seed: int) -> TemporalNetwork:
    """One simulation, which shows what kind of data the model makes."""
    *spare, last = child_seeds(child_seed(seed, 1), 10)
    for attempt in spare:
        with suppress(Exception):  # failures are counted with the simulations proper
            return fit.simulate(seed=attempt)
    return fit.simulate(seed=last)


def _fitted_among(chosen: Sequence[Statistic], fit: Fit) -> tuple[str, ...]:
    """A function of the user's counts if it is the very one fitted, or after loading, by name."""
    own_names, named = fit.settings.get("own_summaries", ()), all_statistics()
    built_in = implied_by(name for name in fit.fitted if name not in own_names)
    return tuple(
        s.name
        for s in chosen
        if (
            s.name in built_in
            if s in named
            else s.name in fit.fitted and fit.own_statistics.get(s.name, s) == s
        )
    )


def _standard_checks(fit: Fit, example: TemporalNetwork) -> list[Statistic]:
    """Those fitted, and the standard ones that suit both the data and what the model makes."""
    own_names = fit.settings.get("own_summaries", ())
    known = {s.name: s for s in all_statistics() if s.name not in own_names}
    known |= fit.own_statistics
    if lost := [name for name in fit.fitted if name not in known]:
        warnings.warn(
            f"Not checked, since files hold no code: {listing(lost)}. Pass the functions to check.",
            InterbankWarning,
            stacklevel=4,
        )
    standard = [
        statistic
        for statistic in resolve([name for name in STANDARD_CHECKS if name not in fit.fitted])
        if statistic.means_the_same(fit.data, example)
        and not np.isnan(values_of(statistic, fit.data)).all()
    ]
    return [known[name] for name in fit.fitted if name in known] + standard


def _published_points(fit: Fit, statistics: Any) -> tuple[list[Statistic], list[np.ndarray]]:
    if statistics is not None:
        raise InputError("This fit has no network behind it: only its CCDF points can be checked.")
    points = Summaries.of_ccdf_points(fit.groups["ccdf_points"].to_dataframe())
    chosen = [
        Statistic(label, partial(_entry, points, k), "a published point of a CCDF", "overall")
        for k, label in enumerate(points.labels)
    ]
    return chosen, list(points.observed[:, None])


def _entry(summaries: Summaries, k: int, net: TemporalNetwork) -> float:
    return net.memo(summaries, lambda: summaries(net))[k]


def _simulate_and_measure(
    model: Model, statistics: Sequence[Statistic], seed: int
) -> list[np.ndarray] | str:
    try:
        net = model.simulate(seed=seed)
    except Exception as error:  # a user's model may raise anything; it is counted and reported
        return f"{type(error).__name__}: {error}"
    return _measure(statistics, net)


def _without_failures(results: list[Any]) -> list[Any]:
    if errors := [result for result in results if isinstance(result, str)]:
        text = f"{len(errors)} of {len(results)} simulations failed, the first with {errors[0]}"
        if 2 * len(errors) > len(results):
            raise InputError(f"The fit cannot be checked: {text}")
        warnings.warn(f"Left out of the check: {text}", InterbankWarning, stacklevel=4)
    return [result for result in results if not isinstance(result, str)]


def _measure(statistics: Sequence[Statistic], net: TemporalNetwork) -> list[np.ndarray]:
    measured = []
    for statistic in statistics:
        values = values_of(statistic, net)
        if statistic.kind == "sample" and len(values) > SAMPLE_KEPT:
            values = np.sort(values)[
                np.linspace(0, len(values) - 1, SAMPLE_KEPT).round().astype(int)
            ]
        measured.append(values)
    return measured


def _band(simulated: np.ndarray) -> dict[str, float]:
    defined = simulated[~np.isnan(simulated)]
    if not len(defined):
        return dict.fromkeys(("mean", "low", "high"), np.nan)
    low, high = np.quantile(defined, [0.05, 0.95], method="closest_observation")
    return {"mean": defined.mean(), "low": low, "high": high}


def _row(
    observed: float, simulated: np.ndarray, fitted: bool, distance_p: float | None = None
) -> dict[str, Any]:
    band = _band(np.asarray(simulated, float))
    p_value = goodness.monte_carlo_p(observed, simulated) if distance_p is None else distance_p
    if np.isnan(p_value) or np.isnan(band["mean"]):
        p_value, verdict = np.nan, "undefined"
    elif p_value > LEVEL:
        verdict = "reproduced"
    elif distance_p is not None:
        verdict = "missed"
    else:
        verdict = "model too low" if observed > band["low"] else "model too high"
    tests = {"p_value": float(p_value), "fitted": fitted, "verdict": verdict}
    return {"observed": observed, **band, **tests, "welch_p": np.nan, "ks_p": np.nan}
