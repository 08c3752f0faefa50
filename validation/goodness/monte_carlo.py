"""Tests of whether observed values could have come from the same source as simulated ones."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...datasets._utils.arguments import require_choice
from ...datasets._utils.errors import InputError
from .ties import CANCELLATION, slack, snapped

ALTERNATIVES = ("two-sided", "greater", "less")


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
    # Near zero, it is the size of the draws that shows what rounding can do.
    draws = snapped(draws, value, CANCELLATION * _typical_size(draws))
    n_draws = (~np.isnan(draws)).sum(axis=0)
    greater = (1 + (draws >= value).sum(axis=0)) / (1 + n_draws)
    less = (1 + (draws <= value).sum(axis=0)) / (1 + n_draws)
    both = np.minimum(2 * np.minimum(greater, less), 1)
    p_value = {"two-sided": both, "greater": greater, "less": less}[alternative]
    return np.where(np.isnan(value) | (n_draws == 0), np.nan, p_value)[()]


def _typical_size(draws: np.ndarray) -> np.ndarray:
    sizes = np.where(np.isfinite(draws), np.abs(draws), 0)
    return np.median(sizes, axis=0) if len(draws) else np.zeros(())


def joint_test(observed: ArrayLike, simulated: ArrayLike) -> tuple[float, np.ndarray, float]:
    """The Mahalanobis distance of the observed vector, that of each simulated row, and a p-value.

    Each vector, observed or not, is measured against the mean and covariance of all the others.
    All are thus treated alike and the test holds its level, whatever their distribution. A NaN
    stands at its column's mean. A vector that alone departs from a constant column is put far
    beyond the usual ones, but not infinitely far: a few such draws would then hide any data. This
    is the joint test of RSiena, with each vector left out of its own yardstick.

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
    # Whether a value is infinite is a column of its own.
    rows = np.hstack([np.where(np.isinf(rows), np.nan, rows), np.isposinf(rows), np.isneginf(rows)])
    rows = rows[:, ~np.isnan(rows).all(axis=0)]
    centre = np.nanmedian(rows, axis=0)
    departs = np.abs(rows - centre) > slack(centre)
    alone = departs[:, departs.sum(axis=0) == 1].sum(axis=1)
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
    # A lone value is sqrt(n) standard deviations out, when it counts towards them itself.
    return np.sqrt(squared + alone * (n + np.median(squared)))
