"""The record of a fit's simulations, and running more of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ....simulators.base import with_parameters
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import child_seed
from ...failures import FailedRun, result_or_failure
from ..problem import Problem
from .checkpoint import Checkpoint, Outcome


class Simulations:
    """Every simulation so far.

    Attributes:
        levels, summaries: a row for each. The summaries of one that raised are NaN.
        errors: the error of each that raised, by row.
    """

    def __init__(self, problem: Problem, seed: int, runner: Runner, checkpoint: Checkpoint) -> None:
        self.problem = problem
        self.levels = np.empty((0, len(problem.priors)))
        self.summaries = np.empty((0, len(problem.summaries.labels)))
        self.errors: dict[int, FailedRun] = {}
        self._seed, self._runner, self._checkpoint = seed, runner, checkpoint
        self._task = problem.simulator

    def __len__(self) -> int:
        return len(self.levels)

    def parameters(self, levels: np.ndarray) -> dict[str, np.ndarray]:
        """The parameter values at these prior levels."""
        pairs = zip(self.problem.priors.items(), levels.T, strict=True)
        return {name: prior.quantile(column) for (name, prior), column in pairs}

    def where_it_runs(self, levels: np.ndarray) -> np.ndarray:
        """The points that the model accepts, and whose nearest simulation did not raise."""
        if not self.errors:
            return levels
        spread = levels.std(axis=0) + 1e-12
        _, nearest = KDTree(self.levels / spread).query(levels / spread)
        runs, values = ~np.isin(nearest, list(self.errors)), self.parameters(levels)
        for k in np.flatnonzero(runs).tolist():
            model = result_or_failure(with_parameters, self.problem.model, _row(values, k))
            runs[k] = not isinstance(model, FailedRun)
        return levels[runs] if runs.any() else levels

    def run(self, levels: np.ndarray, label: str) -> None:
        """Simulate at each point, unless the checkpoint already holds that simulation."""
        first, values = len(self), self.parameters(levels)
        todo = [k for k, point in enumerate(levels) if not self._checkpoint.has(first + k, point)]
        items = [(_row(values, k), child_seed(self._seed, first + k)) for k in todo]

        def record(position: int, outcome: Outcome) -> None:
            self._checkpoint.add(first + todo[position], levels[todo[position]], outcome)

        try:
            self._runner.map(self._task, items, label=label, on_result=record)
        finally:
            self._checkpoint.write()
        summaries = np.full((len(levels), self.summaries.shape[1]), np.nan)
        for k in range(len(levels)):
            outcome = self._checkpoint.outcome(first + k)
            if isinstance(outcome, FailedRun):
                self.errors[first + k] = outcome
            else:
                summaries[k] = outcome
        self.levels = np.vstack([self.levels, levels])
        self.summaries = np.vstack([self.summaries, summaries])


def _row(values: Mapping[str, np.ndarray], k: int) -> dict[str, Any]:
    return {name: column[k].item() for name, column in values.items()}
