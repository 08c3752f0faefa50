"""The ABC loop: simulate, keep the closest, narrow the proposal, and adjust at the end."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from interbank.datasets.errors import require_integer
from interbank.datasets.files import PathLike
from interbank.datasets.network import TemporalNetwork
from interbank.inference.abc import trouble
from interbank.inference.abc.adjustment import posterior_levels
from interbank.inference.abc.checkpoint import Checkpoint
from interbank.inference.abc.distance import Distance
from interbank.inference.abc.region import Proposal, Region
from interbank.inference.abc.simulations import Simulations
from interbank.inference.diagnostics import prior_warnings
from interbank.inference.fit import Fit
from interbank.inference.problem import build_problem
from interbank.inference.recipes import recipe_for
from interbank.simulators.model import Model
from interbank.simulators.runner import Runner
from interbank.simulators.seeds import Seed, child_seed, generator
from interbank.simulators.worker import single_threaded

SMALLEST_BUDGET = 50
SHARES_KEPT = (0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8)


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
    budget = recipe.simulations if simulations is None else simulations
    budget = require_integer("simulations", budget, at_least=SMALLEST_BUDGET)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    problem = build_problem(model, net, priors, summaries)
    store = Checkpoint(checkpoint, problem, budget, seed)
    done = Simulations(problem, child_seed(store.seed, 0), runner, store)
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
        settings={"simulations": budget},
        own_statistics=problem.own_statistics,
    )
    return replace(fit, warnings=(*fit.warnings, *recipe.second_opinion(fit)))


def _run_rounds(
    done: Simulations, budget: int, rng: np.random.Generator
) -> tuple[np.ndarray, list[str]]:
    """The posterior as prior levels, and the warnings."""
    summaries, sizes = done.problem.summaries, _round_sizes(budget)
    region, proposal = Region.whole(len(done.problem.priors)), Proposal(rng)
    # A simulation stays accepted while it passes every round's test. Those accepted are then a
    # plain rejection sample from the prior, as long as each region covers its test.
    tests: list[tuple[Distance, float]] = []
    for number, size in enumerate(sizes, 1):
        done.run(proposal.draw(region, size), f"Fitting, round {number} of {len(sizes)}")
        if number == 1:
            usable, warnings = trouble.usable_columns(done)
        with single_threaded():
            simulated, observed = done.summaries[:, usable], summaries.observed[usable]
            valid = region.contains(done.levels) & np.isfinite(simulated).all(axis=1)
            accepted = np.all([valid, *(d(simulated) <= limit for d, limit in tests)], axis=0)
            owners = list(np.array(summaries.owners)[usable])
            distance = Distance.learn(done.levels[valid], simulated[valid], observed, owners)
            tolerance = _tolerance(done.levels, distance(simulated), accepted, budget)
            tests.append((distance, tolerance))
            accepted &= distance(simulated) <= tolerance
            region = Region.around(done.levels[accepted])
    with single_threaded():
        rows = np.flatnonzero(accepted)[np.argsort(distance(simulated[accepted]), kind="stable")]
        levels = posterior_levels(done.levels[rows], simulated[rows], observed, done.levels[valid])
    warnings += trouble.simulation_warnings(done, usable)
    return rng.permutation(levels), [*trouble.reach_warnings(done, usable, rows), *warnings]


def _round_sizes(budget: int) -> list[int]:
    """A fifth of the budget to explore the prior, and the rest in equal rounds."""
    first = max(SMALLEST_BUDGET, budget // 5)
    n_later = min(8, -(-(budget - first) // 60))
    return [
        first,
        *(len(part) for part in np.array_split(range(budget - first), n_later or 1) if len(part)),
    ]


def _tolerance(
    levels: np.ndarray, distance: np.ndarray, accepted: np.ndarray, budget: int
) -> float:
    """The tightest tolerance that should still leave enough draws once the budget is spent."""
    n, d = levels.shape
    wanted = 0.3 * budget * min(1, 600 / budget) ** 0.3 / np.sqrt(d)
    fewest = min(20 + 10 * d + budget // 50, n // 3)
    ordered = np.sort(distance[accepted])
    for share in SHARES_KEPT:
        count = max(fewest, int(share * len(ordered)))
        if count >= len(ordered):
            break
        kept = accepted & (distance <= ordered[count - 1])
        rate = kept.sum() / Region.around(levels[kept]).contains(levels).sum()
        if kept.sum() + rate * (budget - n) >= wanted:
            return ordered[count - 1]
    return np.inf
