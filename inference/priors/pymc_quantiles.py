"""The quantiles of a PyMC distribution, or of any expression in them."""

import sys
from contextlib import suppress
from typing import Any

import numpy as np

# Draws for a PyMC prior with no formula. A table's levels are then right to 0.05% and 0.2%.
DRAWS_AT_ONCE, DRAWS_ONE_BY_ONE = 2**20, 2**16


def is_pymc_variable(given: object) -> bool:
    """Whether this is a PyMC distribution or an expression in them. PyMC is not loaded for it."""
    tensor = sys.modules.get("pytensor.tensor")
    return tensor is not None and isinstance(given, tensor.TensorVariable)


def has_fixed_arguments(variable: Any) -> bool:
    """Whether it is one distribution, and neither an expression nor one with a random argument.

    PyMC's formulas hold such an argument at one draw, and so give the prior given that draw.
    """
    import pymc as pm
    from pymc.logprob.abstract import MeasurableOp
    from pytensor.graph.traversal import graph_inputs
    from pytensor.tensor.random.type import RandomType

    if variable.owner is None or not isinstance(variable.owner.op, MeasurableOp):
        return False
    try:
        density = pm.logp(variable, variable.type(), warn_rvs=False)
    except NotImplementedError:
        return False
    return not any(isinstance(root.type, RandomType) for root in graph_inputs([density]))


def tabulate(variable: Any, levels: np.ndarray, is_plain: bool) -> np.ndarray:
    """By formula if it `is_plain` and has one, and else from seeded draws."""
    import pymc as pm

    dtype = np.int64 if variable.dtype.startswith("int") else np.float64
    if is_plain:
        with suppress(NotImplementedError):
            return np.asarray(pm.icdf(variable, levels).eval(), dtype)
        many = pm.distributions.shape_utils.change_dist_size(variable, DRAWS_AT_ONCE)
        sample = pm.draw(many, random_seed=0)
    else:
        sample = pm.draw(variable, DRAWS_ONE_BY_ONE, random_seed=0)
    return np.sort(sample)[np.ceil(levels * len(sample)).astype(int) - 1].astype(dtype)
