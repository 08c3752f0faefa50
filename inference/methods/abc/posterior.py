"""The posterior of data that the model can reach: from the local model, or else by regression."""

from dataclasses import dataclass

import numpy as np

from .acceptance import Acceptance
from .adjustment import FEWEST, adjust, sharp_count, smoothed
from .local_checks import has_enough_rows, has_tame_noise, is_calibrated
from .local_model import LocalModel
from .precision import DRAWS, on_halves, quantiles, standard_error
from .region import Region
from .simulations import Simulations

GRID = 1024  # points, times the square of the number of parameters
BATCH, MOST_BATCHES = 16_384, 40
WIDER = 2.5  # about three standard errors of the log of an interval's width, times sqrt(n)


@dataclass(frozen=True)
class Posterior:
    """Draws as prior levels, and the Monte Carlo error of their `quantiles` as parameter values.

    Attributes:
        relative_error: each parameter's largest error, over the width of its interval.
        basis: the number of simulations behind the draws.
    """

    levels: np.ndarray
    error: np.ndarray
    relative_error: np.ndarray
    basis: int

    @classmethod
    def of(
        cls, done: Simulations, levels: np.ndarray, halves: np.ndarray, basis: int
    ) -> "Posterior":
        """From the draws, and the quantiles that halves of the simulations give."""
        _, low, high = quantiles(levels)
        relative = standard_error(halves).max(axis=0) / (high - low)
        return cls(levels, standard_error(done.values(halves)), relative, basis)


def by_local_model(
    acceptance: Acceptance, region: Region, tolerance: float, rng: np.random.Generator
) -> Posterior | None:
    """None unless its assumptions hold on `region`, and its error is within the tolerance."""
    done, observed = acceptance.done, acceptance.observed
    rows = acceptance.drawn_in(region)
    points, simulated = done.coordinates(done.levels[rows]), done.compared[rows]
    if (
        done.whole.any()
        or len(region.ellipsoids) > 1
        or not np.isfinite(simulated).all()
        or not has_enough_rows(points, simulated)
    ):
        return None
    model = LocalModel.fit(points, simulated)
    if not has_tame_noise(model, points, simulated):
        return None
    size = GRID * points.shape[1] ** 2
    grid = region.sample(size, rng)[0][:size]
    weights = model.weights(observed, done.coordinates(grid))[0]
    core = grid[weights > 1e-6]  # the rest hold no posterior, even for half of the simulations
    at_core = done.coordinates(core)

    def estimate(part: np.ndarray) -> np.ndarray:
        half = LocalModel.fit(points[part], simulated[part])
        return quantiles(core, half.weights(observed, at_core)[0])

    halves = on_halves(estimate, len(rows), rng)
    median, low, high = quantiles(grid, weights)
    if (standard_error(halves).mean(axis=0) > tolerance * (high - low)).any():
        return None
    if not is_calibrated(model, points, simulated, observed, done.coordinates(grid)):
        return None
    accepted = acceptance.rows
    _, least, most = quantiles(adjust(done.levels[accepted], done.compared[accepted], observed))
    # Much wider than the regression's interval, it has lost information.
    widest = (most - least) * np.exp(WIDER / np.sqrt(len(accepted)))
    if ((median < least) | (median > most) | (high - low > widest)).any():
        return None
    found: list[np.ndarray] = []
    for _ in range(MOST_BATCHES):
        tried = region.sample(BATCH, rng)[0]
        chances = model.weights(observed, done.coordinates(tried))[0]
        found.append(tried[rng.random(len(tried)) < chances])
        if sum(map(len, found)) >= DRAWS:
            return Posterior.of(done, np.vstack(found)[:DRAWS], halves, len(rows))
    return None  # the posterior is too small a part of the region


def by_regression(acceptance: Acceptance, rng: np.random.Generator) -> Posterior:
    """The accepted simulations, adjusted and smoothed. This assumes nothing of their shape."""
    done, observed = acceptance.done, acceptance.observed
    levels, simulated = done.levels[acceptance.rows], done.compared[acceptance.rows]
    n = sharp_count(levels, simulated, observed)

    def estimate(part: np.ndarray) -> np.ndarray:
        if n < 2 * FEWEST:
            return quantiles(levels[part])
        return quantiles(adjust(levels[part], simulated[part], observed, quick=True))

    draws = smoothed(adjust(levels[:n], simulated[:n], observed), done.whole, rng)
    return Posterior.of(done, draws, on_halves(estimate, n, rng), n)
