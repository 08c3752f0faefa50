"""Priors as PyMC variables."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..pymc_versions import import_pymc
from .prior import Prior

NORMAL_SCORES = np.linspace(-7.5, 7.5, 2**14 + 1)

_FAMILIES: dict[str, Callable[..., Any]] = {
    "uniform": lambda pm, name, low, high: pm.Uniform(name, low, high),
    "loguniform": lambda pm, name, low, high: pm.Deterministic(
        name, pm.math.exp(pm.Uniform(f"ln_{name}", math.log(low), math.log(high)))
    ),
    "normal": lambda pm, name, mean, sd: pm.Normal(name, mean, sd),
    "lognormal": lambda pm, name, mu, sigma: pm.LogNormal(name, mu, sigma),
    "halfnormal": lambda pm, name, sd: pm.HalfNormal(name, sd),
    "exponential": lambda pm, name, mean: pm.Exponential(name, 1 / mean),
    "gamma": lambda pm, name, shape, scale: pm.Gamma(name, shape, 1 / scale),
    "beta": lambda pm, name, a, b: pm.Beta(name, a, b),
}


def pymc_variable(name: str, prior: Prior) -> Any:
    """A variable of the current PyMC model that is distributed as `prior`."""
    pm = import_pymc()
    if prior.family in _FAMILIES:
        return _FAMILIES[prior.family](pm, name, *prior.arguments)
    if prior.table is not None and prior.source is not None and not prior.integer:
        # A copy, since PyMC names and keeps the variable that it is given.
        copy = pm.distributions.shape_utils.change_dist_size(prior.source, ())
        return pm.modelcontext(None).register_rv(copy, name)
    return pm.Deterministic(name, _quantile_at(pm.Normal(f"{name}_score"), prior))


def _quantile_at(score: Any, prior: Prior) -> Any:
    """Any prior is its quantile function applied to a normal score, which samplers move well in."""
    import pytensor.tensor as pt
    from scipy.special import ndtr, ndtri

    values = prior.quantile(ndtr(NORMAL_SCORES))
    if prior.integer:
        values = np.unique(values)
        return pt.constant(values)[pt.sum(score > ndtri(prior.cdf(values[:-1])))]
    position = (score - NORMAL_SCORES[0]) / (NORMAL_SCORES[1] - NORMAL_SCORES[0])
    position = pt.clip(position, 0, len(values) - 1.001)
    cell = pt.clip(position.astype("int64"), 0, len(values) - 2)
    return pt.constant(values)[cell] + (position - cell) * pt.constant(np.diff(values))[cell]
