"""An observed CCDF among simulated ones: a simultaneous band and a test."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...datasets._utils.arguments import require_number
from ...datasets._utils.arrays import without_nan
from .monte_carlo import monte_carlo_p
from .ties import floor_of, merged

GRID_POINTS = 256


class Envelope(NamedTuple):
    """An observed CCDF among simulated ones, as `fit.predictive().envelope(name)` gives it.

    Attributes
    ----------
    x : numpy.ndarray
        The grid on which the curves give P(X >= x).
    observed, mean : numpy.ndarray
        The data's curve, and the mean of the simulated ones.
    low, high : numpy.ndarray
        A band that holds a whole curve of the model with at least the chosen probability. It is
        NaN where the simulations are too few for that level.
    distance : float
        The largest gap between the observed and the mean curve.
    simulated_distances : numpy.ndarray
        The same for each simulated curve, from the mean of all the others.
    p_value : float
        The Monte Carlo p-value of `distance`.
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
    samples = [np.sort(without_nan(sample)) for sample in (observed_sample, *simulated_samples)]
    pooled = np.concatenate(samples)
    samples = np.split(
        merged(pooled, floor_of(pooled)), np.cumsum([len(s) for s in samples[:-1]], dtype=int)
    )
    filled = np.array([len(sample) > 0 for sample in samples])
    x = _grid([sample for sample in samples if len(sample)])
    curves = np.array([share_at_least(sample, x) for sample in samples])
    others, n = curves[1:][filled[1:]], int(filled.sum())
    missing = np.full(len(x), np.nan)
    mean = _mean(others) if len(others) else missing
    if not filled[0] or n < 2:
        distances = np.full(len(samples) - 1, np.nan)
        return Envelope(x, curves[0], mean, missing, missing, math.nan, distances, math.nan)
    distances = np.abs(curves - _mean(curves[filled])).max(axis=1) * n / (n - 1)
    p_value = float(monte_carlo_p(distances[0], distances[1:], "greater"))
    low, high = _rank_band(curves[filled], level)
    return Envelope(x, curves[0], mean, low, high, float(distances[0]), distances[1:], p_value)


def _mean(curves: np.ndarray) -> np.ndarray:
    """Exact where the curves agree."""
    return np.clip(curves.mean(axis=0), curves.min(axis=0), curves.max(axis=0))


def share_at_least(rising: np.ndarray, x: np.ndarray) -> np.ndarray:
    """P(X >= x) in a sorted sample, or NaN if it is empty."""
    if not len(rising):
        return np.full(len(x), np.nan)
    return (len(rising) - np.searchsorted(rising, x)) / len(rising)


def _grid(samples: list[np.ndarray]) -> np.ndarray:
    """Values that the sorted samples take, half of them in the tail. No sample is favoured."""
    picks = [np.empty(0)]
    for sample in samples:
        evenly = np.linspace(1, len(sample), GRID_POINTS)
        from_top = np.append(evenly, np.geomspace(1, len(sample), GRID_POINTS))
        picks.append(sample[-from_top.round().astype(int)])
    pooled = np.sort(np.concatenate(picks))
    if len(distinct := np.unique(pooled)) <= GRID_POINTS:
        return distinct
    return np.unique(pooled[np.linspace(0, len(pooled) - 1, GRID_POINTS).astype(int)])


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
