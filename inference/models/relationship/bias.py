"""The correction of bias: the gradient of half the log-determinant of the effects' information.

That gradient is half the covariance of each coefficient's statistic with one further statistic,
the squared surprise of the degrees in the metric of the inverse information.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ....datasets._utils.kernel import kernel
from ....simulators.models.relationship.effects import RIDGE, Chances

# The correction takes the chance of a degree to be a normal density, which exceeds 1 once the
# degree's variance is below this. Without a floor there, it overshoots where links seldom change.
# So each eigenvalue counts as its hypotenuse with this, which is to add it times the imaginary
# unit before inverting, and to keep the real part.
LEAST_VARIANCE = 1 / (2 * np.pi)
# A pair is strong if its variance is this share of its two banks' (their geometric mean). Leaving
# the weaker ones out of the expansion changed the correction by under 0.2%.
STRONG = 0.02


def surprise(chances: Chances, *, exact: bool) -> np.ndarray:
    """The further statistic, as its weights for a link there, a link back, and both."""
    return _exact(chances) if exact else _expanded(chances)


def _exact(chances: Chances) -> np.ndarray:
    """From the whole inverse, at a cost that grows with the cube of the banks."""
    information = _information(chances.pairs, chances.variances, RIDGE)
    square = information.T @ information
    square[np.diag_indices(len(square))] += LEAST_VARIANCE**2
    factor = cho_factor(square.T, overwrite_a=True, check_finite=False)
    inverse = cho_solve(factor, information.T, overwrite_b=True, check_finite=False).T
    n = len(inverse) // 2
    blocks, own = inverse.reshape(2, n, 2, n).transpose(1, 3, 0, 2), np.arange(n)
    return _weights(chances.pairs, blocks[own, own], blocks)


def _expanded(chances: Chances) -> np.ndarray:
    """From each bank's own block of the information, and the next term for the strong pairs.

    The first term alone is the correction of Fernández-Val and Weidner (2016). The second matters
    where links seldom change, so that a few pairs hold most of a bank's variance.
    """
    lending, borrowing, shared = chances.variances
    own = np.moveaxis(np.array([[lending, shared], [shared, borrowing]]), 2, 0)
    own = own + (RIDGE + 1j * LEAST_VARIANCE) * np.eye(2)
    strong = np.flatnonzero(_is_strong(chances.pairs, np.sqrt(STRONG * (lending + borrowing))))
    i = ((1 + np.sqrt(1 + 8 * strong)) // 2).astype(int)
    j = strong - i * (i - 1) // 2
    there, back, both = chances.pairs[:, strong]
    shared = both - there * back
    between = np.array([[shared, there * (1 - there)], [back * (1 - back), shared]])
    between, alone = np.moveaxis(between, 2, 0), np.linalg.inv(own)
    np.subtract.at(own, i, between @ alone[j] @ between.swapaxes(1, 2))
    np.subtract.at(own, j, between.swapaxes(1, 2) @ alone[i] @ between)
    inverse = np.linalg.inv(own)
    across = -(inverse[i] @ between @ inverse[j]).real
    nothing = np.broadcast_to(np.zeros((2, 2)), (len(own), len(own), 2, 2))
    weights = _weights(chances.pairs, inverse.real.copy(), nothing)
    # The weights are linear in the inverse, so its blocks for the strong pairs add to them.
    covariance = across[:, 0, 0] + across[:, 1, 1]
    weights[0, strong] += 2 * across[:, 0, 1] * (1 - 2 * there) - 2 * covariance * back
    weights[1, strong] += 2 * across[:, 1, 0] * (1 - 2 * back) - 2 * covariance * there
    weights[2, strong] += 2 * covariance
    return weights


@kernel
def _information(pairs: np.ndarray, variances: np.ndarray, ridge: float) -> np.ndarray:
    """The information on the lending and then the borrowing effects."""
    n, pair = variances.shape[1], 0
    matrix = np.empty((2 * n, 2 * n))
    for i in range(n):
        for j in range(i):
            p, q, both, pair = pairs[0, pair], pairs[1, pair], pairs[2, pair], pair + 1
            matrix[i, j] = matrix[j, i] = matrix[n + i, n + j] = matrix[n + j, n + i] = both - p * q
            matrix[i, n + j] = matrix[n + j, i] = p * (1 - p)
            matrix[j, n + i] = matrix[n + i, j] = q * (1 - q)
        matrix[i, i], matrix[n + i, n + i] = variances[0, i] + ridge, variances[1, i] + ridge
        matrix[i, n + i] = matrix[n + i, i] = variances[2, i]
    return matrix


@kernel
def _is_strong(pairs: np.ndarray, roots: np.ndarray) -> np.ndarray:
    strong, pair = np.empty(pairs.shape[1], np.bool_), 0
    for i in range(len(roots)):
        for j in range(i):
            p, q = pairs[0, pair], pairs[1, pair]
            strong[pair], pair = p * (1 - p) + q * (1 - q) > roots[i] * roots[j], pair + 1
    return strong


@kernel
def _weights(pairs: np.ndarray, own: np.ndarray, across: np.ndarray) -> np.ndarray:
    """A pair's squared surprise, less its mean, is linear in its state: these are its weights.

    `own` and `across` are the inverse's blocks of 2 by 2, for each bank and for each two banks.
    """
    weights, pair = np.empty(pairs.shape), 0
    for i in range(len(own)):
        for j in range(i):
            # The variances of the two links' estimated log odds, and their covariance.
            there = own[i, 0, 0] + own[j, 1, 1] + 2 * across[i, j, 0, 1]
            back = own[j, 0, 0] + own[i, 1, 1] + 2 * across[i, j, 1, 0]
            shared = own[i, 0, 1] + own[j, 0, 1] + across[i, j, 0, 0] + across[i, j, 1, 1]
            p, q = pairs[0, pair], pairs[1, pair]
            weights[0, pair] = there * (1 - 2 * p) - 2 * shared * q
            weights[1, pair] = back * (1 - 2 * q) - 2 * shared * p
            weights[2, pair], pair = 2 * shared, pair + 1
    return weights
