"""The ABC estimator: from a model and data to a `Fit`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ....datasets._utils.arguments import require_integer
from ....datasets._utils.errors import InputError
from ....datasets._utils.files import PathLike
from ....datasets._utils.notices import by_level
from ....datasets.network import TemporalNetwork
from ....simulators.base import Model
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import Seed
from ....simulators.parallel.worker import one_blas_thread
from ...compromise import COLUMNS, COMPROMISE, SIMULATION_ERROR
from ...declaration import Method, declaration_of
from ...priors.diagnostics import prior_warnings
from ...result import Fit
from ..problem import build_problem
from . import diagnostics
from .checkpoint import Checkpoint, as_recorded, recorded_summaries
from .minimum_distance import Compromise
from .precision import Posterior
from .rounds import SMALLEST_BUDGET, run_rounds
from .simulations import Simulations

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
    """Fit any model by approximate Bayesian computation, with at most `simulations` runs.

    Args:
        checkpoint: a file that keeps the simulations as they finish, and from which the same
            call resumes, also with more `simulations`.
    """
    declared = declaration_of(model)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    if summaries is None:
        summaries = recorded_summaries(checkpoint)
    problem = as_recorded(build_problem(model, net, priors, summaries), checkpoint)
    usual = max(declared.simulations, SIMULATIONS_PER_PARAMETER * len(problem.priors))
    budget = usual if simulations is None else simulations
    budget = require_integer("simulations", budget, at_least=SMALLEST_BUDGET)
    store = Checkpoint(checkpoint, problem, seed)
    if store.end > budget:
        raise InputError(
            f"The checkpoint {checkpoint} already holds more simulations than the {budget:,} "
            f"allowed. Raise simulations to at least {store.end:,}, or name another file."
        )
    table = Simulations(problem, runner, store)
    with one_blas_thread():
        found, estimator, reason = run_rounds(table, budget, usual, store.seed)
        if isinstance(found, Compromise):
            draws, groups, verdicts = _of_compromise(table, found)
        else:
            draws, groups, verdicts = _of_posterior(table, found)
    warnings = (
        *problem.warnings,
        *store.warnings,
        *diagnostics.simulation_warnings(table),
        *verdicts,
    )
    fit = Fit(
        model=problem.model,
        data=net,
        method="abc",
        draws=draws,
        seed=store.seed,
        n_simulations=len(table),
        warnings=by_level(warnings),
        groups={name: group.to_xarray() for name, group in groups.items()},
        priors=problem.priors,
        fitted=problem.fitted,
        settings={"simulations": budget, "estimator": estimator, "reason": reason}
        | problem.own_names,
        own_statistics=problem.own_statistics,
    )
    return replace(fit, warnings=(*fit.warnings, *declared.cross_check(fit)))


Findings = tuple[pd.DataFrame, dict[str, pd.DataFrame], list[str]]
"""The draws, the further groups of the fit, and warnings on the estimate."""


def _of_posterior(table: Simulations, posterior: Posterior) -> Findings:
    draws = pd.DataFrame(table.parameters(posterior.levels[table.runs_at(posterior.levels)]))
    warnings: list[str] = [*diagnostics.rough_warnings(table, posterior)]
    warnings += prior_warnings(draws, table.problem.priors)
    return draws, {SIMULATION_ERROR: _errors(posterior.error)}, warnings


def _of_compromise(table: Simulations, compromise: Compromise) -> Findings:
    gaps = compromise.gaps()
    rows = [
        (statistic, parameter, alone, gap.data, gap.model, gap.size)
        for statistic, gap, row in zip(
            compromise.statistics, gaps, compromise.choices(), strict=True
        )
        for parameter, alone in zip(table.problem.priors, row, strict=True)
    ]
    choices = pd.DataFrame(rows, columns=list(COLUMNS))
    choices = choices.sort_values("gap", ascending=False, kind="stable", ignore_index=True)
    steady = dict(zip(table.problem.priors, compromise.determined, strict=True))
    choices["determined"] = choices["parameter"].map(steady)
    groups = {
        COMPROMISE: choices.astype({"statistic": object, "parameter": object}),
        SIMULATION_ERROR: _errors(compromise.error * np.array([[1], [np.nan], [np.nan]])),
    }
    draws = pd.DataFrame(table.parameters(compromise.point[None]))
    return draws, groups, [*diagnostics.compromise_warnings(table, compromise, gaps)]


def _errors(error: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(error.T, columns=["median", "low", "high"])


ABC = Method(
    estimator=fit_abc,
    description=(
        "The model was run many times with different parameter values, and the values whose "
        "simulated markets came closest to the data make up the estimate. This is called "
        "approximate Bayesian computation (ABC)."
    ),
)
