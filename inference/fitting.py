"""`fit`: choosing the estimator for a model and a method."""

import importlib
import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from interbank.datasets.arguments import require_choice, require_integer, several
from interbank.datasets.errors import InputError, InterbankWarning, unknown
from interbank.datasets.network import TemporalNetwork, require_network
from interbank.inference.attempts import attempt
from interbank.inference.result import CCDF_POINTS, Fit, model_at
from interbank.simulators.model import Model, as_model, model_name
from interbank.simulators.seeds import Seed, root_seed
from interbank.validation.summaries import POINT_COLUMNS, Summaries

# For each method, the package whose module `estimate` holds `fit_<package>`.
GENERAL_METHODS = {"abc": "abc", "smc": "smc"}
# A model's first method is its default.
METHODS = {
    "memory": {**GENERAL_METHODS, "exact": "memory"},
    "fitness": dict.fromkeys(("variational", "kf-ssi", "n-ssi", "nuts"), "fitness")
    | GENERAL_METHODS,
}


def fit(
    model: str | Model,
    net: TemporalNetwork | pd.DataFrame,
    *,
    method: str | None = None,
    priors: Mapping[str, Any] | None = None,
    free: str | Iterable[str] = (),
    summaries: Any = None,
    simulations: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to a network.

    Args:
        model: a name, or a model that holds the values of the parameters not estimated.
        net: the data. A table of CCDF points (columns statistic, x and ccdf) with the option
            `n_banks` may stand in for it.
        method: "abc" (the default) or "smc" for any model; "exact" for the memory model;
            "variational" (its default), "kf-ssi", "n-ssi" or "nuts" for the fitness model.
        priors: by parameter, text such as "loguniform(0.1, 10)", or a SciPy or PyMC
            distribution. They add to the model's defaults. A number fixes the parameter, and
            "fixed" keeps the value that the model has.
        free: further parameters to estimate under their default priors.
        summaries: the statistics to match, as names or functions of a network.
        simulations: the most that may be run.
        options: those of the method, such as `checkpoint` for "abc" or `structure` for the
            fitness model.

    >>> import interbank as ib
    >>> market = ib.MemoryModel(w=1.0).simulate(n_banks=30, n_periods=3, seed=1)
    >>> estimate = ib.fit("memory", market, simulations=200, seed=1).summary().loc["w"]
    >>> bool(0.5 < estimate["median"] < 2)
    True
    """
    result = fit_quietly(
        model,
        net,
        method=method,
        priors=with_freed(priors, free),
        summaries=summaries,
        simulations=simulations,
        seed=seed,
        workers=workers,
        executor=executor,
        progress=progress,
        **options,
    )
    for text in result.warnings:
        warnings.warn(text, InterbankWarning, stacklevel=2)
    return result


def fit_quietly(model: str | Model, net: Any, *, method: str | None = None, **options: Any) -> Fit:
    """`fit` for callers that report the warnings themselves."""
    model = as_model(model)
    methods = METHODS.get(model_name(model), GENERAL_METHODS)
    method = next(iter(methods)) if method is None else method
    require_choice(f"method for the {model_name(model)} model", method, methods)
    module = importlib.import_module(f"interbank.inference.{methods[method]}.estimate")
    estimator = getattr(module, f"fit_{methods[method]}")
    if isinstance(net, pd.DataFrame):
        result = _fit_ccdf_points(estimator, model, net, method, options)
    elif require_network(net).n_trades:
        result = estimator(model, net, **_keywords(estimator, method, options))
    else:
        raise InputError("The network has no trades, so there is nothing to fit.")
    return result if methods[method] == "fitness" else replace(result, model=_at_medians(result))


def _at_medians(result: Fit) -> Model:
    """Or at the draw nearest to them, if a user's model allows no such combination."""
    draws, medians = result.draws, result.summary()["median"]
    values = {name: x.dtype.type(medians[name]).item() for name, x in draws.items()}
    if not isinstance(model := attempt(model_at, result.model, values), str):
        return model
    return result.draw_model(int(((draws.rank(pct=True) - 0.5) ** 2).sum(axis=1).argmin()))


def with_freed(priors: Any, free: str | Iterable[str] | None) -> Any:
    """The priors, with the default one asked for each parameter in `free`."""
    if isinstance(free, Mapping):
        raise InputError("free takes names, as in free=['window']. Give their priors in priors=.")
    freed = dict.fromkeys(several(free or ()), "default")
    if not freed:
        return priors
    merged = freed | dict(priors or {})
    for name in freed:
        if isinstance(value := merged[name], Real) or (isinstance(value, str) and value == "fixed"):
            raise InputError(f"{name} is both freed and fixed. Leave out one or the other.")
    return merged


def _keywords(estimator: Callable[..., Fit], method: str, given: dict[str, Any]) -> dict[str, Any]:
    """The options that the estimator takes. Any other that was set is refused."""
    accepted = list(inspect.signature(estimator).parameters)[2:]
    keywords = {name: value for name, value in given.items() if value is not None}
    # A checkpoint remembers its seed, so that a run begun without one can resume.
    if "checkpoint" not in keywords:
        keywords["seed"] = root_seed(given.get("seed"))
    if "method" in accepted:
        keywords["method"] = method
    for name in [name for name in keywords if name not in accepted]:
        if name not in ("workers", "executor", "progress"):  # they never change a result
            raise unknown(f"option of the method {method}", name, accepted)
        del keywords[name]
    return keywords


def _fit_ccdf_points(
    estimator: Callable[..., Fit],
    model: Model,
    table: pd.DataFrame,
    method: str,
    options: dict[str, Any],
) -> Fit:
    summaries = Summaries.of_ccdf_points(table)
    if options.get("n_banks") is None or options.get("summaries") is not None:
        raise InputError("With a table of CCDF points, give n_banks and no summaries.")
    n_banks = require_integer("n_banks", options.pop("n_banks"), at_least=2)
    none = np.empty(0, int)
    market = TemporalNetwork.from_codes(none, none, none, banks=n_banks, periods=1)
    keywords = _keywords(estimator, method, options | {"summaries": summaries})
    result = estimator(model, market, **keywords)
    points = table[list(POINT_COLUMNS)].astype({"statistic": object, "x": float, "ccdf": float})
    return replace(
        result, groups={**result.groups, CCDF_POINTS: points.reset_index(drop=True).to_xarray()}
    )
