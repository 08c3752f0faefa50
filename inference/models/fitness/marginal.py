"""The posterior of the dynamics, with the paths and the long-run means integrated out.

Weak data leaves it skewed and curved: a small persistent noise looks like a large passing one, and
a persistent path like a high mean. A Gaussian about the mode misses those tails. Here each snapshot
stays a Gaussian factor, a Kalman filter gives the likelihood of any dynamics, and importance
sampling weighs them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....datasets._utils.kernel import kernel
from .means import LEVEL_SD, SPREAD_SD
from .posterior import natural, tie_matrix
from .scoring import PRIOR_MEAN, PRIOR_SD

# Small rounds find the posterior, and a large one weighs it. Sobol points come in powers of 2.
SMALL_ROUND, LARGE_ROUND, MOST_ROUNDS = 1024, 8192, 12
GOOD_SHARE = 0.5  # of a round's points count once it has found the posterior
TAILS = 4  # the proposal is Student's t on so many degrees, wider than any tail of the posterior
LEAST_SHARE = 0.05  # of a round's points must count in the next proposal, or it collapses on a few


class Chains(NamedTuple):
    """Series seen through factors exp(pull x - precision x^2 / 2), a column for each.

    `share` is the number of independent series over the number of columns.
    """

    pull: np.ndarray
    precision: np.ndarray
    share: float = 1.0

    def log_likelihood(self, f: np.ndarray, q: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """For each AR(1) coefficient, innovation variance and variance of the series' means."""
        pull, precision = self.pull.T.copy(), self.precision.T.copy()
        return _log_likelihood(pull, precision, f.copy(), q.copy(), spread, self.share)


def log_posterior(
    own: Chains, common: Chains, structure: str, coupling_sd: float | None, points: np.ndarray
) -> np.ndarray:
    """At rows of the structure's free scales, then the log SD of the means unless pooled."""
    tie = tie_matrix(structure)
    scales = points[:, : tie.shape[1]] @ tie.T
    density = -0.5 * ((scales - PRIOR_MEAN) / PRIOR_SD) ** 2 @ (1 / (tie @ tie.sum(axis=0)))
    if coupling_sd is not None:
        density -= 0.5 * ((scales[:, 1] - scales[:, 0]) / coupling_sd) ** 2
    spread = np.zeros(len(points))
    if points.shape[1] > tie.shape[1]:
        spread = np.exp(2 * points[:, -1].clip(max=20))
        density += points[:, -1] - spread / (2 * SPREAD_SD**2)
    phi, lam, q, q_common = natural(scales).T
    level = np.full(len(points), LEVEL_SD**2 * own.pull.shape[1])
    return (
        density + own.log_likelihood(phi, q, spread) + common.log_likelihood(lam, q_common, level)
    )


def importance_draws(
    log_density: Callable[[np.ndarray], np.ndarray],
    centre: np.ndarray,
    covariance: np.ndarray,
    n_draws: int,
) -> tuple[np.ndarray, float]:
    """Equally weighted draws, given a guess at the moments, and their effective sample size.

    The points are a fixed quasi-random set, as in a quadrature, so no seed moves the result.
    """
    from scipy.special import softmax
    from scipy.stats import chi2, norm, qmc

    uniform = qmc.Sobol(len(centre) + 1, seed=0).random(LARGE_ROUND)
    standard = norm.ppf(uniform[:, 1:]) / np.sqrt(chi2.ppf(uniform[:, :1], TAILS) / TAILS)
    log_proposal = -(TAILS + len(centre)) / 2 * np.log1p((standard**2).sum(axis=1) / TAILS)

    def weigh(size: int) -> tuple[np.ndarray, np.ndarray]:
        points = centre + standard[:size] @ np.linalg.cholesky(covariance).T
        return points, log_density(points) - log_proposal[:size]

    for _ in range(MOST_ROUNDS):
        points, log_weights = weigh(SMALL_ROUND)
        is_found = _effective(softmax(log_weights)) > GOOD_SHARE * SMALL_ROUND
        while _effective(weights := softmax(log_weights)) < LEAST_SHARE * SMALL_ROUND:
            log_weights /= 2
        centre, covariance = weights @ points, np.cov(points.T, aweights=weights)
        if is_found:
            break
    points, log_weights = weigh(LARGE_ROUND)
    weights = softmax(log_weights)
    picks = np.searchsorted(np.cumsum(weights), (np.arange(n_draws) + 0.5) / n_draws)
    return points[picks], _effective(weights)


def _effective(weights: np.ndarray) -> float:
    return float(1 / (weights @ weights))


@kernel
def _log_likelihood(
    pull: np.ndarray,
    precision: np.ndarray,
    f: np.ndarray,
    q: np.ndarray,
    spread: np.ndarray,
    share: float,
) -> np.ndarray:
    """De Jong's augmented filter: a series of ones is filtered too, to integrate the mean out."""
    n = len(f)
    total = np.zeros(n)
    for chain in range(len(pull)):
        x, unit, variance = np.zeros(n), np.zeros(n), q / (1 - f * f)
        cross, ones, determinant = np.zeros(n), np.zeros(n), np.ones(n)
        for t in range(pull.shape[1]):
            h, r = pull[chain, t], precision[chain, t]
            for k in range(n):
                p, surprise, left = variance[k], h - r * x[k], 1 - unit[k]
                kept = 1 / (1 + r * p)
                total[k] += 0.5 * kept * (x[k] * (h + surprise) + p * h * h)
                cross[k] += kept * left * surprise
                ones[k] += kept * left * left * r
                determinant[k] *= kept
                x[k] = f[k] * (x[k] + kept * p * surprise)
                unit[k] = f[k] * (unit[k] + kept * p * r * left)
                variance[k] = f[k] * f[k] * kept * p + q[k]
            if t % 16 == 15:  # logarithms are slow, and are taken only before an underflow
                total += 0.5 * share * np.log(determinant)
                determinant[:] = 1
        for k in range(n):
            kept = 1 / (1 + spread[k] * ones[k])
            total[k] += 0.5 * kept * spread[k] * cross[k] ** 2
            total[k] += 0.5 * share * math.log(determinant[k] * kept)
    return total
