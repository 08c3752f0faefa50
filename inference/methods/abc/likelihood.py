"""Stage 3: the posterior by synthetic likelihood (Wood 2010).

The combinations of summaries that respond to the parameters are taken as independent normals,
whose means and noise the emulator gives. Every simulation in the region counts, near the data or
not. Cross-validation sets the width of the noise, checks the intervals, and gives their error.
"""

import numpy as np
from scipy.special import ndtri

from .emulator import Emulator, responses
from .precision import DRAWS, Posterior, errors, quantiles
from .region import Region
from .ridge import Ridge

FOLDS = 10
ROWS_PER_PARAMETER, ROWS_PER_SUMMARY = 30, 5
HEAVY_TAIL = 5  # standard deviations, which normal noise passes once in two million draws
MOST_UNEVEN = 6  # the largest standard deviation of the noise in the region over the smallest
NEAREST = 0.6  # the share of the simulations whose posteriors are checked
MISCALIBRATED = 3  # standard errors
EXTREME_RANK = 1e-4
GRID = 1024  # points, times the square of the number of parameters
FEWEST_ON_THE_GRID = 10  # points' worth of the highest likelihood
NEGLIGIBLE = 1e-6  # of the highest likelihood
MOVES = 12  # of Metropolis, after which hardly any two draws are alike


class Unsuitable(Exception):
    """The assumptions of the synthetic likelihood fail. Its text is the reason."""


class Likelihood:
    """The normal model, from some rows of the emulator's simulations."""

    def __init__(self, emulator: Emulator, rows: np.ndarray) -> None:
        features, summaries = emulator.features[rows], emulator.summaries[rows]
        ridge = Ridge(features)
        self.projection = responses(ridge, summaries, emulator.levels.shape[1])
        if not self.projection.size:
            raise Unsuitable("no summary clearly responds to the parameters")
        self.mean = ridge.fit(summaries @ self.projection)
        self.log_noise = ridge.fit_log_size(self.mean.residuals)
        self.width = np.sqrt(
            ((self.mean.residuals / np.exp(self.log_noise(features))) ** 2).mean(0)
        )

    def noise(self, features: np.ndarray) -> np.ndarray:
        """The standard deviation of each combination at each point."""
        return self.width * np.exp(self.log_noise(features))

    def scores(self, summaries: np.ndarray, features: np.ndarray) -> np.ndarray:
        """The standardised residuals of simulations at their own points."""
        return (summaries @ self.projection - self.mean(features)) / self.noise(features)

    def log_density(self, summaries: np.ndarray, features: np.ndarray) -> np.ndarray:
        """A row for each row of summaries, and a column for each point."""
        values, noise = np.atleast_2d(summaries) @ self.projection, self.noise(features)
        logs = np.zeros((len(values), 1)) - np.log(noise).sum(axis=1)
        for value, mean, spread in zip(values.T, self.mean(features).T, noise.T, strict=True):
            logs -= ((value[:, None] - mean) / spread) ** 2 / 2
        return logs

    def weights(self, summaries: np.ndarray, features: np.ndarray) -> np.ndarray:
        """The density, with each row's highest at 1."""
        logs = self.log_density(summaries, features)
        return np.exp(logs - logs.max(axis=1, keepdims=True))


def by_synthetic_likelihood(
    emulator: Emulator, region: Region, tolerance: float, rng: np.random.Generator
) -> Posterior:
    """The posterior, if its Monte Carlo error is within `tolerance` times its interval's width.

    Raises:
        Unsuitable: with the reason, if it is not, or if the normal model cannot be trusted.
    """
    simulations, (n, d) = emulator.simulations, emulator.levels.shape
    if simulations.whole.any():
        raise Unsuitable("a parameter is a whole number")
    if region.contains(simulations.levels[~simulations.defined]).any():
        raise Unsuitable("simulations near the estimate failed or had undefined summaries")
    if n < ROWS_PER_PARAMETER * d + ROWS_PER_SUMMARY * len(simulations.observed):
        raise Unsuitable("too few simulations lie near the estimate")
    likelihood, fold = Likelihood(emulator, np.arange(n)), np.arange(n) % FOLDS
    noise = likelihood.noise(emulator.features)
    if (noise.max(axis=0) > MOST_UNEVEN * noise.min(axis=0)).any():
        raise Unsuitable("the noise of the summaries changes too much with the parameters")
    if np.abs(likelihood.scores(emulator.summaries, emulator.features)).max() > HEAVY_TAIL:
        raise Unsuitable("the noise of the summaries has heavy tails")
    others = [Likelihood(emulator, fold != k) for k in range(FOLDS)]
    _calibrate(emulator, likelihood, others, fold, rng)

    grid = region.sample(GRID * d**2, rng)[0]
    features = emulator.features_at(grid)
    weights = likelihood.weights(simulations.observed, features)[0]
    if weights.sum() < FEWEST_ON_THE_GRID:
        raise Unsuitable("the rounds had not yet closed in on the posterior")
    grid, features, weights = (x[weights > NEGLIGIBLE] for x in (grid, features, weights))
    jackknife = [quantiles(grid, x.weights(simulations.observed, features)[0]) for x in others]
    error, relative = errors(simulations, quantiles(grid, weights), np.array(jackknife), _spread)
    if (relative.mean(axis=0) > tolerance).any():
        raise Unsuitable("its Monte Carlo error is too large")
    start = grid[rng.choice(len(grid), DRAWS, p=weights / weights.sum())]
    return Posterior(_metropolis(emulator, likelihood, region, start, rng), error, relative, n)


def _spread(jackknife: np.ndarray) -> np.ndarray:
    return np.sqrt(FOLDS - 1) * jackknife.std(axis=0)


def _calibrate(
    emulator: Emulator,
    likelihood: Likelihood,
    others: list[Likelihood],
    fold: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Widen the noise until held-out simulations that resemble the data get honest posteriors.

    With the simulated points as the prior, the rank of each one's parameters in its own posterior
    must be uniform, however the simulations are picked by their summaries.
    """
    levels, summaries, features = emulator.levels, emulator.summaries, emulator.features

    def widen(factor: float) -> None:
        for each in (likelihood, *others):
            each.width = each.width * max(factor, 1)

    # Combinations look quieter on the simulations that chose them than they are.
    held_out = [x.scores(summaries[fold == k], features[fold == k]) for k, x in enumerate(others)]
    widen(np.concatenate(held_out, axis=None).std())
    offsets = (summaries - emulator.simulations.observed) @ likelihood.projection
    distances = (offsets**2).sum(axis=1)
    near, ranks = distances <= np.quantile(distances, NEAREST), []
    for k, other in enumerate(others):
        held = np.flatnonzero(near & (fold == k))
        weights = other.weights(summaries[held], features)
        below = np.einsum("ij,ijk->ik", weights, levels < levels[held, None])
        own = weights[np.arange(len(held)), held, None] * rng.random(below.shape)
        ranks.append((below + own) / weights.sum(axis=1, keepdims=True))
    scores = ndtri(np.clip(np.vstack(ranks), EXTREME_RANK, 1 - EXTREME_RANK))
    departures = np.array([scores.mean(axis=0), np.log(scores.var(axis=0)) / np.sqrt(2)])
    if np.abs(departures).max() * np.sqrt(len(scores)) > MISCALIBRATED:
        raise Unsuitable("its intervals were wrong for simulations that were held out")
    widen(scores.std())


def _metropolis(
    emulator: Emulator,
    likelihood: Likelihood,
    region: Region,
    levels: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Part the copies among draws of the posterior, by steps along the differences of others."""

    def log_density(at: np.ndarray) -> np.ndarray:
        return likelihood.log_density(emulator.simulations.observed, emulator.features_at(at))[0]

    current = log_density(levels)
    for _ in range(MOVES):
        tried = levels + rng.random((len(levels), 1)) * (
            rng.permutation(levels) - rng.permutation(levels)
        )
        tried = np.where(region.contains(tried)[:, None], tried, levels)
        proposed = log_density(tried)
        moves = np.log(rng.random(len(levels))) < proposed - current
        levels, current = (
            np.where(moves[:, None], tried, levels),
            np.where(moves, proposed, current),
        )
    return levels
