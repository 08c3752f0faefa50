"""The likelihood of the coefficients, with every bank's effects in every period profiled out.

Each coefficient multiplies a statistic of the links. What the banks' degrees explain of that
statistic is projected out, and the rest gives the information, the bias and the robust scores.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ....datasets._utils.kernel import summing_kernel
from ....simulators.models.relationship.effects import (
    LONGEST_STEP,
    RIDGE,
    Chances,
    add_to_banks,
    best_effects,
    even_chances,
)
from . import bias
from .periods import Period

DEGREE_TOLERANCE = 1e-3  # links; the gradient allows for what is left, to the first order
RESIDUAL = 3e-4  # of a projection; the information's error is of the order of its square

Correction = Literal["exact", "expanded"] | None


class Slope(NamedTuple):
    """The profile log-likelihood at some coefficients, its gradient and minus its Hessian.

    `modification` is what the correction of bias adds to the gradient.
    """

    value: float
    gradient: np.ndarray
    information: np.ndarray
    modification: np.ndarray


def slope_at(
    periods: Sequence[Period],
    coefficients: np.ndarray,
    correction: Correction = None,
    scores: np.ndarray | None = None,
) -> Slope:
    """The sums over the periods. `scores` is filled with each pair's share of the gradient."""
    if scores is not None:
        scores[:] = 0
    parts = [_slope_of(period, coefficients, correction, scores) for period in periods]
    return Slope(*(np.sum(part, axis=0) for part in zip(*parts, strict=True)))


def _slope_of(
    period: Period, coefficients: np.ndarray, correction: Correction, scores: np.ndarray | None
) -> Slope:
    terms, links, size = period.terms(), period.links(), len(coefficients)
    chances = _chances(period, terms, coefficients)
    further = np.empty((0, *links.shape))
    if correction:
        further = bias.surprise(chances, exact=correction == "exact")[None]
    information, expected, explained = _projected(period, terms, further, chances, RIDGE, RESIDUAL)
    explained = explained[:size]
    period.start = coefficients, chances.effects, explained.astype(np.float32)
    flat = terms.reshape(size, -1)[:, np.flatnonzero(links[:2])]
    observed = flat.sum(axis=1, dtype=float) + period.paired * np.count_nonzero(links[2])
    # The effects stop a little short of their best, and this is the step that they would take.
    unmatched = period.margins.degrees - chances.expected - RIDGE * chances.effects
    gradient = observed - expected[:size] - explained.reshape(size, -1) @ unmatched.ravel()
    if scores is not None:
        banks = period.margins.banks
        _add_scores(scores, banks, terms, period.paired, explained, links, chances.pairs)
    modification = information[:size, size:].sum(axis=1) / 2
    value = chances.value + coefficients @ observed
    return Slope(value, gradient, information[:size, :size], modification)


def _chances(period: Period, terms: np.ndarray, coefficients: np.ndarray) -> Chances:
    """The chances at the best effects, which are sought from where the last ones point."""
    start = None
    if period.start:
        before, effects, explained = period.start
        change = np.einsum("k,ksi->si", coefficients - before, explained)
        start = effects - change.clip(-LONGEST_STEP, LONGEST_STEP)
    log_odds = _weighted_sum(coefficients, terms.reshape(len(terms), -1)).reshape(2, -1)
    mutual = float(coefficients @ period.paired)
    return best_effects(
        period.margins, log_odds, mutual, period.directed, tolerance=DEGREE_TOLERANCE, start=start
    )


def _projected(
    period: Period,
    terms: np.ndarray,
    further: np.ndarray,
    chances: Chances,
    ridge: float,
    residual: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The statistics' covariance beyond the degrees, their means, and their slopes on those."""
    n = len(period.margins.banks)
    means, covariances, with_degrees = _moments(terms, period.paired, further, chances.pairs, n)
    explained, size = chances.solve(with_degrees, ridge, residual), len(with_degrees)
    slopes, with_degrees = explained.reshape(size, -1), with_degrees.reshape(size, -1)
    # Written so that an error in the slopes counts only with its square.
    left = with_degrees - chances.times(explained).reshape(size, -1) - ridge * slopes
    beyond = covariances - slopes @ with_degrees.T - left @ slopes.T
    return (beyond + beyond.T) / 2, means, explained


def variation(period: Period) -> tuple[np.ndarray, np.ndarray]:
    """How the terms vary and covary beyond the banks' effects, and each one's sum of squares.

    Every open link is given even odds and the ridge is all but removed, so that a term which the
    effects absorb is left with rounding error alone.
    """
    terms, chances = period.terms(), even_chances(period.margins, period.directed)
    beyond = _projected(period, terms, np.empty((0, 3, period.n_pairs)), chances, 1e-9, 1e-6)[0]
    squares = 2 * np.einsum("ksp,ksp,sp->k", terms, terms, chances.pairs[:2], dtype=float)
    return beyond, squares + 2 * period.paired * chances.pairs[2].sum()


def dyadic_variances(scores: np.ndarray, n_banks: int) -> np.ndarray:
    """The variance of each row's sum over the pairs, if pairs that share a bank are correlated.

    This is the estimator of Fafchamps and Gubert (2007). With few banks it can fall below 0.
    """
    by_bank = np.zeros((len(scores), n_banks))
    for i in range(1, n_banks):
        row = scores[:, i * (i - 1) // 2 : i * (i + 1) // 2]
        by_bank[:, :i] += row
        by_bank[:, i] += row.sum(axis=1)
    return np.square(by_bank).sum(axis=1) - np.einsum("kp,kp->k", scores, scores)


@summing_kernel
def _weighted_sum(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`weights @ rows` in double precision, a block at a time so that the sum stays in cache."""
    total = np.zeros(rows.shape[1])
    for start in range(0, len(total), 2048):
        block = total[start : start + 2048]
        for k in range(len(weights)):
            weight, row = weights[k], rows[k, start:]
            for j in range(len(block)):
                block[j] += weight * row[j]
    return total


@summing_kernel
def _moments(
    terms: np.ndarray, paired: np.ndarray, further: np.ndarray, pairs: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The statistics' means, their covariances, and those with the degrees.

    The statistics are those of the terms, and then the `further` ones.
    """
    n_terms, size = len(terms), len(terms) + len(further)
    means, covariances, with_degrees = (
        np.zeros(size),
        np.zeros((size, size)),
        np.zeros((size, 2, n)),
    )
    # A statistic's weights for the two links and for both, and its covariances with those three.
    weights, u, v, w = np.empty((size, 3, n)), np.empty(n), np.empty(n), np.empty(n)
    for k in range(n_terms):
        weights[k, 2] = paired[k]
    for i in range(1, n):
        row = slice(i * (i - 1) // 2, i * (i + 1) // 2)
        there, back, both = pairs[0, row], pairs[1, row], pairs[2, row]
        for k in range(size):
            for part in range(2 if k < n_terms else 3):
                if k < n_terms:
                    _copy(weights[k, part], terms[k, part, row])
                else:
                    _copy(weights[k, part], further[k - n_terms, part, row])
            total = 0.0
            for j in range(i):
                p, q, b = there[j], back[j], both[j]
                x, y, z = weights[k, 0, j], weights[k, 1, j], weights[k, 2, j]
                mean = p * x + q * y + b * z
                u[j], v[j] = p * (x - mean) + b * (y + z), q * (y - mean) + b * (x + z)
                w[j], total = b * (x + y + z - mean), total + mean
            means[k] += total
            add_to_banks(with_degrees[k], u[:i], v[:i])
            for m in range(k + 1):
                total = 0.0
                for j in range(i):
                    total += u[j] * weights[m, 0, j] + v[j] * weights[m, 1, j]
                    total += w[j] * weights[m, 2, j]
                covariances[k, m] = covariances[m, k] = covariances[k, m] + total
    return means, covariances, with_degrees


@summing_kernel
def _copy(target: np.ndarray, source: np.ndarray) -> None:
    """Several times as quick as numba's assignment to a slice."""
    for j in range(len(source)):
        target[j] = source[j]


@summing_kernel
def _add_scores(
    scores: np.ndarray,
    banks: np.ndarray,
    terms: np.ndarray,
    paired: np.ndarray,
    explained: np.ndarray,
    links: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """Add each pair's projected terms times its residuals to its place among all the banks."""
    residuals, found = np.empty((3, len(banks))), np.empty(len(banks))
    for i in range(1, len(banks)):
        row = slice(i * (i - 1) // 2, i * (i + 1) // 2)
        for part in range(3):
            residual, linked, chance = residuals[part], links[part, row], pairs[part, row]
            for j in range(i):
                residual[j] = linked[j] - chance[j]
        there, back, both = residuals[0], residuals[1], residuals[2]
        for k in range(len(terms)):
            x, y, z = terms[k, 0, row], terms[k, 1, row], paired[k]
            lending, borrowing = explained[k, 0], explained[k, 1]
            lends, borrows = lending[i], borrowing[i]
            for j in range(i):
                one, other = x[j] - lends - borrowing[j], y[j] - borrows - lending[j]
                found[j] = one * there[j] + other * back[j] + z * both[j]
            place = scores[k, banks[i] * (banks[i] - 1) // 2 :]
            for j in range(i):
                place[np.uint64(banks[j])] += found[j]
