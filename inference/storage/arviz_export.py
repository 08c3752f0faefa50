"""A fit as ArviZ groups."""

from typing import Any

import numpy as np
import xarray as xr

from ...simulators.parallel.seeds import generator
from ..checks.predictive import Predictive
from ..declaration import declaration_of
from ..estimate import Estimate
from ..pymc_versions import can_draw_predictions, to_inference_data

PRIOR_DRAWS = 2000


def posterior_dataset(fit: Estimate) -> xr.Dataset:
    """The draws, by chain and draw."""
    shape = (fit.n_chains, -1)
    return _by_draw({str(k): ((), v.to_numpy().reshape(shape)) for k, v in fit.draws.items()})


def export(fit: Estimate, predictive: Predictive) -> Any:
    """An `InferenceData` under ArviZ 0.x, and a `DataTree` under ArviZ 1."""
    observed, simulated = {}, {}
    for statistic in predictive.statistics:
        name = statistic.name
        if statistic.kind == "sample" or np.isnan(predictive.observed[name]).all():
            continue
        dims = ("period",) if statistic.kind == "per_period" else (f"{name}_entry",)
        values = _as_counts(np.array([predictive.observed[name], *predictive.simulated[name]]))
        observed[name], simulated[name] = (dims, values[0]), (dims, values[None, 1:])
    periods = {"period": list(predictive.periods)}
    data, predictions = xr.Dataset(observed, periods), _by_draw(simulated).assign_coords(periods)
    aside = [name for name in observed if not can_draw_predictions(data[name], predictions[name])]
    groups = {
        **fit.groups,
        "posterior": posterior_dataset(fit),
        "prior": _prior_dataset(fit, generator(predictive.seed)),
        "posterior_predictive": predictions.drop_vars(aside),
        "observed_data": data.drop_vars(aside),
    }
    if aside:
        groups |= {"predictions": predictions[aside], "predictions_constant_data": data[aside]}
    return to_inference_data(groups)


def _as_counts(values: np.ndarray) -> np.ndarray:
    """Whole numbers as integers, which ArviZ draws as histograms."""
    are_whole = ((values == np.round(values)) & (np.abs(values) < 2**31)).all()
    return values.astype(np.int64) if are_whole else values


def _prior_dataset(fit: Estimate, rng: np.random.Generator) -> xr.Dataset:
    """ArviZ needs every parameter here. One that has no prior is NaN, which it does not draw."""
    drawn = dict.fromkeys(map(str, fit.draws), np.full(PRIOR_DRAWS, np.nan))
    drawn |= {k: x.quantile(rng.random(PRIOR_DRAWS)) for k, x in fit.priors.items() if k in drawn}
    method = declaration_of(fit.model).methods.get(fit.method)
    if method and method.prior_draws:
        further = method.prior_draws(fit, PRIOR_DRAWS, rng)
        drawn |= {name: further[name].to_numpy() for name in drawn if name in further}
    return _by_draw({name: ((), values[None]) for name, values in drawn.items()})


def _by_draw(variables: dict[str, Any]) -> xr.Dataset:
    dataset = xr.Dataset({k: (("chain", "draw", *dims), v) for k, (dims, v) in variables.items()})
    present = [dim for dim in ("chain", "draw") if dim in dataset.sizes]
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in present})
