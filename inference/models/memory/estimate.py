"""The exact posterior of the memory model, by NUTS on its closed-form likelihood."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ....datasets._utils.arguments import require_choice, require_integer, require_number
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import DataWarning, InterpretationWarning, Notice
from ....datasets._utils.words import counted
from ....datasets.network import TemporalNetwork
from ....datasets.repeats import repeats_notice
from ....simulators.models.memory.model import MemoryModel, ignored_settings
from ....simulators.parallel.seeds import Seed, root_seed
from ...dimensions import Dimension
from ...methods.nuts.sampling import NutsRun, quiet_pymc, sample_nuts
from ...methods.problem import resolve_priors
from ...priors.diagnostics import prior_warnings
from ...priors.prior import Prior, as_prior
from ...priors.pymc_variables import pymc_variable
from ...pymc_versions import SAMPLE_DIMS
from ...result import Fit
from ...robust import ROBUST
from .choices import scored_choices
from .jackknife import jackknife
from .likelihood import Likelihood, gathered
from .smoothing import SmoothedIndex

MANY_TIES = 0.1
RANGES = {"w": (0, np.inf), "reciprocity": (0, 1), "step_sd": (0, np.inf)}
DEFAULT_STEP_SD = "halfnormal(1)"
MOVES_WITH_VOLUME = Notice(
    "w is counted in trades, so it moves with the volume of trading even where relationships stay "
    "the same. To see whether they changed, use interbank.changes (interbank changes).",
    InterpretationWarning,
    "w_moves_with_volume",
)


def fit_memory(
    model: MemoryModel,
    net: TemporalNetwork,
    *,
    priors: Mapping[str, Any] | None = None,
    warm_up: int = 0,
    w_by_period: bool = False,
    step_sd: Any = None,
    draws: int = 1000,
    tune: int = 400,
    chains: int = 4,
    target_accept: float = 0.8,
    seed: Seed = None,
    progress: bool | None = None,
) -> Fit:
    """Fit `w`, and `reciprocity` if it has a prior, to single trades in time order.

    Parameters
    ----------
    warm_up
        How many periods at the start are remembered but not scored, for data that begins when the
        banks already knew each other.
    w_by_period
        Let ln w follow a Gaussian random walk. The prior of `w` is then that of its geometric mean
        over the trades.
    step_sd
        The standard deviation of that walk's steps, or its prior.
    draws, tune, chains, target_accept
        As in PyMC. The first two are for each chain.
    """
    seed = root_seed(seed)
    model, free = resolve_priors(model, net, priors)
    step = _step_sd(w_by_period, step_sd, free, net)
    estimated = free | ({"step_sd": step} if isinstance(step, Prior) else {})
    for name, prior in estimated.items():
        _require_estimable(name, prior)
    warm_up, fixed_w = _warm_up(warm_up, net), None if "w" in free else _one_w(model)
    choices = scored_choices(model, net, "reciprocity" in free, warm_up)
    likelihood = gathered(choices, net.offsets, "reciprocity" in free)
    if not likelihood.weights.size:
        raise InputError(
            "No bank in this data ever chooses with an earlier partner on offer, so it says "
            "nothing about memory. Use more trades, longer periods or a longer window."
        )
    settings: dict[str, Any] = {
        "draws": draws,
        "tune": tune,
        "chains": chains,
        "target_accept": target_accept,
    }
    sampler = {**settings, "seed": seed, "progress": progress}
    if step is None:
        fixed = {} if fixed_w is None else {"w": fixed_w}
        run = _sample(partial(likelihood.pooled().density, **fixed), free, sampler)
    else:
        run = _sample_index(likelihood, net, warm_up, free, step, sampler)
        settings |= {"w_by_period": True, "step_sd": str(step)}
    settings |= {"warm_up": warm_up} if warm_up else {}
    table = run.draws
    estimates = table.drop(columns=["mean_w", "step_sd"], errors="ignore")
    by_period = _log_likelihood(likelihood, run.posterior, model, net)
    groups = {
        "log_likelihood": by_period.isel(period=slice(warm_up, None)),
        "sample_stats": run.sample_stats,
        ROBUST: jackknife(
            model,
            net,
            free,
            {str(name): column.median() for name, column in estimates.items()},
            warm_up=warm_up,
            fixed_w=fixed_w,
            step_sd=table["step_sd"].median() if isinstance(step, Prior) else step,
        ),
    }
    if step is not None:
        groups["smoothing"] = run.posterior.drop_vars([*free, "period"])
    return Fit(
        model=model,
        data=net,
        method="exact",
        draws=estimates,
        seed=seed,
        warnings=(
            *run.warnings,
            *prior_warnings(table.rename(columns={"mean_w": "w"}), free),
            *_tie_warnings(net),
            *cautions(model, net),
            *([] if step is None else [MOVES_WITH_VOLUME]),
        ),
        priors=free,
        settings=settings,
        groups=groups,
        dimensions={} if step is None else {"w": Dimension("period", net.periods)},
        n_chains=run.posterior.sizes["chain"],
    )


def _warm_up(given: Any, net: TemporalNetwork) -> int:
    warm_up = require_integer("warm_up", given, at_least=0)
    if warm_up >= net.n_periods:
        raise InputError(
            f"warm_up={warm_up} leaves none of the data's {counted(net.n_periods, 'period')} to "
            "fit. Use a shorter warm-up, or shorter periods."
        )
    return warm_up


def _one_w(model: MemoryModel) -> float:
    if not isinstance(model.w, float):
        raise InputError(
            "The exact method can hold w fixed only at one number. Give it one, or estimate a w "
            "for each period with w_by_period=True."
        )
    return model.w


def _step_sd(
    w_by_period: bool, given: Any, free: Mapping[str, Prior], net: TemporalNetwork
) -> Prior | float | None:
    require_choice("w_by_period", w_by_period, (True, False))
    if not w_by_period:
        if given is not None:
            raise InputError("step_sd smooths w over the periods, so it needs w_by_period=True.")
        return None
    if "w" not in free:
        raise InputError("With w_by_period=True, give w a prior and not a fixed value.")
    if net.n_periods < 2:
        raise InputError("w_by_period=True needs at least two periods. Use shorter periods.")
    if isinstance(given, Real):
        return require_number("step_sd", given, above=0)
    return as_prior(DEFAULT_STEP_SD if given is None else given, "step_sd")


def _require_estimable(name: str, prior: Prior) -> None:
    if name not in RANGES:
        raise InputError(
            f"The exact method estimates w and reciprocity, not {name}. Fit once for each value "
            "of it, and rank the fits with interbank.compare_loo."
        )
    low, high = RANGES[name]
    least, most = prior.quantile(np.array([1e-9, 1 - 1e-9]))
    if prior.integer or least < low or most > high:
        allowed = "above 0" if high == np.inf else f"from {low} to {high}"
        raise InputError(
            f"The exact method needs a continuous prior for {name}, on values {allowed}; "
            f"got {prior.text}."
        )


def _sample(
    density: Any, priors: Mapping[str, Prior], sampler: Mapping[str, Any], n_scores: int = 0
) -> NutsRun:
    with quiet_pymc(compiled=False) as pm, pm.Model(check_bounds=False) as model:
        from ...methods.nuts.numpy_density import log_density

        variables = {name: pymc_variable(name, prior) for name, prior in priors.items()}
        if n_scores:
            variables["scores"] = pm.Flat("scores", shape=n_scores)
        pm.Potential("trades", log_density(density, variables))
    run = sample_nuts(model, var_names=list(variables), compiled=False, from_mode=True, **sampler)
    return replace(run, posterior=run.posterior[list(variables)])


def _sample_index(
    likelihood: Likelihood,
    net: TemporalNetwork,
    warm_up: int,
    free: Mapping[str, Prior],
    step: Prior | float,
    sampler: Mapping[str, Any],
) -> NutsRun:
    index = SmoothedIndex(likelihood, trades=np.diff(net.offsets.clip(net.offsets[warm_up])))
    priors = {"mean_w" if name == "w" else name: prior for name, prior in free.items()}
    if isinstance(step, Prior):
        run = _sample(index.density, priors | {"step_sd": step}, sampler, net.n_periods - 1)
    else:
        run = _sample(partial(index.density, step_sd=step), priors, sampler, net.n_periods - 1)
    drawn = run.posterior
    w = index.w(drawn["mean_w"], drawn.get("step_sd", step), drawn["scores"].to_numpy())
    by_period = xr.Dataset({"w": ((*SAMPLE_DIMS, "period"), w)}, {"period": list(net.periods)})
    return replace(run, posterior=by_period.merge(drawn.drop_dims(drawn["scores"].dims[-1])))


def _log_likelihood(
    likelihood: Likelihood, posterior: xr.Dataset, model: MemoryModel, net: TemporalNetwork
) -> xr.Dataset:
    shape = tuple(posterior.sizes[dim] for dim in SAMPLE_DIMS)
    w = posterior["w"].to_numpy() if "w" in posterior else np.full(shape, model.w)
    reciprocity = posterior["reciprocity"].to_numpy() if "reciprocity" in posterior else None
    values = np.empty((*shape, net.n_periods))
    for at in np.ndindex(shape):
        values[at] = likelihood.by_period(w[at], None if reciprocity is None else reciprocity[at])
    coords = {**{dim: posterior[dim] for dim in SAMPLE_DIMS}, "period": list(net.periods)}
    return xr.Dataset({"trades": ((*SAMPLE_DIMS, "period"), values)}, coords)


def cautions(model: MemoryModel, net: TemporalNetwork, free: Collection[str] = ()) -> list[str]:
    """What any fit of the model must say. A rollover looks like a choice of the same partner."""
    repeats = repeats_notice(net)
    return [*ignored_settings(model, net, free), *([repeats] if repeats else [])]


def _tie_warnings(net: TemporalNetwork) -> list[str]:
    if net.tied_share <= MANY_TIES:
        return []
    text = (
        f"{net.tied_share:.0%} of the trades share their timestamp with the one before, and were "
        "taken in the order of the file. The exact likelihood depends on that order: if it is "
        "not the true one, compare with method='abc', which does not."
    )
    return [Notice(text, DataWarning, "tied_times")]
