"""The ABC loop: simulate, keep the closest, narrow the proposal, and adjust at the end."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from interbank.datasets.arguments import require_integer
from interbank.datasets.files import PathLike
from interbank.datasets.network import TemporalNetwork
from interbank.inference.abc import diagnostics
from interbank.inference.abc.adjustment import posterior_levels
from interbank.inference.abc.checkpoint import Checkpoint
from interbank.inference.abc.region import Proposal, Region
from interbank.inference.abc.sieve import Sieve
from interbank.inference.abc.simulations import Simulations
from interbank.inference.prior_warnings import prior_warnings
from interbank.inference.problem import build_problem
from interbank.inference.recipes import recipe_for
from interbank.inference.result import Fit
from interbank.simulators.model import Model
from interbank.simulators.runner import Runner
from interbank.simulators.seeds import Seed, child_seed, generator
from interbank.simulators.worker import one_blas_thread

SMALLEST_BUDGET = 50
SIMULATIONS_PER_PARAMETER = 300


def fit_abc(
    model: Model,
    net: TemporalNetwork,
    *,
    priors: Mapping[str, Any] | None = None,
    summaries: Any = None,
    simulations: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    checkpoint: PathLike | None = None,
) -> Fit:
    """Fit any model by approximate Bayesian computation, with `simulations` runs of it.

    Args:
        checkpoint: a file that keeps the simulations as they finish, and from which the same
            call resumes.
    """
    recipe = recipe_for(model)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    problem = build_problem(model, net, priors, summaries)
    if simulations is None:
        simulations = max(recipe.simulations, SIMULATIONS_PER_PARAMETER * len(problem.priors))
    budget = require_integer("simulations", simulations, at_least=SMALLEST_BUDGET)
    store = Checkpoint(checkpoint, problem, budget, seed)
    done = Simulations(problem, child_seed(store.seed, 0), runner, store)
    with one_blas_thread():
        levels, warnings = _run_rounds(done, budget, generator(child_seed(store.seed, 1)))
    draws = pd.DataFrame(done.parameters(levels))
    fit = Fit(
        model=problem.model,
        data=net,
        method="abc",
        draws=draws,
        seed=store.seed,
        n_simulations=len(done),
        warnings=(*problem.warnings, *warnings, *prior_warnings(draws, problem.priors)),
        priors=problem.priors,
        fitted=problem.fitted,
        settings={"simulations": budget} | problem.own_names,
        own_statistics=problem.own_statistics,
    )
    return replace(fit, warnings=(*fit.warnings, *recipe.second_opinion(fit)))


def _run_rounds(
    done: Simulations, budget: int, rng: np.random.Generator
) -> tuple[np.ndarray, list[str]]:
    """The posterior as prior levels, and the warnings."""
    sizes, proposal = _round_sizes(budget), Proposal(rng)
    label = f"Fitting, round {{}} of {len(sizes)}".format
    done.run(proposal.draw(Region.whole(len(done.problem.priors)), sizes[0]), label(1))
    usable, warnings = diagnostics.usable_columns(done)
    sieve = Sieve(done, usable, budget)
    for number, size in enumerate(sizes[1:], 2):
        sieve.tighten()
        done.run(proposal.draw(sieve.region, size), label(number))
    rows = sieve.tighten()
    levels = posterior_levels(done.levels[rows], done.summaries[rows][:, usable], sieve.observed)
    levels = done.where_it_runs(levels)
    warnings += diagnostics.simulation_warnings(done, usable)
    return rng.permutation(levels), [*diagnostics.reach_warnings(done, usable, rows), *warnings]


def _round_sizes(budget: int) -> list[int]:
    """A fifth of the budget to explore the prior, and the rest in equal rounds."""
    first = max(SMALLEST_BUDGET, budget // 5)
    n_later = min(8, -(-(budget - first) // 60))
    return [
        first,
        *(len(part) for part in np.array_split(range(budget - first), n_later or 1) if len(part)),
    ]
