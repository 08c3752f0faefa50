"""Choosing the statistics of a check, and measuring them on simulations from a fit."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...datasets._utils.arguments import require_integer
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import ConvergenceWarning, InterpretationWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.network import TemporalNetwork
from ...simulators.base import model_name
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import child_seed, child_seeds
from ...validation.goodness.like_with_like import obstacles, refuse, simulated_form
from ...validation.goodness.summaries import Summaries
from ...validation.goodness.ties import floor_for, snapped
from ...validation.goodness.unlike_data import (
    absences,
    warning_of_absences,
    warning_of_amounts,
    warning_of_repeats,
)
from ...validation.statistics.registry import all_statistics, is_built_in, resolve
from ...validation.statistics.statistic import Statistic, implied_by, values_of
from ..declaration import declaration_of
from ..estimate import CCDF_POINTS, Estimate
from ..failures import FailedRun, result_or_failure
from .predictive import JOINT, LEVEL, Predictive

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
ABSENCES = Statistic("absences", absences, kind="overall")
SAMPLE_KEPT = 4096  # order statistics kept of a large sample: its CCDF is then right to 0.03%


def simulate_predictive(
    fit: Estimate, statistics: Any, simulations: int, seed: int, runner: Runner
) -> Predictive:
    """Simulate from a fit, and measure the data and every simulation."""
    simulations = require_integer("simulations", simulations, at_least=40)
    if CCDF_POINTS in fit.groups:
        chosen, observed, ccdf_points = _published_points(fit, statistics)
        fitted = tuple(statistic.name for statistic in chosen)
    else:
        example, ccdf_points = _example(fit, seed), {}
        chosen = _comparable(statistics, fit, example)
        if simulated_form(fit.model, example, fit.data).counts:
            warn(*warning_of_repeats(fit.data))
        observed, fitted = _measure(chosen, fit.data), _fitted_among(chosen, fit)
    task = partial(_simulate_and_measure, replace(fit, priors={}), [*chosen, ABSENCES])
    seeds = child_seeds(child_seed(seed, 0), simulations)
    results = _without_failures(runner.map(task, seeds, label="Checking"))
    names = [statistic.name for statistic in chosen]
    predictive = Predictive(
        statistics=tuple(chosen),
        observed=dict(zip(names, observed, strict=True)),
        simulated={
            s.name: _with_ties(s, fit.data, observed[k], [result[k] for result in results])
            for k, s in enumerate(chosen)
        },
        fitted=fitted,
        periods=fit.data.periods,
        seed=seed,
        origin=origin_of(fit),
        ccdf_points=ccdf_points,
        copied_periods=tuple(declaration_of(fit.model).copied_periods(fit.model, fit.data)),
    )
    _warn_of_other_causes(fit, predictive, [result[-1] for result in results])
    return predictive


def _warn_of_other_causes(fit: Estimate, predictive: Predictive, absent: list[np.ndarray]) -> None:
    """Where the check finds something, say what besides a wrong mechanism could be behind it."""
    missed = predictive.table()["p_value"] <= LEVEL
    suspects = [statistic for statistic in predictive.statistics if missed.get(statistic.name)]
    warn(*warning_of_amounts(fit.model, suspects, fit.data))
    if missed.get(JOINT):
        warn(*declaration_of(fit.model).if_rejected(fit.model, fit.data))
        warn(*warning_of_absences(fit.data, absent, f"the {model_name(fit.model)} model"))


def _with_ties(
    statistic: Statistic, net: TemporalNetwork, observed: np.ndarray, simulated: list[np.ndarray]
) -> list[np.ndarray]:
    """The simulated values, equal to the observed ones where only rounding parts them."""
    if statistic.kind == "sample" or any(len(values) != len(observed) for values in simulated):
        return simulated
    floor = floor_for(statistic, net, observed, partial(values_of, statistic))
    return list(snapped(simulated, observed, floor))


def origin_of(fit: Estimate) -> str:
    """A mark of the fit that outlives saving and loading."""
    draws = hashlib.sha256(fit.draws.to_numpy(float).tobytes()).hexdigest()
    return f"{model_name(fit.model)} {fit.data.fingerprint()} {draws}"


def _example(fit: Estimate, seed: int) -> TemporalNetwork:
    """One simulation, which shows what kind of data the model makes."""
    *spare, last = child_seeds(child_seed(seed, 1), 10)
    for each in spare:  # failures are counted with the simulations proper
        if not isinstance(net := result_or_failure(partial(fit.simulate, seed=each)), FailedRun):
            return net
    return fit.simulate(seed=last)


def _comparable(statistics: Any, fit: Estimate, example: TemporalNetwork) -> list[Statistic]:
    """Those asked for, or else the standard ones that mean the same in data and model."""
    chosen = _standard_checks(fit, example) if statistics is None else resolve(statistics)
    form = simulated_form(fit.model, example, fit.data)
    found = obstacles(chosen, fit.data, form) if len(example.lender) else {}
    if statistics is not None:
        refuse(found, f"the {model_name(fit.model)} model")
    return [statistic for statistic in chosen if statistic.name not in found]


def not_held_out(fit: Estimate) -> set[str]:
    """The built-in statistics that were fitted, that the model copies, or that restate those."""
    own_names = fit.settings.get("own_summaries", ())
    fitted = [name for name in fit.fitted if name not in own_names]
    return implied_by([*fitted, *declaration_of(fit.model).copied(fit.model, fit.data)], fit.data)


def _fitted_among(chosen: Sequence[Statistic], fit: Estimate) -> tuple[str, ...]:
    """A function of the user's counts if it is the very one fitted, or after loading, by name."""
    built_in = not_held_out(fit)
    return tuple(
        s.name
        for s in chosen
        if (
            s.name in built_in
            if is_built_in(s)
            else s.name in fit.fitted and fit.own_statistics.get(s.name, s) == s
        )
    )


def _standard_checks(fit: Estimate, example: TemporalNetwork) -> list[Statistic]:
    """Those fitted, and those of the model's usual checks that suit the data and a simulation."""
    own_names = fit.settings.get("own_summaries", ())
    known = {s.name: s for s in all_statistics() if s.name not in own_names}
    known |= fit.own_statistics
    if lost := [name for name in fit.fitted if name not in known]:
        text = (
            f"Not checked, since files hold no code: {listing(lost)}. Pass the functions to check."
        )
        warn(Notice(text, InterpretationWarning, "statistics_not_checked", about=lost))
    declared = declaration_of(fit.model).checks
    standard = [
        statistic
        for statistic in resolve(STANDARD_CHECKS if declared is None else declared)
        if statistic.name not in fit.fitted
        and statistic.suits(fit.data)
        and statistic.suits(example)
        and not np.isnan(values_of(statistic, fit.data)).all()
    ]
    return [known[name] for name in fit.fitted if name in known] + standard


def _published_points(
    fit: Estimate, statistics: Any
) -> tuple[list[Statistic], list[np.ndarray], dict[str, tuple[str, float]]]:
    """A statistic for each point, its published value, and which curve it is on and where."""
    if statistics is not None:
        raise InputError("This fit has no network behind it: only its CCDF points can be checked.")
    points = Summaries.of_ccdf_points(fit.groups[CCDF_POINTS].to_dataframe())
    curves = zip(points.statistics, points.points, strict=True)
    places = [(curve, float(x)) for curve, at in curves if at is not None for x in at]
    chosen, ccdf_points = [], {}
    for k, (label, (curve, x)) in enumerate(zip(points.labels, places, strict=True)):
        words = f"{curve.description} (share at {x:g} or more)"
        chosen.append(Statistic(label, partial(_entry, points, k), words, kind="overall"))
        ccdf_points[label] = curve.name, x
    return chosen, list(points.observed[:, None]), ccdf_points


def _entry(summaries: Summaries, k: int, net: TemporalNetwork) -> float:
    return net.memo(summaries, lambda: summaries(net))[k]


def _simulate_and_measure(
    fit: Estimate, statistics: Sequence[Statistic], seed: int
) -> list[np.ndarray] | FailedRun:
    net = result_or_failure(partial(fit.simulate, seed=seed))
    return net if isinstance(net, FailedRun) else _measure(statistics, net)


def _without_failures(results: list[Any]) -> list[Any]:
    if errors := [result for result in results if isinstance(result, FailedRun)]:
        text = f"{len(errors)} of {len(results)} simulations failed, the first with {errors[0]}"
        if 2 * len(errors) > len(results):
            raise InputError(f"The fit cannot be checked: {text}")
        warn(Notice(f"Left out of the check: {text}", ConvergenceWarning, "simulations_failed"))
    return [result for result in results if not isinstance(result, FailedRun)]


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
