"""A straight line with steps, fitted to a series under each of several kinds of noise.

A kind of noise is a mix of AR(1) and white noise. The AR(1) part has a tridiagonal precision, so
all kinds are solved as one tridiagonal system, in time that grows with the series' length.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.special import stdtr

KINDS = [(0.0, 1.0)] + [(r, s) for r in (0.3, 0.5, 0.7, 0.85, 0.93, 0.98) for s in (1.0, 0.8, 0.5)]
PERSISTENCE, AR_SHARE = np.array(KINDS).T[:, :, None]
SHORTEST_LEVEL = 3  # periods
PLAUSIBLE = 4.0  # a kind of noise whose deviance is this near the best cannot be ruled out
DRAWS = 6000
PLANTED_VARIANCE = 16.0  # of the steps that steer the draws to the tail, in squared standard errors
SMALLEST_P = 1e-6
BATCH = 100_000  # numbers at a time, which fit in the processor's cache


class Noise:
    """Every kind of noise at the given times. Its arrays end in the axes (kind, time)."""

    def __init__(self, times: tuple[int, ...]) -> None:
        self.times = np.array(times)
        carried = PERSISTENCE ** np.diff(self.times, prepend=-np.inf)
        fresh = 1 - carried**2
        self.beside = np.roll(-carried / fresh, -1, axis=1)
        self.diagonal = 1 / fresh + np.roll(carried**2 / fresh, -1, axis=1)
        # With Q that precision and a its share, the covariance's inverse is (a + (1 - a) Q)^-1 Q.
        *self.factors, _ = lapack.dpttrf(
            (AR_SHARE + (1 - AR_SHARE) * self.diagonal).ravel(),
            ((1 - AR_SHARE) * self.beside).ravel()[:-1],
        )
        self.log_determinant = np.log(fresh * self.factors[0].reshape(fresh.shape)).sum(axis=1)

    def solve(self, series: np.ndarray) -> np.ndarray:
        """Each kind's inverse covariance times each row of `series`."""
        rows = series[:, None]
        product = self.diagonal * rows
        product[..., :-1] += self.beside[:, :-1] * rows[..., 1:]
        product[..., 1:] += self.beside[:, :-1] * rows[..., :-1]
        solved, _ = lapack.dpttrs(*self.factors, product.reshape(len(rows), -1).T, overwrite_b=True)
        return solved.T.reshape(product.shape)

    @functools.cached_property
    def step_information(self) -> np.ndarray:
        """The precision of a step's size at each time, if the line were known."""
        batches = [self.times >= dates[:, None] for dates in _batches(self.times, len(self.times))]
        return np.hstack([np.einsum("dkt,dt->kd", self.solve(s), s) for s in batches])


noise_at = functools.lru_cache(maxsize=64)(Noise)


class Regression:
    """Generalised least squares on a constant, time, `steps` and `spikes`, in that order."""

    def __init__(
        self, times: np.ndarray, steps: Sequence[int] = (), spikes: Sequence[int] = ()
    ) -> None:
        self.noise = noise_at(tuple(times.tolist()))
        terms = [*(times >= t for t in steps), *(times == t for t in spikes)]
        design = np.array([np.ones(len(times)), times - times.mean(), *terms])
        self.weighted = self.noise.solve(design).swapaxes(0, 1)
        information = self.weighted @ design.T
        self.covariance = np.linalg.inv(information)
        self.estimator = self.covariance @ self.weighted
        self.log_determinant = self.noise.log_determinant + np.linalg.slogdet(information)[1]
        self.design, self.freedom = design, len(times) - len(design)

    @functools.cached_property
    def step_information(self) -> np.ndarray:
        """The precision of a further step's size. It is infinite where none can be added."""
        shared = (_sums_from(self.weighted) * _sums_from(self.estimator)).sum(axis=1)
        left = self.noise.step_information - shared
        return np.where(left > 1e-8 * self.noise.step_information, left, np.inf)

    def scores(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted residuals of each row of `series`, and their sums of squares."""
        weighted = self.noise.solve(series)
        weighted -= ((series @ self.estimator.swapaxes(1, 2)) @ self.weighted).swapaxes(0, 1)
        return weighted, np.einsum("skt,st->sk", weighted, series)

    def explained(self, scores: np.ndarray) -> np.ndarray:
        """What a further step at each time would take from the sum of squares."""
        return _sums_from(scores) ** 2 / self.step_information

    def variance(self, squares: np.ndarray, floor: float) -> np.ndarray:
        """The noise's variance, such that its shocks have a variance of at least `floor`."""
        shocks = np.exp(self.noise.log_determinant / len(self.noise.times))
        return np.maximum(squares / self.freedom, floor / shocks)

    def deviance(self, squares: np.ndarray, floor: float) -> np.ndarray:
        """Minus twice the restricted log-likelihood. The last axis of `squares` is the kind."""
        variance = self.variance(squares, floor)
        return self.freedom * np.log(variance) + squares / variance + self.log_determinant

    def step_ratios(self, values: np.ndarray, floor: float) -> np.ndarray:
        """Twice the log-likelihood ratio of a further step at each time, each at its best noise."""
        scores, squares = self.scores(values[None])
        left = np.maximum(squares - self.explained(scores)[0].T, 0)
        return self.deviance(squares, floor).min() - self.deviance(left, floor).min(axis=1)

    def estimate(self, values: np.ndarray, floor: float, term: int) -> tuple[float, float, float]:
        """A coefficient at the best noise, with its largest error and p among the plausible."""
        squares = self.scores(values[None])[1][0]
        deviance, size = self.deviance(squares, floor), self.estimator[:, term] @ values
        error = np.sqrt(self.variance(squares, floor) * self.covariance[:, term, term])
        plausible = deviance <= deviance.min() + PLAUSIBLE
        p_value = 2 * stdtr(self.freedom, -np.abs(size / error)[plausible].min())
        return size[deviance.argmin()], error[plausible].max(), p_value


def step_p_value(ratio: float, n_periods: int, seed: int) -> float:
    """The chance of so large a ratio at some date without a step, under the worst noise."""
    if n_periods > 24:  # the distribution changes slowly with the length, so near lengths share one
        n_periods = round(24 * 1.25 ** round(math.log(n_periods / 24, 1.25)))
    ratios, p_values = _null_distribution(n_periods, seed)
    return float(np.clip(np.interp(ratio, ratios, p_values, right=0), SMALLEST_P, 1))


@functools.lru_cache(maxsize=64)
def _null_distribution(n_periods: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Rising ratios and their p-values, by importance sampling.

    Each draw has a random kind of noise and a planted step of normal size. Weighted by its
    likelihood under one kind with no step, over that under the whole mixture, it serves all kinds
    and reaches far into the tail.
    """
    rng, line = np.random.default_rng(seed), Regression(np.arange(n_periods))
    dates = slice(SHORTEST_LEVEL, n_periods - SHORTEST_LEVEL + 1)
    kind = np.arange(DRAWS) % len(KINDS)
    date = rng.integers(dates.start, dates.stop, DRAWS)
    series = rng.standard_normal((n_periods, DRAWS))
    carried, share = PERSISTENCE[kind, 0], AR_SHARE[kind, 0]
    for t in range(1, n_periods):
        series[t] = carried * series[t - 1] + np.sqrt(1 - carried**2) * series[t]
    series = np.sqrt(share) * series + np.sqrt(1 - share) * rng.standard_normal(series.shape)
    size = rng.normal(0, np.sqrt(PLANTED_VARIANCE / line.step_information[kind, date]))
    series += size * (np.arange(n_periods)[:, None] >= date)

    ratios, weights = [], []
    for batch in _batches(np.ascontiguousarray(series.T), n_periods):
        scores, squares = line.scores(batch)
        shares = line.explained(scores)[..., dates] / squares[..., None]
        deviance = line.deviance(squares, 0)
        deviance -= deviance.min(axis=1, keepdims=True)
        ratios.append(-(deviance + line.freedom * np.log1p(-shares.max(axis=2))).min(axis=1))
        # Single precision halves the time, and the cap keeps it finite far beyond SMALLEST_P.
        kept = 1 - shares.astype(np.float32) * (PLANTED_VARIANCE / (1 + PLANTED_VARIANCE))
        gain = np.exp(np.minimum(-line.freedom / 2 * np.log(kept), 80)).mean(axis=2)
        likelihood = np.exp(-deviance / 2)
        weights.append(likelihood / (likelihood * gain).sum(axis=1, keepdims=True))
    order = np.argsort(ratio := np.concatenate(ratios))
    tails = _sums_from(np.concatenate(weights)[order].T)
    return ratio[order], (tails / tails[:, :1]).max(axis=0)


def _sums_from(values: np.ndarray) -> np.ndarray:
    """The sums from each place to the end of the last axis."""
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _batches(rows: np.ndarray, n_periods: int) -> list[np.ndarray]:
    size = max(1, BATCH // (len(KINDS) * n_periods))
    return [rows[start : start + size] for start in range(0, len(rows), size)]
