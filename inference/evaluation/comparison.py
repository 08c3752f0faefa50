"""Comparing models on statistics that none of them was fitted to."""

import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_integer, several
from ...datasets._utils.errors import InputError, InterbankWarning
from ...datasets._utils.words import listing
from ...datasets.network import TemporalNetwork, require_network, size_in_words
from ...simulators.base import as_model, model_name, parameters_of, underlying
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, root_seed
from ...simulators.registry import SHIPPED
from ...validation.statistics.registry import resolve
from ...validation.statistics.statistic import Statistic, values_of
from ..declaration import declaration_of
from ..fitting import fit_quietly, methods_of
from ..methods.abc.estimate import SMALLEST_BUDGET
from ..models.fitness.panel import UNDIRECTED
from ..result import CHECK_SIMULATIONS, Fit
from .model_scores import score_models
from .predictive import JOINT, LEVEL, Predictive
from .replicates import not_held_out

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
ALL_REJECTED = "Every model is rejected"
NOT_APPLICABLE = "does not apply"
TAKEN_FOR = "taken_for_"


def compare(
    models: Iterable[Any] | Mapping[str, Any] | None,
    net: TemporalNetwork,
    *,
    statistics: Any = None,
    simulations: int | None = None,
    check_simulations: int = CHECK_SIMULATIONS,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Fit several models to one network, and rank them on the same held-out statistics.

    Args:
        models: names, models, or fits to this network; a dict gives them names of your own.
            None means all five. Each is fitted under its default priors, whatever values it
            holds: for other priors, or a model of your own, pass its fit.
        statistics: names or functions to score on. Those that any model was fitted to are
            left out.
        simulations: the budget of each ABC fit.
        check_simulations: the networks simulated from each fitted model.

    Returns:
        A row for each model, best first: the predictive `distance`, the ABC `probability`
        among these models, the `p_value` of the joint test with its `verdict`, a `note`, and the
        confusion matrix: `taken_for_X` is the share of the row's simulations classed as X.
        `attrs` holds the `headline`, and the `statistics`, `estimates` and `warnings` behind it.
    """
    require_network(net)
    running: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
    Runner(**running)  # bad settings are the caller's error, not a reason against each model
    draws = require_integer("check_simulations", check_simulations, at_least=40)
    if simulations is not None:
        require_integer("simulations", simulations, at_least=SMALLEST_BUDGET)
    root, candidates = root_seed(seed), resolve(HELD_OUT if statistics is None else statistics)
    fits, reasons = {}, {}
    named = _by_name(models, net)
    for name, model in named.items():
        try:
            fits[name] = _fitted(model, net, simulations, child_seed(root, 0), running)
        except InputError as error:
            reasons[name] = str(error)
    if not fits:
        because = " ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"None of the models applies to this data. {because}")
    held_out = _held_out(candidates, fits, net, say_so=statistics is not None)
    predictives = {
        name: fit.predictive(held_out, simulations=draws, seed=child_seed(root, 1), **running)
        for name, fit in fits.items()
    }
    checks = {name: predictive.table() for name, predictive in predictives.items()}
    table = _table(predictives, checks, fits, reasons)
    table.attrs = {
        "headline": _headline(table),
        "statistics": _records({name: check.drop(JOINT) for name, check in checks.items()}),
        "estimates": _records({name: fit.summary() for name, fit in fits.items()}),
        "models": {name: _how_fitted(fit) for name, fit in fits.items()},
        "descriptions": {k: declaration_of(underlying(m)).description for k, m in named.items()},
        "warnings": {name: list(fit.warnings) for name, fit in fits.items()},
        "data": {"size": size_in_words(net), "notes": net.notes, "fingerprint": net.fingerprint()},
        "settings": {"seed": root, "simulations": simulations, "check_simulations": draws},
    }
    if (table["verdict"] != "not rejected").all():
        warnings.warn(table.attrs["headline"], InterbankWarning, stacklevel=2)
    return table


def _by_name(models: Any, net: TemporalNetwork) -> dict[str, Any]:
    if not isinstance(models, Mapping):
        listed = list(SHIPPED) if models is None else several(models)
        names = [model_name(m.model if isinstance(m, Fit) else as_model(m)) for m in listed]
        if len(set(names)) < len(names):
            raise InputError("Two of the models have the same name. Pass a dict that names each.")
        models = dict(zip(names, listed, strict=True))
    if len(models) < 2:
        raise InputError("compare needs a list of at least two models.")
    for name, model in models.items():
        if isinstance(model, Fit) and model.data != net:
            why = f" {UNDIRECTED}" if UNDIRECTED in model.data.notes else ""
            raise InputError(
                f"The fit {name} is to other data.{why} Compare fits to the same network."
            )
    return {str(name): as_model(model) for name, model in models.items()}


def _fitted(
    model: Any, net: TemporalNetwork, simulations: int | None, seed: int, running: dict[str, Any]
) -> Fit:
    if isinstance(model, Fit):
        return model
    if "simulations" not in next(iter(methods_of(model).values())).options:
        simulations = None
    fit = fit_quietly(model, net, simulations=simulations, seed=seed, **running)
    if fit.data is not net:
        raise InputError("The model is undirected, and the data has one-way links.")
    return fit


def _held_out(
    candidates: list[Statistic], fits: dict[str, Fit], net: TemporalNetwork, say_so: bool
) -> list[Statistic]:
    fitted = {name for fit in fits.values() for name in (*fit.fitted, *not_held_out(fit))}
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
        warnings.warn(
            f"Not scored, as each {why}: {listing(left)}.", InterbankWarning, stacklevel=3
        )
    return kept


def _table(
    predictives: dict[str, Predictive],
    checks: dict[str, pd.DataFrame],
    fits: dict[str, Fit],
    reasons: dict[str, str],
) -> pd.DataFrame:
    vectors = [predictive.unfitted() for predictive in predictives.values()]
    fewest = min(len(simulated) for _, simulated in vectors)  # some may have failed
    scores = score_models(vectors[0][0], [simulated[:fewest] for _, simulated in vectors])
    rows: dict[str, dict[str, Any]] = {}
    for k, (name, check) in enumerate(checks.items()):
        p_value = check.loc[JOINT, "p_value"]
        missed = check.index[check["p_value"] <= LEVEL].drop(JOINT, errors="ignore")
        notes = [f"Misses {listing(missed, 4)}."] if len(missed) else []
        lacking = check.index[check["mean"].isna() & check["observed"].notna()]
        notes += [f"Cannot produce {listing(lacking, 4)}."] * bool(len(lacking))
        notes += [f"Its fit has {len(fits[name].warnings)} warning(s)."] * bool(fits[name].warnings)
        rows[name] = {
            "distance": scores.distance[k],
            "probability": scores.probability[k],
            "p_value": p_value,
            "verdict": "not rejected" if p_value > LEVEL and lacking.empty else "rejected",
            "note": " ".join(notes),
            **{TAKEN_FOR + other: x for other, x in zip(checks, scores.confusion[k], strict=True)},
        }
    rows |= {name: {"verdict": NOT_APPLICABLE, "note": reason} for name, reason in reasons.items()}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"))
    return table.sort_values("distance", kind="stable")


def _headline(table: pd.DataFrame) -> str:
    best, standing = table.index[0], list(table.index[table["verdict"] == "not rejected"])
    if (table["verdict"] != NOT_APPLICABLE).sum() == 1:
        outcome = f"The {best} model is not rejected." if standing else f"{ALL_REJECTED}."
        return f"{outcome} Only the {best} model could be fitted, so nothing was compared."
    if not standing:
        return (
            f"{ALL_REJECTED}: none reproduces the held-out statistics, taken together. "
            f"The {best} model comes closest, which does not make it the market's mechanism."
        )
    if standing == [best]:
        return f"The {best} model describes the data best, and is the only one not rejected."
    if best not in standing:
        return f"The {best} model comes closest but is rejected. Not rejected: {listing(standing)}."
    return (
        f"The {best} model comes closest, but the data does not rule out {listing(standing[1:])}."
    )


def _how_fitted(fit: Fit) -> str:
    """The method, the priors and the other parameters, in one line."""
    parts = [fit.method, *(f"{name} ~ {prior}" for name, prior in fit.priors.items())]
    for name, value in parameters_of(fit.model).items():
        if name not in fit.draws and isinstance(value, Real | str):
            parts.append(f"{name}={value}")
    return ", ".join(parts)


def _records(tables: dict[str, pd.DataFrame]) -> list[dict[Any, Any]]:
    return pd.concat(tables, names=["model"]).reset_index().to_dict("records")
