"""Fitting any model with PyMC's SMC-ABC."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ....datasets._utils.arguments import require_integer, require_number
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ConvergenceWarning, InterpretationWarning, Notice
from ....datasets._utils.words import listing
from ....datasets.network import TemporalNetwork
from ....simulators.base import Model
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import Seed, child_seed, child_seeds, root_seed
from ...declaration import Method, declaration_of
from ...priors.diagnostics import prior_warnings
from ...priors.prior import Prior
from ...priors.pymc_variables import pymc_variable
from ...pymc_versions import SAMPLE_DIMS, convergence, group_of
from ...result import Fit
from ..abc.estimate import fit_abc
from ..nuts.sampling import quiet_pymc
from ..problem import build_problem
from .pilot import run_pilot
from .simulator import EPSILON, Simulate, observe
from .summaries import ScaledSummaries

BUDGET, SMALLEST_BUDGET = 20_000, 1_000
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
    running: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
    pilot = run_pilot(model, net, priors, summaries, budget, child_seed(seed, 0), running)
    if pilot.fit.is_compromise:
        # Chains could only give a false interval, so ABC has the rest of the budget.
        rest = min(budget - pilot.cost, declaration_of(model).simulations)
        fit = fit_abc(
            model, net, priors=priors, summaries=summaries, simulations=rest, seed=seed, **running
        )
        if fit.is_compromise:
            why = Notice(
                "SMC was not run, since there is no posterior to sample. This is an ABC fit.",
                InterpretationWarning,
                "smc_not_run",
            )
            spent = pilot.cost + fit.n_simulations
            return replace(fit, n_simulations=spent, warnings=(*fit.warnings, why))
        problem = build_problem(model, net, priors, summaries)
        pilot = pilot._replace(cost=pilot.cost + fit.n_simulations, warnings=[*problem.warnings])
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
    return replace(fit, warnings=(*fit.warnings, *declaration_of(model).cross_check(fit)))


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
    simulate = Simulate(summaries, priors, allowance)
    with quiet_pymc(compiled=False) as pm, pm.Model():
        variables = {name: pymc_variable(name, prior) for name, prior in priors.items()}
        observe("summaries of the network", simulate, variables, epsilon)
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


def _troubles(runs: list[_Chain], posterior: xr.Dataset) -> Iterator[Notice]:
    if n_short := sum(run.ran_out for run in runs):
        yield Notice(
            f"The simulations ran out in {n_short} of {len(runs)} chains, which ended without "
            "moving their particles, so the posterior is rough. Raise simulations.",
            ConvergenceWarning,
            "simulations_ran_out",
        )
    r_hat = convergence(posterior)["r_hat"]
    if len(apart := r_hat[r_hat > LARGEST_R_HAT]):
        yield Notice(
            f"The chains disagree on {listing(apart.index)}: R-hat reaches {apart.max():.2f}. "
            "Raise simulations, or use method='abc'.",
            ConvergenceWarning,
            "chains_disagree",
            about=apart.index,
        )
    distinct = [len(np.unique(x)) for x in posterior.data_vars.values() if x.dtype.kind == "f"]
    if distinct and min(distinct) < FEWEST_DISTINCT:
        yield Notice(
            f"Only {min(distinct)} of the draws are distinct. Raise simulations.",
            ConvergenceWarning,
            "few_distinct_draws",
        )
    if failures := sum(run.failures for run in runs):
        yield Notice(
            f"In the chains, {failures:,} simulations failed or had an undefined summary. They "
            "were taken to be far from the data.",
            ConvergenceWarning,
            "simulations_failed",
        )


SMC = Method(
    estimator=fit_smc,
    description=(
        "The model was run many times with different parameter values, and the values whose "
        "simulated markets came closest to the data make up the estimate. The match was tightened "
        "step by step, which is called approximate Bayesian computation by sequential Monte Carlo."
    ),
)
