"""A model as a `pm.Simulator`, in our PyMC model or the user's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_integer, require_number
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import warn
from ....datasets._utils.words import listing
from ....datasets.network import TemporalNetwork, require_network
from ....simulators.base import Model, as_model
from ....simulators.parallel.pools import Executor
from ....simulators.parallel.seeds import Seed, child_seed, root_seed
from ...declaration import declaration_of
from ...priors.prior import TABLE_LEVELS, Prior, described
from ...priors.pymc_quantiles import is_pymc_variable
from ...pymc_versions import import_pymc
from ..nuts.sampling import quiet_pymc
from .pilot import run_pilot
from .summaries import ScaledSummaries

EPSILON = 0.5  # widens a normal posterior by the root of 1 + EPSILON**2, or 12%
FAR = 1e100  # the summaries of a simulation that failed, which the kernel then rejects


def pymc_simulator(
    name: str,
    model: str | Model,
    net: TemporalNetwork,
    *,
    parameters: Mapping[str, Any],
    summaries: Any = None,
    epsilon: float = EPSILON,
    simulations: int = 1_500,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Any:
    """Observe `net` in the PyMC model being built, through a `pm.Simulator` with scaled summaries.

    Sample that model with `pm.sample_smc`.

    Parameters
    ----------
    name : str
        The name of the observed variable in the PyMC model.
    model : str or model
        The model of the market.
    net : TemporalNetwork
        The data.
    parameters : dict
        By name, a scalar PyMC variable, an expression in them, or a number. The other
        parameters keep the model's values.
    summaries : list of str or callable, optional
        The statistics to match, as for `interbank.fit`.
    epsilon : float
        The width of the kernel, in standard deviations of the summaries' noise.
    simulations : int
        The most that a pilot may run now, to scale the summaries.
    seed : int, optional
        Makes the result repeatable.
    workers, executor, progress
        Where the work runs and whether it shows its progress, as for `interbank.fit`.

    Returns
    -------
    pytensor.tensor.TensorVariable
        The observed `pm.Simulator` variable.

    Raises
    ------
    InputError
        If it is called outside a `with pm.Model():` block, or no parameter is a PyMC variable.

    Examples
    --------
    >>> import interbank as ib, pymc as pm
    >>> market = ib.MemoryModel(trades_per_period=300).simulate(n_banks=15, n_periods=2, seed=1)
    >>> with pm.Model() as mine:
    ...     w = pm.LogNormal("w", 0, 1)
    ...     _ = pymc_simulator("market", "memory", market, parameters={"w": w}, seed=1)
    >>> [variable.name for variable in mine.observed_RVs]
    ['market']
    """
    if import_pymc().Model.get_context(error_if_none=False) is None:
        raise InputError("Call pymc_simulator inside a `with pm.Model():` block.")
    model, net, seed = as_model(model), require_network(net), root_seed(seed)
    epsilon = require_number("epsilon", epsilon, above=0)
    budget = require_integer("simulations", simulations, at_least=250)
    variables = {key: value for key, value in parameters.items() if not isinstance(value, Real)}
    kept = {
        key: getattr(model, key) for key in declaration_of(model).priors if key not in parameters
    }
    if not variables or not all(isinstance(value, Real) for value in kept.values()):
        raise InputError(f"parameters needs a PyMC variable for {listing(kept) or 'one of them'}.")
    priors = {**kept, **parameters, **_marginal_priors(variables, child_seed(seed, 0))}
    running = {"workers": workers, "executor": executor, "progress": progress}
    # The pilot of a fit takes two fifths of its budget; here there is nothing else to pay for.
    pilot = run_pilot(model, net, priors, summaries, budget * 5 // 2, child_seed(seed, 1), running)
    warn(*pilot.warnings)
    return observe(name, Simulate(pilot.summaries, pilot.fit.priors), variables, epsilon)


def _marginal_priors(variables: Mapping[str, Any], seed: int) -> dict[str, Prior]:
    for name, variable in variables.items():
        if not is_pymc_variable(variable) or variable.ndim:
            raise InputError(f"parameters[{name!r}] must be a number or a scalar PyMC variable.")
    with quiet_pymc(compiled=False) as pm:
        drawn = [pm.draw(x, len(TABLE_LEVELS), random_seed=seed) for x in variables.values()]
    pairs = zip(variables, drawn, strict=True)
    return {name: described(Prior("", table=np.sort(x))) for name, x in pairs}


@dataclass(eq=False)
class Simulate:
    """The function that PyMC calls. Past its allowance, every proposal is rejected unseen."""

    summaries: ScaledSummaries
    priors: Mapping[str, Prior]
    allowance: float = math.inf
    calls: int = 0
    failures: int = 0

    def __call__(self, rng: np.random.Generator, *arguments: Any, size: Any = None) -> np.ndarray:
        self.calls += 1
        offsets = None
        if self.calls <= self.allowance:
            # PyMC appends the size to the parameters.
            values = {
                k: np.ravel(x)[0].item() for k, x in zip(self.priors, arguments, strict=False)
            }
            offsets = self.summaries(values, root_seed(rng))
            self.failures += offsets is None
        return np.full(self.summaries.size, FAR) if offsets is None else offsets


def observe(name: str, simulate: Simulate, variables: Mapping[str, Any], epsilon: float) -> Any:
    """Add the simulator to the current PyMC model. The data is at zero."""
    return import_pymc().Simulator(
        name,
        simulate,
        params=[variables[key] for key in simulate.priors],
        epsilon=epsilon,
        observed=np.zeros(simulate.summaries.size),
    )
