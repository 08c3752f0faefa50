"""Comparing models on statistics that none of them was fitted to."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_integer, several
from ...datasets._utils.errors import ClusterError, InputError
from ...datasets._utils.notices import (
    InterpretationWarning,
    ModelWarning,
    Notice,
    by_level,
    collected,
    warn,
)
from ...datasets._utils.words import listing
from ...datasets.network import TemporalNetwork, require_network, size_in_words
from ...simulators.base import Model, as_model, model_name, parameters_of, underlying
from ...simulators.models.fitness.static import is_symmetric
from ...simulators.parallel.progress import alive
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, root_seed
from ...simulators.registry import SHIPPED
from ...validation.goodness.unlike_data import warning_of_repeats
from ...validation.incomplete_periods import warning_of_incomplete_periods
from ...validation.statistics.registry import StatisticLike, resolve
from ...validation.statistics.statistic import Statistic, values_of
from ..checks.predictive import JOINT, LEVEL, Predictive
from ..checks.replicates import not_held_out
from ..declaration import declaration_of
from ..fitting import fit_quietly, methods_of
from ..methods.abc.rounds import SMALLEST_BUDGET
from ..result import CHECK_SIMULATIONS, Fit
from .model_scores import distances_with_errors, score_models
from .ranking import (
    ALL_REJECTED,
    BENCHMARK,
    NOT_APPLICABLE,
    NOT_REJECTED,
    REJECTED,
    Candidate,
    ComparedData,
    Comparison,
)

# They need links alone, which every model makes.
HELD_OUT = (
    "reciprocity",
    "jaccard",
    "jaccard_lag2",
    "jaccard_lag3",
    "assortativity",
    "directed_assortativity",
    "clustering",
    "transitivity",
    "core_size",
    "core_errors",
    "max_k_core",
    "largest_strong_component",
    "out_centralisation",
    "in_centralisation",
    "triads_021C",
    "triads_030T",
    "triads_030C",
)

OF_DATA = ("incomplete_periods", "repeated_rows")
"""The codes of warnings that are given once, and not with each model."""


def compare(
    models: Iterable[str | Model] | Mapping[str, str | Model] | None,
    net: TemporalNetwork,
    *,
    statistics: StatisticLike | Iterable[StatisticLike] | None = None,
    simulations: int | None = None,
    check_simulations: int = CHECK_SIMULATIONS,
    max_banks: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Fit several models to one network, and rank them on the same held-out statistics.

    Parameters
    ----------
    models : list or dict of str, model or Fit; or None
        A dict gives them names of your own. None means the five mechanisms, with the relationship
        model beside them as a benchmark. Each is fitted under its default priors, whatever values
        it holds; for other priors, pass its fit to this network.
    net : TemporalNetwork
        The data.
    statistics : list of str or callable, optional
        What to score on. Those that a ranked model was fitted to are left out.
    simulations : int, optional
        The budget of each ABC fit.
    check_simulations : int
        The networks simulated from each fitted model. More of them narrow `distance_se`.
    max_banks : int, optional
        Replaces each model's limit on the number of banks. A model beyond it does not apply.
    seed, workers, executor, progress
        As for `fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each model: the ranked ones best first, then any benchmark, then those that do
        not apply. The best has the least `distance`, or where every model is rejected, the least
        `typical_gap`. ``attrs["headline"]`` gives the result in words, and `attrs` also holds each
        model's `statistics`, `estimates` and `warnings`. The columns are:

        - `distance`: how surprising the data is among the model's simulations. Less is better.
        - `probability`: the model's share of the simulations nearest to the data. It is NaN
          where every model is rejected.
        - `p_value`: of one joint test of the statistics.
        - `verdict`: "not rejected", "rejected", "benchmark" or "does not apply".
        - `note`: what the model misses most, or why it does not apply.
        - `taken_for_X`: the share of the row's simulations that are classed as model X's.
        - `distance_se`: the simulation error of the distance.
        - `typical_gap`: the median over the statistics of the `gap` of `Fit.check`.

    Raises
    ------
    InputError
        If there are fewer than two models, or none of them applies to the data.

    Examples
    --------
    >>> import interbank as ib
    >>> net = ib.MemoryModel(w=0.2, trades_per_period=400).simulate(n_banks=25, n_periods=4, seed=1)
    >>> quick = {"simulations": 100, "check_simulations": 40, "seed": 1}
    >>> ib.compare(["compensation", "memory"], net, **quick).index[0]
    'memory'
    """
    require_network(net)
    running: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
    # Bad settings are the caller's error, not a reason against each model.
    Runner(**running)
    draws = require_integer("check_simulations", check_simulations, at_least=40)
    if simulations is not None:
        require_integer("simulations", simulations, at_least=SMALLEST_BUDGET)
    if max_banks is not None:
        require_integer("max_banks", max_banks, at_least=2)
    root, asked = root_seed(seed), resolve(HELD_OUT if statistics is None else statistics)
    options = {"simulations": simulations, "max_banks": max_banks, "seed": child_seed(root, 0)}
    with alive(show=progress):
        fits, refused = _fit_all(_by_name(models, net), net, options | running)
        ranked = [name for name, fit in fits.items() if not declaration_of(fit.model).is_benchmark]
        ranked = ranked or list(fits)  # with no mechanism beside them, benchmarks compete
        held_out = _held_out(asked, [fits[name] for name in ranked], net, statistics is not None)
        checking = {"simulations": draws, "seed": child_seed(root, 1), **running}
        predictives, candidates = [], []
        for name in dict.fromkeys([*ranked, *fits]):
            with collected() as raised:
                predictives.append(fits[name].predictive(held_out, **checking))
            candidates.append(_checked(name, fits[name], predictives[-1], raised))
    of_data = (*warning_of_incomplete_periods(net), *warning_of_repeats(net))
    comparison = Comparison(
        (*_scored(candidates, predictives, len(ranked), root), *refused),
        ComparedData(size_in_words(net), net.notes, net.fingerprint(), of_data),
        {"seed": root, "simulations": simulations, "check_simulations": draws},
    )
    if comparison.rejects_all:
        warn(Notice(comparison.headline, ModelWarning, ALL_REJECTED, level="headline"))
    warn(*of_data)
    return comparison.to_frame()


def _by_name(models: Any, net: TemporalNetwork) -> dict[str, Any]:
    if not isinstance(models, Mapping):
        shipped = [name for name in SHIPPED if declaration_of(name).is_compared]
        listed = shipped if models is None else several(models)
        names = [model_name(m.model if isinstance(m, Fit) else as_model(m)) for m in listed]
        if len(set(names)) < len(names):
            raise InputError("Two of the models have the same name. Pass a dict that names each.")
        models = dict(zip(names, listed, strict=True))
    if len(models) < 2:
        raise InputError("compare needs a list of at least two models.")
    for name, model in models.items():
        if isinstance(model, Fit) and model.data != net:
            was_symmetrised = is_symmetric(model.data) and not is_symmetric(net)
            why = " Its model is undirected, and the data is not." if was_symmetrised else ""
            raise InputError(
                f"The fit {name} is to other data.{why} Compare fits to the same network."
            )
    return {str(name): as_model(model) for name, model in models.items()}


def _fit_all(
    models: dict[str, Any], net: TemporalNetwork, options: dict[str, Any]
) -> tuple[dict[str, Fit], list[Candidate]]:
    """The fits, and the models that do not apply."""
    fits, refused = {}, []
    for name, model in models.items():
        declared = declaration_of(underlying(model))
        try:
            if not declared.is_compared:
                raise InputError("It does not model who lends to whom, so it cannot be ranked.")
            fits[name] = model if isinstance(model, Fit) else _fitted(model, net, options)
        except ClusterError:
            raise
        except InputError as error:
            words = declared.description
            refused.append(
                Candidate(name=name, verdict=NOT_APPLICABLE, note=str(error), description=words)
            )
    if not fits:
        because = " ".join(f"{each.name}: {each.note}" for each in refused)
        raise InputError(f"None of the models applies to this data. {because}")
    return fits, refused


def _fitted(model: Model, net: TemporalNetwork, options: dict[str, Any]) -> Fit:
    if "simulations" not in next(iter(methods_of(model).values())).options:
        options = options | {"simulations": None}
    fit = fit_quietly(model, net, **options)
    if fit.data is not net:
        raise InputError("The model is undirected, and the data has one-way links.")
    return fit


def _held_out(
    candidates: list[Statistic], fits: list[Fit], net: TemporalNetwork, say_so: bool
) -> list[Statistic]:
    fitted = {name for fit in fits for name in (*fit.fitted, *not_held_out(fit))}
    kept = [
        statistic
        for statistic in candidates
        if statistic.name not in fitted
        and statistic.kind != "sample"
        and statistic.suits(net)
        and np.isfinite(values_of(statistic, net)).any()
    ]
    why = "was fitted by one of the models, is a CCDF, or is undefined for this data"
    if not kept:
        raise InputError(f"Every statistic {why}. Name others in statistics.")
    if say_so and (left := [s.name for s in candidates if s not in kept]):
        text = f"Not scored, as each {why}: {listing(left)}."
        warn(Notice(text, InterpretationWarning, "statistics_not_scored", about=left))
    return kept


def _checked(name: str, fit: Fit, predictive: Predictive, raised: list[Notice]) -> Candidate:
    """A model's row, but for the scores, which depend on the other models."""
    table = predictive.table()
    p_value = table["p_value"].get(JOINT, np.nan)
    checks = table.drop(JOINT, errors="ignore")
    missed = checks[checks["p_value"] <= LEVEL].sort_values("gap", ascending=False, kind="stable")
    worst = [f"{label} ({predictive.gaps[label].words})" for label in missed.index]
    lacking = checks.index[checks["mean"].isna() & checks["observed"].notna()]
    notes = [f"Misses {listing(worst[:2])} most."] if worst else []
    if len(lacking):
        notes.append(f"Cannot produce {listing(lacking, 4)}.")
    if len(fitted := checks.index[checks["fitted"]]):
        notes.append(f"It was fitted to {listing(fitted, 4)}.")
    return Candidate(
        name=name,
        verdict=NOT_REJECTED if p_value > LEVEL and lacking.empty else REJECTED,
        note=" ".join(notes),
        description=declaration_of(fit.model).description,
        typical_gap=checks["gap"].median(),
        p_value=p_value,
        checks=_records(checks),
        estimates=_records(fit.summary()),
        warnings=tuple(x for x in by_level([*fit.warnings, *raised]) if x.code not in OF_DATA),
        how_fitted=_how_fitted(fit),
    )


def _scored(
    candidates: list[Candidate], predictives: list[Predictive], n_ranked: int, seed: int
) -> list[Candidate]:
    """The first `n_ranked` best first, and then the others as benchmarks."""
    observed, _ = replace(predictives[0], copied_periods=()).vectors()
    # A model that copies a period is measured without it, so each brings its own misses.
    simulated = [rows + (observed - own) for own, rows in (each.vectors() for each in predictives)]
    fewest = min(map(len, simulated))  # some may have failed
    clouds = [rows[:fewest] for rows in simulated]
    distances, errors = distances_with_errors(observed, clouds, n_ranked, child_seed(seed, 2))
    scores = score_models(observed, clouds[:n_ranked])
    measured = [
        replace(candidate, distance=distance, distance_se=error)
        for candidate, distance, error in zip(candidates, distances, errors, strict=True)
    ]
    names = [candidate.name for candidate in measured[:n_ranked]]
    ranked = [
        replace(candidate, probability=share, taken_for=dict(zip(names, row, strict=True)))
        for candidate, share, row in zip(
            measured, scores.probability, scores.confusion, strict=False
        )
    ]
    benchmarks = [replace(candidate, verdict=BENCHMARK) for candidate in measured[n_ranked:]]
    if any(candidate.verdict == NOT_REJECTED for candidate in ranked):
        return [*sorted(ranked, key=lambda candidate: candidate.distance), *benchmarks]
    # Far from every model, the distance rewards the vaguest, and a probability reads as support.
    ranked = [replace(candidate, probability=np.nan) for candidate in ranked]
    return [*sorted(ranked, key=lambda c: np.nan_to_num(c.typical_gap, nan=np.inf)), *benchmarks]


def _how_fitted(fit: Fit) -> str:
    """The method, the priors and the other parameters, in one line."""
    parts = [fit.method, *(f"{name} ~ {prior}" for name, prior in fit.priors.items())]
    for name, value in parameters_of(fit.model).items():
        if name not in fit.draws and isinstance(value, Real | str):
            parts.append(f"{name}={value}")
    return ", ".join(parts)


def _records(table: pd.DataFrame) -> tuple[dict[Any, Any], ...]:
    return tuple(table.reset_index().to_dict("records"))
