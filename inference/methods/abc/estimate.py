"""The ABC loop: simulate, keep the closest, narrow the proposal, and adjust at the end."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ....datasets._utils.arguments import require_integer
from ....datasets._utils.files import PathLike
from ....datasets.network import TemporalNetwork
from ....simulators.base import Model
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import Seed, child_seed, generator
from ....simulators.parallel.worker import one_blas_thread
from ...declaration import Method, declaration_of
from ...priors.diagnostics import prior_warnings
from ...result import Fit
from ..problem import build_problem
from . import diagnostics
from .acceptance import Acceptance
from .adjustment import posterior_levels
from .checkpoint import Checkpoint
from .region import Proposal, Region
from .simulations import Simulations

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
    declared = declaration_of(model)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    problem = build_problem(model, net, priors, summaries)
    if simulations is None:
        simulations = max(declared.simulations, SIMULATIONS_PER_PARAMETER * len(problem.priors))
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
    return replace(fit, warnings=(*fit.warnings, *declared.second_opinion(fit)))


def _run_rounds(
    done: Simulations, budget: int, rng: np.random.Generator
) -> tuple[np.ndarray, list[str]]:
    """The posterior as prior levels, and the warnings."""
    sizes, proposal = _round_sizes(budget), Proposal(rng)
    label = f"Fitting, round {{}} of {len(sizes)}".format
    done.run(proposal.draw(Region.whole(len(done.problem.priors)), sizes[0]), label(1))
    usable, warnings = diagnostics.usable_columns(done)
    acceptance = Acceptance(done, usable, budget)
    for number, size in enumerate(sizes[1:], 2):
        acceptance.tighten()
        done.run(proposal.draw(acceptance.region, size), label(number))
    rows = acceptance.tighten()
    levels = posterior_levels(
        done.levels[rows], done.summaries[rows][:, usable], acceptance.observed
    )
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


ABC = Method(
    estimator=fit_abc,
    description=(
        "The model was run many times with different parameter values, and the values whose "
        "simulated markets came closest to the data make up the estimate. This is called "
        "approximate Bayesian computation (ABC)."
    ),
)
