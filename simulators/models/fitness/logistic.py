"""Link probabilities and expected degrees when the fitnesses are Gaussian."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.errors import InputError
from ....datasets._utils.kernel import kernel
from ....datasets._utils.notices import ModelWarning, Notice, warn
from .layout import Layout

INTEGRALS = ("exact", "approximate")


class Covariance(NamedTuple):
    """A covariance matrix. `between` is 1 x 1 where all its off-diagonal entries are equal."""

    variances: np.ndarray
    between: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Covariance":
        """From a whole matrix."""
        return cls(matrix.diagonal().copy(), np.ascontiguousarray(matrix))

    @classmethod
    def uniform(cls, variances: np.ndarray, between: float = 0.0) -> "Covariance":
        """From its diagonal and the one value off it."""
        return cls(variances, np.full((1, 1), float(between)))

    def matrix(self) -> np.ndarray:
        """The whole matrix."""
        return self.between + np.diag(self.variances - self.between.diagonal())


def logistic_normal(mean: ArrayLike, variance: ArrayLike, *, integral: str = "exact") -> np.ndarray:
    """The mean of 1 / (1 + exp(-X)) for a Gaussian X.

    "approximate" is the second-order formula of Lillo and Rizzini (2024), which is off by up
    to 0.009 at variance 1 and exceeds 1 at large variances.

    >>> round(float(logistic_normal(-3, 1)), 6)
    0.069324
    """
    require_choice("integral", integral, INTEGRALS)
    means, variances = np.broadcast_arrays(np.asarray(mean, float), np.asarray(variance, float))
    if not (np.isfinite(means) & np.isfinite(variances) & (variances >= 0)).all():
        raise InputError("mean must be finite, and variance finite and at least 0.")
    if integral == "approximate":
        warn_if_too_rough(variances.max(initial=0))
    values = _integrals(means.flatten(), variances.flatten(), integral == "exact")
    return values.reshape(means.shape)


def warn_if_too_rough(variance: float) -> None:
    """Warn where the approximate integral is used beyond its range."""
    if variance > 1:
        text = (
            f"The approximate integral is unreliable above variance 1, and here it reaches "
            f'{variance:.3g}. Use integral="exact".'
        )
        warn(Notice(text, ModelWarning, "rough_integral"))


def expected_degrees(
    layout: Layout, mean: np.ndarray, covariance: Covariance, exact: bool = True
) -> np.ndarray:
    """Each coordinate's expected links to other free coordinates."""
    return _degrees(mean, *covariance, layout.owner, layout.split, exact)


def degree_changes(
    layout: Layout, mean: np.ndarray, covariance: Covariance, shift: np.ndarray, exact: bool
) -> np.ndarray:
    """How the expected degrees change when `shift` is added to the mean."""
    moves = shift, np.flatnonzero(shift)
    return _changes(mean, *covariance, layout.owner, layout.split, exact, *moves, True)


def own_degree_changes(
    layout: Layout, mean: np.ndarray, covariance: Covariance, shift: np.ndarray, exact: bool
) -> np.ndarray:
    """How each expected degree changes when that coordinate alone moves by its `shift`."""
    moves = shift, np.flatnonzero(shift)
    return _changes(mean, *covariance, layout.owner, layout.split, exact, *moves, False)


@kernel
def pair_variance(variances: np.ndarray, between: np.ndarray, u: int, v: int) -> float:
    """The variance of the sum of two coordinates."""
    shared = between[u, v] if len(between) > 1 else between[0, 0]
    return max(variances[u] + variances[v] + 2 * shared, 0.0)


@kernel
def _integral(mean: float, variance: float, exact: bool) -> float:
    odds_against = math.exp(-mean)
    if not exact or variance == 0:
        p = 1 / (1 + odds_against)
        q = 1 + variance * p * (1 - p)
        return p / math.sqrt(q) * math.exp(variance * (1 - p) ** 2 / (2 * q))
    # The trapezoid rule on [-9, 9]. Nodes and weights follow by products, sparing the exps.
    sd = math.sqrt(variance)
    step = 0.6 / max(1.0, sd)
    growth, ratio = math.exp(step * sd), math.exp(-step * step / 2)
    shrinkage, narrowing = 1 / growth, ratio * ratio
    left = right = odds_against
    weight, weights, total = 1.0, 1.0, 1 / (1 + odds_against)
    for _ in range(int(9.001 / step)):
        left, right, weight = left * growth, right * shrinkage, weight * ratio
        ratio *= narrowing
        total += weight * (1 / (1 + left) + 1 / (1 + right))
        weights += 2 * weight
    return total / weights


@kernel
def _integrals(means: np.ndarray, variances: np.ndarray, exact: bool) -> np.ndarray:
    values = np.empty(len(means))
    for k in range(len(means)):
        values[k] = _integral(means[k], variances[k], exact)
    return values


@kernel
def _degrees(
    mean: np.ndarray,
    variances: np.ndarray,
    between: np.ndarray,
    owner: np.ndarray,
    split: int,
    exact: bool,
) -> np.ndarray:
    degrees = np.zeros(len(mean))
    last, p = (math.nan, math.nan), 0.0
    for u in range(split or len(mean)):
        for v in range(max(split, u + 1), len(mean)):
            if owner[u] == owner[v]:
                continue
            pair = mean[u] + mean[v], pair_variance(variances, between, u, v)
            if pair != last:  # alike banks share one integral
                last, p = pair, _integral(pair[0], pair[1], exact)
            degrees[u] += p
            degrees[v] += p
    return degrees


@kernel
def _changes(
    mean: np.ndarray,
    variances: np.ndarray,
    between: np.ndarray,
    owner: np.ndarray,
    split: int,
    exact: bool,
    shift: np.ndarray,
    moved: np.ndarray,
    together: bool,
) -> np.ndarray:
    changes = np.zeros(len(mean))
    last, near, far = (math.nan, math.nan, math.nan, math.nan), 0.0, 0.0
    for u in range(split or len(mean)):
        # Only pairs with an end that moves can change.
        for k in range(len(mean) if shift[u] else len(moved)):
            v = k if shift[u] else moved[k]
            if v < max(split, u + 1) or owner[u] == owner[v]:
                continue
            x, variance = mean[u] + mean[v], pair_variance(variances, between, u, v)
            pair = x, variance, shift[u], shift[v]
            if pair != last:
                last, before = pair, _integral(x, variance, exact)
                if together:
                    near = far = _integral(x + shift[u] + shift[v], variance, exact) - before
                else:
                    near = _integral(x + shift[u], variance, exact) - before if shift[u] else 0.0
                    far = _integral(x + shift[v], variance, exact) - before if shift[v] else 0.0
            changes[u] += near
            changes[v] += far
    return changes


def logistic(x: np.ndarray) -> np.ndarray:
    """1 / (1 + exp(-x)), without overflow."""
    return 1 / (1 + np.exp(np.minimum(-x, 700)))
