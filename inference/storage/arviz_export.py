"""A fit as ArviZ groups."""

from typing import Any

import numpy as np
import xarray as xr

from ...simulators.parallel.seeds import generator
from ..estimate import Estimate
from ..evaluation.predictive import Predictive
from ..pymc_versions import to_inference_data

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
        observed[name] = dims, predictive.observed[name]
        simulated[name] = dims, np.array([predictive.simulated[name]])
    periods = {"period": list(predictive.periods)}
    groups = {
        **fit.groups,
        "posterior": posterior_dataset(fit),
        "posterior_predictive": _by_draw(simulated).assign_coords(periods),
        "observed_data": xr.Dataset(observed, periods),
    }
    if priors := {name: prior for name, prior in fit.priors.items() if name in fit.draws}:
        levels = generator(predictive.seed).random((len(priors), 1, PRIOR_DRAWS))
        pairs = zip(priors.items(), levels, strict=True)
        groups["prior"] = _by_draw({name: ((), p.quantile(level)) for (name, p), level in pairs})
    return to_inference_data(groups)


def _by_draw(variables: dict[str, Any]) -> xr.Dataset:
    dataset = xr.Dataset({k: (("chain", "draw", *dims), v) for k, (dims, v) in variables.items()})
    present = [dim for dim in ("chain", "draw") if dim in dataset.sizes]
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in present})
