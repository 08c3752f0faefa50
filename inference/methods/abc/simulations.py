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
from .checkpoint import Checkpoint
from .region import EDGE

MOST_STEPS = 10_000  # a prior on more whole numbers is as good as continuous
LEAST_SPREAD = 1e-3  # of the simulations', for a parameter that some points have in common


class Simulations:
    """Every simulation so far.

    Attributes:
        levels, summaries: a row for each. The summaries of one that raised are NaN.
        errors: the error of each that raised, by row.
        usable: which summaries can be compared with the data's.
        n_stored: how many must be taken before the store is used up.
        whole: which parameters are whole numbers.
    """

    def __init__(self, problem: Problem, runner: Runner, store: Checkpoint) -> None:
        self.problem = problem
        self.levels = np.empty((0, len(problem.priors)))
        self.summaries = np.empty((0, len(problem.summaries.labels)))
        self.usable = np.ones(self.summaries.shape[1], bool)
        self.whole = np.array([prior.integer for prior in problem.priors.values()])
        self.errors: dict[int, str] = {}
        self._seed, self._runner, self._store = child_seed(store.seed, 0), runner, store
        self.n_stored = store.end
        self._task = problem.simulator
        self._logs = [prior.log_scale for prior in problem.priors.values()]
        self._steps = [_steps(prior) for prior in problem.priors.values()]

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def compared(self) -> np.ndarray:
        """The usable summaries of each simulation."""
        return self.summaries[:, self.usable]

    @property
    def defined(self) -> np.ndarray:
        """Which simulations gave every usable summary."""
        return np.isfinite(self.compared).all(axis=1)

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
                found[name] = steps.values[np.searchsorted(steps.edges, levels[..., k])]
        return found

    def values(self, levels: np.ndarray) -> np.ndarray:
        """The same as one array of floats."""
        return np.stack(list(self.parameters(levels).values()), axis=-1).astype(float)

    def coordinates(self, levels: np.ndarray) -> np.ndarray:
        """The values, or their logarithms where a prior is skewed. Summaries are smooth in them."""
        values = self.values(levels)
        values[:, self._logs] = np.log(np.maximum(values[:, self._logs], np.finfo(float).tiny))
        return values

    def runs_at(self, levels: np.ndarray) -> np.ndarray:
        """Which points the model accepts, and have a nearest simulation that gave summaries."""
        failed = ~self.defined
        if not failed.any():
            return np.ones(len(levels), bool)
        levels = np.clip(levels, EDGE, 1 - EDGE)
        spread = levels.std(axis=0) + LEAST_SPREAD * self.levels.std(axis=0)
        _, nearest = KDTree(self.levels / spread).query(levels / spread)
        runs, values = ~failed[nearest], self.parameters(levels)
        for k in np.flatnonzero(runs).tolist() if self.errors else ():
            model = result_or_failure(with_parameters, self.problem.model, _row(values, k))
            runs[k] = not isinstance(model, FailedRun)
        return runs if runs.any() else ~runs

    def add(self, levels: np.ndarray, label: str) -> None:
        """Simulate at each point. A stored simulation of the same number takes its place."""
        first, values, stored = len(self), self.parameters(levels), self._store.simulations
        numbers = range(first, first + len(levels))
        missing = [number for number in numbers if number not in stored]
        items = [(_row(values, k - first), child_seed(self._seed, k)) for k in missing]

        def record(position: int, outcome: np.ndarray | FailedRun) -> None:
            self._store.add(missing[position], levels[missing[position] - first], outcome)

        try:
            self._runner.map(self._task, items, label=label, on_result=record)
        finally:
            self._store.write()
        self.levels = np.vstack([self.levels, *(stored[k].point for k in numbers)])
        self.summaries = np.vstack([self.summaries, *(stored[k].summaries for k in numbers)])
        self.errors |= {k: stored[k].error for k in numbers if stored[k].error}


class Steps(NamedTuple):
    """A prior on whole numbers as a table, since SciPy searches for each quantile anew."""

    values: np.ndarray
    edges: np.ndarray


def _steps(prior: Prior) -> Steps | None:
    if not prior.integer:
        return None
    low, high = prior.quantile(np.array([EDGE, 1 - EDGE]))
    if high - low > MOST_STEPS:
        return None
    values = np.arange(low, high + 1)
    return Steps(values, prior.cdf(values[:-1]))


def _row(values: Mapping[str, np.ndarray], k: int) -> dict[str, Any]:
    return {name: column[k].item() for name, column in values.items()}
