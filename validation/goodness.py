"""Tests of whether observed values could have come from the same source as simulated ones."""

import math
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from interbank.datasets.arguments import require_choice, require_integer, require_number
from interbank.datasets.errors import InputError
from interbank.simulators.seeds import Seed, generator

ALTERNATIVES = ("two-sided", "greater", "less")
# Values this close, relative to their size, differ by rounding alone and count as tied.
_ROUNDING = 1e-12
_GRID_POINTS = 256


def monte_carlo_p(
    observed: ArrayLike, simulated: ArrayLike, alternative: str = "two-sided"
) -> np.ndarray:
    """(1 + draws at least as extreme) / (1 + draws), doubled when two-sided, and never 0.

    `simulated` has a draw along its first axis, each of the shape of `observed`. Draws that are
    NaN are left out. The p-value is NaN where the observation is, or where no draw is left.
    "greater" asks whether the observation is too large.

    >>> float(monte_carlo_p(9.5, range(1, 10), "greater"))
    0.1
    """
    require_choice("alternative", alternative, ALTERNATIVES)
    value, draws = np.asarray(observed, float), np.asarray(simulated, float)
    slack = _ROUNDING * np.where(np.isfinite(value), np.abs(value), 0)
    n_draws = (~np.isnan(draws)).sum(axis=0)
    greater = (1 + (draws >= value - slack).sum(axis=0)) / (1 + n_draws)
    less = (1 + (draws <= value + slack).sum(axis=0)) / (1 + n_draws)
    both = np.minimum(2 * np.minimum(greater, less), 1)
    p_value = {"two-sided": both, "greater": greater, "less": less}[alternative]
    return np.where(np.isnan(value) | (n_draws == 0), np.nan, p_value)[()]


def joint_test(observed: ArrayLike, simulated: ArrayLike) -> tuple[float, np.ndarray, float]:
    """The Mahalanobis distance of the observed vector, that of each simulated row, and a p-value.

    Each vector, observed or not, is measured against the mean and covariance of all the others.
    All are thus treated alike and the test holds its level, whatever their distribution. A NaN
    stands at its column's mean. A vector that alone departs from a constant column is infinitely
    far. This is the joint test of RSiena, with each vector left out of its own yardstick.

    >>> cloud = np.random.default_rng(1).normal(size=(99, 2))
    >>> joint_test([6, -6], cloud)[2]
    0.01
    """
    value, draws = np.atleast_1d(np.asarray(observed, float)), np.asarray(simulated, float)
    if draws.ndim != 2 or draws.shape[1:] != value.shape:
        raise InputError(
            f"simulated must have a row for each draw and {value.size} columns; "
            f"got the shape {draws.shape}."
        )
    rows = np.vstack([value, draws])
    rows = rows[:, (~np.isnan(rows)).sum(axis=0) > 2]
    if np.isnan(rows[0]).all():
        return math.nan, np.full(len(draws), np.nan), math.nan
    distances = _distances_from_the_rest(rows)
    p_value = monte_carlo_p(distances[0], distances[1:], "greater")
    return float(distances[0]), distances[1:], float(p_value)


def _distances_from_the_rest(rows: np.ndarray) -> np.ndarray:
    infinite = np.isinf(rows).any(axis=1)
    rows = np.where(np.isfinite(rows), rows, np.nan)
    rows = rows[:, ~np.isnan(rows).all(axis=0)]
    centre = np.nanmedian(rows, axis=0)
    departs = np.abs(rows - centre) > _ROUNDING * np.abs(centre)
    alone = departs[:, departs.sum(axis=0) == 1].any(axis=1)
    varying = rows[:, departs.sum(axis=0) > 1]
    z = np.nan_to_num(varying - np.nanmean(varying, axis=0))
    z /= z.std(axis=0)
    n, n_columns = z.shape
    # A ridge makes collinear columns harmless. It is large where the covariance is poorly known.
    ridge = n * (0.1 if 2 * n_columns > n else 1e-9)
    directions, singular, _ = np.linalg.svd(z, full_matrices=False)
    leverage = directions**2 @ (singular**2 / (singular**2 + ridge)) * n / (n - 1)
    # Sherman and Morrison's formula takes each row out of the mean and the covariance.
    squared = (n - 2) * n / (n - 1) * leverage / (1 - leverage)
    return np.where(alone | infinite, np.inf, np.sqrt(squared))


class Envelope(NamedTuple):
    """An observed CCDF among simulated ones.

    Attributes:
        x: the grid on which `observed`, `mean`, `low` and `high` give P(X >= x).
        mean: the mean of the simulated curves.
        low, high: a band that holds a whole curve of the model with at least the chosen
            probability. It is NaN where the simulations are too few for that level.
        distance: the largest gap between the observed and the mean curve.
        simulated_distances: the same for each simulated curve, from the mean of all the others.
        p_value: the Monte Carlo p-value of `distance`.
    """

    x: np.ndarray
    observed: np.ndarray
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    distance: float
    simulated_distances: np.ndarray
    p_value: float


def ccdf_envelope(
    observed_sample: ArrayLike, simulated_samples: Iterable[ArrayLike], level: float = 0.9
) -> Envelope:
    """Compare a sample's CCDF with simulated ones, on a grid of at most 256 points.

    The band is the global extreme rank length envelope, which is as keen in
    the tail as in the bulk. The Kolmogorov-Smirnov distance sees mostly the bulk, so a curve can
    leave the band and still have a large p-value. An empty simulated sample has a distance of NaN.

    >>> samples = np.random.default_rng(1).poisson(3, size=(99, 200))
    >>> ccdf_envelope(2 * samples[0], samples).p_value
    0.01
    """
    level = require_number("level", level, above=0, below=1)
    samples = [np.sort(_defined(sample)) for sample in (observed_sample, *simulated_samples)]
    filled = np.array([len(sample) > 0 for sample in samples])
    x = _grid([sample for sample in samples if len(sample)])
    curves = np.array([share_at_least(sample, x) for sample in samples])
    others, n = curves[1:][filled[1:]], int(filled.sum())
    missing = np.full(len(x), np.nan)
    mean = others.mean(axis=0) if len(others) else missing
    if not filled[0] or n < 2:
        distances = np.full(len(samples) - 1, np.nan)
        return Envelope(x, curves[0], mean, missing, missing, math.nan, distances, math.nan)
    distances = np.abs(curves - curves[filled].mean(axis=0)).max(axis=1) * n / (n - 1)
    p_value = float(monte_carlo_p(distances[0], distances[1:], "greater"))
    low, high = _rank_band(curves[filled], level)
    return Envelope(x, curves[0], mean, low, high, float(distances[0]), distances[1:], p_value)


def share_at_least(rising: np.ndarray, x: np.ndarray) -> np.ndarray:
    """P(X >= x) in a sorted sample, or NaN if it is empty."""
    if not len(rising):
        return np.full(len(x), np.nan)
    return (len(rising) - np.searchsorted(rising, x)) / len(rising)


def _grid(samples: list[np.ndarray]) -> np.ndarray:
    """Values that the sorted samples take, half of them in the tail. No sample is favoured."""
    picks = [np.empty(0)]
    for sample in samples:
        evenly = np.linspace(1, len(sample), _GRID_POINTS)
        from_top = np.append(evenly, np.geomspace(1, len(sample), _GRID_POINTS))
        picks.append(sample[-from_top.round().astype(int)])
    pooled = np.sort(np.concatenate(picks))
    if len(distinct := np.unique(pooled)) <= _GRID_POINTS:
        return distinct
    return np.unique(pooled[np.linspace(0, len(pooled) - 1, _GRID_POINTS).astype(int)])


def _rank_band(curves: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The hull of the curves that are left once the most extreme have been set aside."""
    n, n_points = curves.shape
    may_leave = math.floor((1 - level) * n + 1e-9)
    if not 0 < may_leave < n:
        return np.full(n_points, np.nan), np.full(n_points, np.nan)
    rank = np.empty(curves.shape, np.int64)
    for point, values in enumerate(curves.T):
        rising = np.sort(values)
        at_most = np.searchsorted(rising, values, "right")
        rank[:, point] = np.minimum(at_most, n - np.searchsorted(rising, values))
    _, place, tied = np.unique(np.sort(rank), axis=0, return_inverse=True, return_counts=True)
    inner = curves[tied.cumsum()[place.ravel()] > may_leave]
    return inner.min(axis=0), inner.max(axis=0)


def welch_test(a: ArrayLike, b: ArrayLike, *, seed: Seed = None, draws: int = 1999) -> float:
    """The two-sided bootstrap p-value of Welch's t for equal means (Efron and Tibshirani 1993).

    It takes the values within a sample to be independent. NaNs are left out, and the p-value is
    NaN unless each sample has three values.

    >>> welch_test(range(20), range(100, 120), seed=1, draws=999)
    0.001
    """
    draws, rng = require_integer("draws", draws, at_least=1), generator(seed)
    one, other = _defined(a), _defined(b)
    if min(len(one), len(other)) < 3:
        return math.nan
    if abs(one.mean() - other.mean()) <= _ROUNDING * abs(one.mean()):
        return 1.0
    centred = [sample - sample.mean() for sample in (one, other)]
    batch = max(1, 1_000_000 // (len(one) + len(other)))
    resampled = [
        _welch_t(*(rng.choice(x, (min(batch, draws - done), len(x))) for x in centred))
        for done in range(0, draws, batch)
    ]
    return float(monte_carlo_p(_welch_t(one, other), np.concatenate(resampled), "greater"))


def _welch_t(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The size of t along the last axis."""
    variance = sum(x.var(axis=-1, ddof=1) / x.shape[-1] for x in (one, other))
    gap = np.abs(one.mean(axis=-1) - other.mean(axis=-1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gap > 0, gap / np.sqrt(variance), 0.0)


def ks_test(a: ArrayLike, b: ArrayLike) -> float:
    """The p-value of the two-sample Kolmogorov-Smirnov test, which ties make conservative.

    It takes the values within a sample to be independent. NaNs are left out, and the p-value is
    NaN unless each sample has two values.

    >>> round(ks_test([1, 2, 3], [4, 5, 6]), 3)
    0.1
    """
    from scipy.stats import ks_2samp

    one, other = _defined(a), _defined(b)
    if min(len(one), len(other)) < 2:
        return math.nan
    # Rounding in a total that the model keeps must not order the two samples.
    both = np.append(one, other)
    rising = np.unique(both)
    distinct = np.append(True, np.diff(rising) > _ROUNDING * np.abs(rising[:-1]))
    rank = distinct.cumsum()[np.searchsorted(rising, both)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "ks_2samp: Exact calculation unsuccessful")
        return float(ks_2samp(rank[: len(one)], rank[len(one) :]).pvalue)


def _defined(values: ArrayLike) -> np.ndarray:
    flat = np.asarray(values, float).ravel()
    return flat[~np.isnan(flat)]
