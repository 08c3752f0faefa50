"""The record of a fit's simulations, and running more of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ....simulators.base import with_parameters
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import child_seed
from ...failures import FailedRun, result_or_failure
from ...priors.prior import Prior
from ..problem import Problem
from .checkpoint import Checkpoint, Outcome

MOST_STEPS = 10_000  # a prior on more whole numbers is as good as continuous


class Simulations:
    """Every simulation so far.

    Attributes:
        levels, summaries: a row for each. The summaries of one that raised are NaN.
        errors: the error of each that raised, by row.
        usable: which summaries can be compared with the data's.
        whole: which parameters are whole numbers.
    """

    def __init__(self, problem: Problem, seed: int, runner: Runner, checkpoint: Checkpoint) -> None:
        self.problem = problem
        self.levels = np.empty((0, len(problem.priors)))
        self.summaries = np.empty((0, len(problem.summaries.labels)))
        self.usable = np.ones(self.summaries.shape[1], bool)
        self.whole = np.array([prior.integer for prior in problem.priors.values()])
        self.errors: dict[int, FailedRun] = {}
        self._seed, self._runner, self._checkpoint = seed, runner, checkpoint
        self._task = problem.simulator
        self._steps = [_steps(prior) for prior in problem.priors.values()]

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def compared(self) -> np.ndarray:
        """The usable summaries of each simulation."""
        return self.summaries[:, self.usable]

    @property
    def observed(self) -> np.ndarray:
        """The usable summaries of the data."""
        return self.problem.summaries.observed[self.usable]

    def parameters(self, levels: np.ndarray) -> dict[str, np.ndarray]:
        """The parameter values at these prior levels, whose last axis runs over the parameters."""
        found = {}
        for k, (name, prior) in enumerate(self.problem.priors.items()):
            if (steps := self._steps[k]) is None:
                found[name] = prior.quantile(levels[..., k])
            else:
                found[name] = steps.values[steps.place(levels[..., k])]
        return found

    def values(self, levels: np.ndarray) -> np.ndarray:
        """The same as one array of floats."""
        return np.stack(list(self.parameters(levels).values()), axis=-1).astype(float)

    def coordinates(self, levels: np.ndarray) -> np.ndarray:
        """The values, or their logarithms where a prior is skewed. Summaries are smooth in them."""
        values = self.values(levels)
        logs = [prior.log_scale for prior in self.problem.priors.values()]
        values[:, logs] = np.log(np.maximum(values[:, logs], 1e-300))
        return values

    def snapped(self, levels: np.ndarray) -> np.ndarray:
        """The levels, with all those of one whole number moved to their middle."""
        snapped = levels.copy()
        for k, steps in enumerate(self._steps):
            if steps is not None:
                place = steps.place(levels[:, k])
                snapped[:, k] = (steps.edges[place] + steps.edges[place + 1]) / 2
        return snapped

    def runs_at(self, levels: np.ndarray) -> np.ndarray:
        """Which points the model accepts, and have a nearest simulation that gave summaries."""
        failed = ~np.isfinite(self.compared).all(axis=1)
        if not failed.any():
            return np.ones(len(levels), bool)
        spread = levels.std(axis=0) + 1e-3 * self.levels.std(axis=0)
        _, nearest = KDTree(self.levels / spread).query(levels / spread)
        runs, values = ~failed[nearest], self.parameters(levels)
        for k in np.flatnonzero(runs).tolist() if self.errors else ():
            model = result_or_failure(with_parameters, self.problem.model, _row(values, k))
            runs[k] = not isinstance(model, FailedRun)
        return runs if runs.any() else ~runs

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


class Steps(NamedTuple):
    """A prior on whole numbers as a table, since SciPy searches for each quantile anew."""

    values: np.ndarray
    edges: np.ndarray

    def place(self, levels: np.ndarray) -> np.ndarray:
        """The position in `values` of each level."""
        return np.searchsorted(self.edges[1:-1], levels)


def _steps(prior: Prior) -> Steps | None:
    if not prior.integer:
        return None
    low, high = prior.quantile(np.array([1e-12, 1 - 1e-12]))
    if high - low > MOST_STEPS:
        return None
    values = np.arange(low, high + 1)
    return Steps(values, np.append(0, prior.cdf(values)))


def _row(values: Mapping[str, np.ndarray], k: int) -> dict[str, Any]:
    return {name: column[k].item() for name, column in values.items()}
