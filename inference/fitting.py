"""`fit`: choosing the estimator for a model and a method."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, cast, overload

import pandas as pd

from ..datasets._utils.arguments import require_choice, require_integer, several
from ..datasets._utils.errors import InputError, unknown
from ..datasets._utils.notices import InterbankWarning, ModelWarning, Notice, warn
from ..datasets.network import TemporalNetwork, require_network
from ..simulators.base import Model, as_model, empty_market, model_name, warnings_of_seed
from ..simulators.parallel.progress import alive
from ..simulators.parallel.seeds import Seed, root_seed
from ..validation.goodness.summaries import POINT_COLUMNS, Summaries
from ..validation.incomplete_periods import warning_of_incomplete_periods
from ..validation.statistics.registry import StatisticLike
from .declaration import Method, declaration_of
from .estimate import CCDF_POINTS, model_at
from .failures import FailedRun, result_or_failure
from .methods.abc.estimate import ABC
from .methods.smc.estimate import SMC
from .result import Fit

if TYPE_CHECKING:
    from ..simulators.models.fitness.model import FitnessModel
    from ..simulators.models.relationship.model import RelationshipModel
    from .models.fitness.result import FitnessFit
    from .models.pricing.result import PricingFit
    from .models.relationship.result import RelationshipFit

GENERAL_METHODS = {"abc": ABC, "smc": SMC}
DEFAULT_MODELS = ("memory", "relationship")


def methods_of(model: str | Model) -> dict[str, Method]:
    """The ways to fit a model, by name, with its default first."""
    declared = declaration_of(model)
    methods = {**declared.methods, **GENERAL_METHODS}
    return {declared.default_method: methods[declared.default_method], **methods}


def default_model(net: TemporalNetwork) -> tuple[str, str]:
    """The model to fit where none is named, and why it is not the first choice, if it is not."""
    first, otherwise = DEFAULT_MODELS
    try:
        declaration_of(first).prepare(as_model(first), net)
    except InputError as error:
        return otherwise, str(error)
    return first, ""


# These tell an editor which fits have further methods, such as `forecast`.
@overload
def fit(
    model: Literal["fitness"] | FitnessModel,
    net: TemporalNetwork,
    *,
    method: Literal["variational", "nuts", "n-ssi", "kf-ssi"] | None = None,
    **options: Any,
) -> FitnessFit: ...
@overload
def fit(
    model: Literal["relationship"] | RelationshipModel,
    net: TemporalNetwork,
    *,
    method: None = None,
    **options: Any,
) -> RelationshipFit: ...
@overload
def fit(
    model: Literal["pricing"], net: TemporalNetwork, *, method: None = None, **options: Any
) -> PricingFit: ...
@overload
def fit(
    model: str | Model,
    net: TemporalNetwork | pd.DataFrame,
    *,
    method: str | None = None,
    priors: Mapping[str, Any] | None = None,
    free: str | Iterable[str] = (),
    summaries: StatisticLike | Iterable[StatisticLike] | None = None,
    simulations: int | None = None,
    max_banks: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Fit: ...
def fit(
    model: str | Model,
    net: TemporalNetwork | pd.DataFrame,
    *,
    method: str | None = None,
    priors: Mapping[str, Any] | None = None,
    free: str | Iterable[str] = (),
    summaries: StatisticLike | Iterable[StatisticLike] | None = None,
    simulations: int | None = None,
    max_banks: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to a network.

    Parameters
    ----------
    model : str or model
        A name such as "memory", or a model that holds the values of the parameters that are not
        estimated.
    net : TemporalNetwork or pandas.DataFrame
        The data. Published points of a degree distribution (columns `statistic`, `x` and `ccdf`)
        may stand in for it, with the option `n_banks`.
    method : str, optional
        "abc" or "smc" fit any model by simulation, and some models have faster or sharper methods
        of their own, such as "exact" for the memory model. Each model's page names its default.
    priors : dict, optional
        By parameter: text such as "loguniform(0.1, 10)", or a SciPy or PyMC distribution. They
        add to the model's defaults. A number fixes the parameter, and "fixed" keeps the value
        that the model has.
    free : str or list of str
        Further parameters to estimate under their default priors.
    summaries : list of str or callable, optional
        The statistics to match, as names or as functions of a network.
    simulations : int, optional
        The most simulations that may be run.
    max_banks : int, optional
        Replaces the model's limit on the number of banks, beyond which a fit is refused at once.
    seed : int, optional
        Makes the result repeatable. Without it one is drawn, and kept as `fit.seed`.
    workers : int, optional
        The number of local processes. By default every core is used once the work is long enough
        to gain. The result is the same for any number.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the simulations in place of the local processes.
    progress : bool, optional
        Whether to show progress.
    **options
        Those of the method, such as `checkpoint` for "abc" or `structure` for the fitness model.

    Returns
    -------
    Fit
        The estimate with its uncertainty. Print it, and read its `warnings` before its numbers.

    Raises
    ------
    InputError
        If the model does not apply to the data, or an option is not one of the method's.

    Examples
    --------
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
        max_banks=max_banks,
        seed=seed,
        workers=workers,
        executor=executor,
        progress=progress,
        **options,
    )
    warn(*result.warnings)
    if executor is not None and "executor" not in methods_of(result.model)[result.method].options:
        text = f"The method {result.method} ran on this machine: it cannot use an executor."
        warn(Notice(text, InterbankWarning, "executor_not_used"))
    return result


def fit_quietly(
    model: str | Model,
    net: Any,
    *,
    method: str | None = None,
    max_banks: int | None = None,
    **options: Any,
) -> Fit:
    """`fit` for callers that report the warnings themselves."""
    model = as_model(model)
    methods = methods_of(model)
    name = next(iter(methods)) if method is None else method
    require_choice(f"method for the {model_name(model)} model", name, methods)
    notices = _of_changed_model(model, name)
    if isinstance(net, pd.DataFrame):
        result = _fit_ccdf_points(methods[name], name, model, net, options)
    elif require_network(net).n_trades:
        _require_within_limit(model, net, max_banks)
        with alive(f"Fitting the {model_name(model)} model", options.get("progress")):
            result = _estimate(methods[name], name, model, net, options)
        notices += warning_of_incomplete_periods(net)
    else:
        raise InputError("The network has no trades, so there is nothing to fit.")
    found = result.model if methods[name].sets_model else _at_medians(result)
    notices += warnings_of_seed(found, result.data)
    return replace(result, model=found, warnings=(*notices, *result.warnings))


def _require_within_limit(model: Model, net: TemporalNetwork, max_banks: int | None) -> None:
    """Refuse at once a fit that would run for hours, or out of memory."""
    if max_banks is None:
        max_banks = declaration_of(model).max_banks or net.n_banks
    if net.n_banks > require_integer("max_banks", max_banks, at_least=1):
        raise InputError(
            f"The {model_name(model)} model is limited to {max_banks:,} banks, and the data has "
            f"{net.n_banks:,}. Keep fewer banks, or, if you have the time and the memory, raise "
            f"the limit with max_banks={net.n_banks} (--max-banks {net.n_banks})."
        )


def _of_changed_model(model: Model, method: str) -> list[str]:
    """A subclass inherits its parent's likelihood, which knows nothing of a new `simulate`."""
    declared = declaration_of(model)
    parent: Any = declared.model_class
    if method not in declared.methods or type(model).simulate is parent.simulate:
        return []
    text = (
        f"{model_name(model)} has a simulate of its own, but the method {method} uses the "
        f"likelihood of {parent.__name__}. If the two simulate differently, use the method abc."
    )
    return [Notice(text, ModelWarning, "inherited_likelihood")]


def _at_medians(result: Fit) -> Model:
    """Or at the draw nearest to them, if a user's model allows no such combination."""
    draws, medians = result.draws, result.summary()["median"]
    values = {name: x.dtype.type(medians[name]).item() for name, x in draws.items()}
    if not isinstance(model := result_or_failure(model_at, result, values), FailedRun):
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


def _estimate(
    method: Method, method_name: str, model: Model, net: TemporalNetwork, given: dict[str, Any]
) -> Fit:
    """Run the estimator with the options that it takes. Any other that was set is refused."""
    accepted = method.options
    keywords = {name: value for name, value in given.items() if value is not None}
    # A checkpoint remembers its seed, so that a run begun without one can resume.
    if "checkpoint" not in keywords:
        keywords["seed"] = root_seed(given.get("seed"))
    if "method" in accepted:
        keywords["method"] = method_name
    for name in [name for name in keywords if name not in accepted]:
        if name not in ("workers", "executor", "progress"):  # they never change a result
            raise unknown(f"option of the method {method_name}", name, accepted)
        del keywords[name]
    return cast(Fit, method.estimator(model, net, **keywords))


def _fit_ccdf_points(
    method: Method, method_name: str, model: Model, table: pd.DataFrame, options: dict[str, Any]
) -> Fit:
    summaries = Summaries.of_ccdf_points(table)
    if options.get("n_banks") is None or options.get("summaries") is not None:
        raise InputError("With a table of CCDF points, give n_banks and no summaries.")
    n_banks = require_integer("n_banks", options.pop("n_banks"), at_least=2)
    market = empty_market(n_banks, 1)
    result = _estimate(method, method_name, model, market, options | {"summaries": summaries})
    points = table[list(POINT_COLUMNS)].astype({"statistic": object, "x": float, "ccdf": float})
    return replace(
        result, groups={**result.groups, CCDF_POINTS: points.reset_index(drop=True).to_xarray()}
    )
