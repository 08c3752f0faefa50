"""Summaries as PyMC's simulator needs them: few, in units of their noise, and zero at the data.

PyMC weighs a simulation by a Gaussian kernel of fixed width, so with raw summaries the answer
would hang on their units and their number. A pilot fit finds where the posterior roughly is.
There, repeated simulations measure the noise, and scattered ones show which combinations of the
summaries respond to the parameters.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtr, ndtri

from ....datasets._utils.errors import InputError
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import child_seeds, generator
from ....simulators.parallel.worker import single_threaded
from ...failures import FailedRun
from ...priors.prior import Prior
from ...result import Fit
from ..abc.regression import Scale
from ..problem import Problem, Simulator

SCATTER = 2.5  # in the pilot's standard deviations
LEAST_RESPONSE = 3.0  # a combination's variance under that scatter, over its noise
FEWEST = 10
RIDGE = 1e-4  # keeps duplicated summaries from making a covariance singular


@dataclass(frozen=True, eq=False)
class ScaledSummaries:
    """Simulates, and returns the offsets from the data in the combinations that respond.

    A last entry is the distance in all the summaries beyond that of the pilot's simulations. It
    keeps out far-away parameters that happen to agree with the data in those few combinations.
    """

    simulator: Simulator
    columns: np.ndarray
    scale: Scale
    whitening: np.ndarray
    responding: np.ndarray
    usual_distance: float

    @property
    def size(self) -> int:
        """The number of entries."""
        return self.responding.shape[1] + 1

    def __call__(self, values: dict[str, Any], seed: int) -> np.ndarray | None:
        """None if the simulation fails or a summary is undefined."""
        summaries = _or_nan(self.simulator, (values, seed))[self.columns]
        if not np.isfinite(summaries).all():
            return None
        observed = self.simulator.summaries.observed[self.columns]
        offset = self.scale(summaries) - self.scale(observed)
        excess = np.linalg.norm(offset @ self.whitening) - self.usual_distance
        return np.append(offset @ self.responding, max(excess, 0.0))


def scale_summaries(
    problem: Problem, pilot: Fit, n: int, seed: int, runner: Runner
) -> ScaledSummaries:
    """Learn the scales from `3 * n` simulations around the pilot's posterior."""
    rng = generator(seed)
    near = {
        k: x.to_numpy() for k, x in pilot.draws.sample(n, replace=True, random_state=rng).items()
    }
    scattered = {k: _scatter(problem.priors[k], x, rng) for k, x in near.items()}
    points = [
        {k: x[i].item() for k, x in at.items()} for at in (near, near, scattered) for i in range(n)
    ]
    simulator = problem.simulator
    items = list(zip(points, child_seeds(rng, len(points)), strict=True))
    simulated = np.array(runner.map(partial(_or_nan, simulator), items, label="Scaling"))
    with single_threaded():
        return _learn(simulator, simulated.reshape(3, n, -1), len(problem.priors))


def _scatter(prior: Prior, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    levels = (prior.cdf(values) + prior.cdf(values - prior.integer)) / 2
    scores = ndtri(np.clip(levels, 1e-6, 1 - 1e-6))
    # A whole number that the pilot is sure of, or a compromise, must still be seen to change.
    spread = max(scores.std(), 0.1 if prior.integer or not np.ptp(values) else 1e-4)
    return prior.quantile(ndtr(np.clip(rng.normal(scores, SCATTER * spread), -5, 5)))


def _or_nan(simulator: Simulator, item: tuple[dict[str, Any], int]) -> np.ndarray:
    outcome = simulator(item)
    return (
        np.full_like(simulator.summaries.observed, np.nan)
        if isinstance(outcome, FailedRun)
        else outcome
    )


def _learn(simulator: Simulator, simulated: np.ndarray, n_parameters: int) -> ScaledSummaries:
    observed = simulator.summaries.observed
    defined = np.isfinite(simulated).sum(axis=(0, 1)) >= FEWEST
    columns = np.flatnonzero(np.isfinite(observed) & defined)
    simulated, observed = simulated[..., columns], observed[columns]
    complete = np.isfinite(simulated).all(axis=2)
    paired = complete[0] & complete[1]
    if min(paired.sum(), complete[2].sum()) < FEWEST or not len(columns):
        raise InputError("Too many simulations fail near the posterior. Use method='abc'.")
    scale = Scale.of(simulated[complete])
    if not len(scale.columns):
        raise InputError("No summary varies near the posterior. Choose others, or method='abc'.")
    first, second = scale(simulated[:2, paired]) - scale(observed)
    noise = _covariance(first - second) / 2
    # Shrinking keeps chance near-dependences among many summaries from passing for precision.
    noise += np.diag(np.diag(noise) * len(noise) / len(first) ** 1.5 + RIDGE)
    response, combinations = eigh(_covariance(scale(simulated[2, complete[2]])), noise)
    n_kept = np.clip((response > LEAST_RESPONSE).sum(), n_parameters, n_parameters + 1)
    responding, near = combinations[:, -n_kept:], np.vstack([first, second])
    # Where the model cannot reach the data, a kernel as narrow as the noise would accept nothing.
    responding = responding / np.maximum(1, np.median(np.abs(near @ responding), axis=0) / 1.5)
    usual_distance = float(np.linalg.norm(near @ combinations, axis=1).max())
    return ScaledSummaries(simulator, columns, scale, combinations, responding, usual_distance)


def _covariance(rows: np.ndarray) -> np.ndarray:
    return np.atleast_2d(np.cov(rows, rowvar=False))
