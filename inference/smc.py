"""Any model inside PyMC: as a `pm.Simulator` of the user's, or fitted by PyMC's SMC-ABC."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from interbank.datasets.arguments import require_integer, require_number
from interbank.datasets.errors import InputError, InterbankWarning
from interbank.datasets.network import TemporalNetwork, require_network
from interbank.datasets.wording import listing
from interbank.inference.abc.rounds import fit_abc
from interbank.inference.arviz_compat import SAMPLE_DIMS, convergence, group_of, import_pymc
from interbank.inference.diagnostics import prior_warnings
from interbank.inference.fit import Fit
from interbank.inference.nuts import quiet_pymc
from interbank.inference.priors import TABLE_LEVELS, Prior
from interbank.inference.problem import build_problem
from interbank.inference.pymc_priors import pymc_variable
from interbank.inference.recipes import recipe_for
from interbank.inference.smc_summaries import ScaledSummaries, scale_summaries
from interbank.simulators.model import Model, as_model
from interbank.simulators.runner import Runner
from interbank.simulators.seeds import Seed, child_seed, child_seeds, root_seed

BUDGET, SMALLEST_BUDGET = 20_000, 1_000
EPSILON = 0.5  # widens a normal posterior by the root of 1 + EPSILON**2, or 12%
FAR = 1e100  # the summaries of a simulation that failed, which the kernel then rejects
FEWEST_PARTICLES = 20
FEWEST_DISTINCT = 50
LARGEST_R_HAT = 1.1


def fit_smc(
    model: Model,
    net: TemporalNetwork,
    *,
    priors: Mapping[str, Any] | None = None,
    summaries: Any = None,
    simulations: int | None = None,
    draws: int | None = None,
    chains: int = 4,
    epsilon: float = EPSILON,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Fit:
    """Fit any model with `pm.sample_smc`, running at most `simulations`, the pilot included.

    Args:
        draws: the particles of each chain. By default, as many as the budget should carry.
        epsilon: the width of the kernel, in standard deviations of the summaries' noise.
    """
    seed = root_seed(seed)
    budget = BUDGET if simulations is None else simulations
    budget = require_integer("simulations", budget, at_least=SMALLEST_BUDGET)
    chains = require_integer("chains", chains, at_least=1)
    epsilon = require_number("epsilon", epsilon, above=0)
    if draws is not None:
        draws = require_integer("draws", draws, at_least=FEWEST_PARTICLES)
    running = {"workers": workers, "executor": executor, "progress": progress}
    pilot = _pilot(model, net, priors, summaries, budget, child_seed(seed, 0), running)
    free, allowance = pilot.fit.priors, (budget - pilot.cost) // chains
    # A particle is moved a few times in each stage, and each parameter adds stages.
    draws = draws or max(FEWEST_PARTICLES, allowance // (20 + 20 * len(free)))
    if allowance < 2 * draws:
        raise InputError(
            f"{budget:,} simulations cannot carry {chains} chains of {draws:,} draws. "
            "Raise simulations, to about 50 for each draw."
        )
    task = partial(_run_chain, pilot.summaries, free, draws, epsilon, allowance)
    runs = Runner(**running).map(task, child_seeds(child_seed(seed, 1), chains), label="SMC chains")
    posterior = xr.Dataset({k: (SAMPLE_DIMS, np.array([r.draws[k] for r in runs])) for k in free})
    table = pd.DataFrame({name: posterior[name].to_numpy().ravel() for name in free})
    stats = {
        name: ("chain", [getattr(run, name) for run in runs]) for name in ("stages", "simulations")
    }
    fit = replace(
        pilot.fit,
        method="smc",
        draws=table,
        seed=seed,
        n_simulations=pilot.cost + sum(run.simulations for run in runs),
        warnings=(*pilot.warnings, *_troubles(runs, posterior), *prior_warnings(table, free)),
        settings={
            **pilot.fit.settings,
            "simulations": budget,
            "draws": draws,
            "chains": chains,
            "epsilon": epsilon,
        },
        groups={"sample_stats": xr.Dataset(stats, {"chain": np.arange(chains)})},
        n_chains=chains,
    )
    return replace(fit, warnings=(*fit.warnings, *recipe_for(model).second_opinion(fit)))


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
    executor: Any = None,
    progress: bool | None = None,
) -> Any:
    """Observe `net` in the PyMC model being built, through a `pm.Simulator` with scaled summaries.

    Sample that model with `pm.sample_smc`.

    Args:
        parameters: by name, a scalar PyMC variable or expression. Others keep the model's values.
        epsilon: the width of the kernel, in standard deviations of the summaries' noise.
        simulations: the most that a pilot may run now, to scale the summaries.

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
    kept = {key: getattr(model, key) for key in recipe_for(model).priors if key not in parameters}
    if not variables or not all(isinstance(value, Real) for value in kept.values()):
        raise InputError(f"parameters needs a PyMC variable for {listing(kept) or 'one of them'}.")
    priors = {**kept, **parameters, **_marginal_priors(variables, child_seed(seed, 0))}
    running = {"workers": workers, "executor": executor, "progress": progress}
    # The pilot of a fit takes two fifths of its budget; here there is nothing else to pay for.
    pilot = _pilot(model, net, priors, summaries, budget * 5 // 2, child_seed(seed, 1), running)
    for text in pilot.warnings:
        warnings.warn(text, InterbankWarning, stacklevel=2)
    return _observe(name, _Simulate(pilot.summaries, pilot.fit.priors), variables, epsilon)


class _Pilot(NamedTuple):
    fit: Fit
    summaries: ScaledSummaries
    cost: int
    warnings: list[str]


def _pilot(
    model: Model,
    net: TemporalNetwork,
    priors: Mapping[str, Any] | None,
    summaries: Any,
    budget: int,
    seed: int,
    running: dict[str, Any],
) -> _Pilot:
    recipe, problem = recipe_for(model), build_problem(model, net, priors, summaries)
    size = min(recipe.simulations, budget // 5)
    fit = fit_abc(
        model, net, priors=priors, summaries=summaries, simulations=size, seed=seed, **running
    )
    scaled = scale_summaries(problem, fit, size // 3, child_seed(seed, 2), Runner(**running))
    on_its_own_draws = {*prior_warnings(fit.draws, fit.priors), *recipe.second_opinion(fit)}
    found = [text for text in fit.warnings if text not in on_its_own_draws]
    return _Pilot(fit, scaled, fit.n_simulations + size // 3 * 3, found)


def _marginal_priors(variables: Mapping[str, Any], seed: int) -> dict[str, Prior]:
    for name, variable in variables.items():
        if not type(variable).__module__.startswith("pytensor") or variable.ndim:
            raise InputError(f"parameters[{name!r}] must be a number or a scalar PyMC variable.")
    with quiet_pymc(compiled=False) as pm:
        drawn = [pm.draw(x, len(TABLE_LEVELS), random_seed=seed) for x in variables.values()]
    pairs = zip(variables, drawn, strict=True)
    return {name: Prior("of the PyMC model", table=np.sort(x)) for name, x in pairs}


@dataclass(eq=False)
class _Simulate:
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


def _observe(name: str, simulate: _Simulate, variables: Mapping[str, Any], epsilon: float) -> Any:
    return import_pymc().Simulator(
        name,
        simulate,
        params=[variables[key] for key in simulate.priors],
        epsilon=epsilon,
        observed=np.zeros(simulate.summaries.size),
    )


class _Chain(NamedTuple):
    draws: dict[str, np.ndarray]
    stages: int
    simulations: int
    failures: int
    ran_out: bool


def _run_chain(
    summaries: ScaledSummaries,
    priors: Mapping[str, Prior],
    draws: int,
    epsilon: float,
    allowance: int,
    seed: int,
) -> _Chain:
    simulate = _Simulate(summaries, priors, allowance)
    with quiet_pymc(compiled=False) as pm, pm.Model():
        variables = {name: pymc_variable(name, prior) for name, prior in priors.items()}
        _observe("summaries of the network", simulate, variables, epsilon)
        result = pm.sample_smc(
            draws,
            chains=1,
            cores=1,
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
        )
    posterior = group_of(result, "posterior")
    return _Chain(
        draws={name: posterior[name].to_numpy()[0] for name in priors},
        stages=group_of(result, "sample_stats")["beta"].size,
        simulations=min(simulate.calls, allowance),
        failures=simulate.failures,
        ran_out=simulate.calls > allowance,
    )


def _troubles(runs: list[_Chain], posterior: xr.Dataset) -> list[str]:
    found = []
    if n_short := sum(run.ran_out for run in runs):
        found.append(
            f"The simulations ran out in {n_short} of {len(runs)} chains, which ended without "
            "moving their particles, so the posterior is rough. Raise simulations."
        )
    r_hat = convergence(posterior)["r_hat"]
    if len(apart := r_hat[r_hat > LARGEST_R_HAT]):
        found.append(
            f"The chains disagree on {listing(apart.index)}: R-hat reaches {apart.max():.2f}. "
            "Raise simulations, or use method='abc'."
        )
    distinct = [len(np.unique(x)) for x in posterior.data_vars.values() if x.dtype.kind == "f"]
    if distinct and min(distinct) < FEWEST_DISTINCT:
        found.append(f"Only {min(distinct)} of the draws are distinct. Raise simulations.")
    if failures := sum(run.failures for run in runs):
        found.append(
            f"In the chains, {failures:,} simulations failed or had an undefined summary. They "
            "were taken to be far from the data."
        )
    return found
