"""The regression adjustment (Beaumont, Zhang and Balding 2002; Blum and François 2010).

It works on the normal scores of prior levels, so no draw can leave its prior or stop being whole.
"""

from itertools import combinations_with_replacement, permutations

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr, ndtri
from scipy.stats import ks_2samp

from .distance import Scale, lies_outside
from .precision import DRAWS
from .region import separate_modes

PENALTIES = np.array([1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 1e6])
EVIDENCE = 8  # twice the gain in held-out log-likelihood that a richer regression must show
FEWEST_AFTER_HALVING = 60
FEWEST = 15  # points, below which a regression adds more noise than it removes
# Smoothing by these widens an interval by a few percent, about as much as the sample's own error.
NEIGHBOURHOOD, STEP = 6, 0.5


def sharp_count(levels: np.ndarray, simulated: np.ndarray, observed: np.ndarray) -> int:
    """How many to keep of points given nearest first. The farther half goes while it blurs."""
    n = len(levels)
    while n >= 2 * FEWEST_AFTER_HALVING and is_blurred(levels[:n], simulated[:n], observed):
        n //= 2
    return n


def smoothed(levels: np.ndarray, whole: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Many draws from a few: each is moved a little, in the directions of its neighbours.

    So ridges stay thin and modes stay apart. Parameters that are `whole` numbers are not moved.
    """
    n, scores = len(levels), ndtri(levels)
    scaled = scores / (scores.std(axis=0) + 1e-12)
    k = min(n, max(4, n // NEIGHBOURHOOD))
    neighbours = KDTree(scaled).query(scaled, k)[1].reshape(n, k)
    rows = np.resize(rng.permutation(n), DRAWS)
    place = rng.integers(k, size=DRAWS)
    one, other = neighbours[rows, [place, (place + rng.integers(1, k, DRAWS)) % k]]
    steps = (scores[one] - scores[other]) * rng.normal(0, STEP, (DRAWS, 1))
    return ndtr(scores[rows] + steps * ~whole)


def is_blurred(levels: np.ndarray, simulated: np.ndarray, observed: np.ndarray) -> bool:
    """Whether the regression fails to undo the tolerance, for points given nearest first.

    Where it succeeds, the nearer and the farther half come out alike, and so does the nearer
    half adjusted on its own.
    """
    n, d = len(levels) // 2, levels.shape[1]
    if n < FEWEST:
        return False
    draws = adjust(levels, simulated, observed)
    for near in (draws[:n], adjust(levels[:n], simulated[:n], observed)):
        # The log of a ratio of two variances has a standard error of about 2 / sqrt(n).
        if (draws[n:].var(axis=0) > near.var(axis=0) * np.exp(6.5 / np.sqrt(n))).any():
            return True
        if (ks_2samp(near, draws[n:], method="asymp").pvalue < 0.002 / d).any():
            return True
    return False


def adjust(
    levels: np.ndarray, simulated: np.ndarray, observed: np.ndarray, *, quick: bool = False
) -> np.ndarray:
    """Move each point to where it would lie had its summaries equalled the data's.

    It never extrapolates: a mode whose simulations do not surround the data is left as it is,
    and no point moves beyond the others, except into the gap between them and a prior's bound.
    If `quick`, the parameters are taken in their given order only.
    """
    scores = ndtri(levels)
    for mode in separate_modes(levels):
        scale = Scale.of(simulated[mode])
        x, target = scale(simulated[mode]), scale(observed)
        if len(mode) >= FEWEST and len(target) and not lies_outside(x, target):
            target = np.clip(target, x.min(axis=0), x.max(axis=0))
            scores[mode] = _regress(scores[mode], x, target, quick)
    low, high = levels.min(axis=0), levels.max(axis=0)
    gap = 5 * (high - low) / len(levels)  # wider than this, it is not there by chance
    low = ndtri(np.where(low < gap, 1e-12, low))
    high = ndtri(np.where(1 - high < gap, 1 - 1e-12, high))
    # Reflecting, unlike clipping, piles no draws on one value.
    scores = np.where(scores < low, 2 * low - scores, np.minimum(scores, 2 * high - scores))
    return ndtr(np.clip(scores, low, high))


def _regress(
    scores: np.ndarray, summaries: np.ndarray, target: np.ndarray, quick: bool
) -> np.ndarray:
    """Adjust one parameter after another, in the order that leaves the least unexplained.

    Each is regressed on the summaries and on those before it, so a curved ridge stays curved.
    """
    n, d = scores.shape
    # The first n rows describe the points as simulated, and the next n as they would be.
    rows = np.vstack([summaries, np.tile(target, (n, 1))])
    signals = _standardised(np.column_stack([_ridge(rows, y)[0] for y in scores.T]), n)
    orders = permutations(range(d)) if d <= 3 else (range(d), range(d)[::-1])
    best, least = scores, np.inf
    for order in [range(d)] if quick else orders:
        adjusted, earlier, unexplained = scores.copy(), np.empty((2 * n, 0)), 0.0
        for k in order:
            adjusted[:, k], variance = _regress_one(scores[:, k], rows, signals, earlier)
            both = np.concatenate([scores[:, k], adjusted[:, k]])[:, None]
            earlier = np.hstack([earlier, _standardised(both, n)])
            unexplained += np.log(variance)
        if unexplained < least:
            best, least = adjusted, unexplained
    return best


def _regress_one(
    y: np.ndarray, rows: np.ndarray, signals: np.ndarray, earlier: np.ndarray
) -> tuple[np.ndarray, float]:
    """The adjusted values, and the variance left. Curvature is used only where it clearly helps."""
    n, linear = len(y), np.hstack([rows, earlier])
    predicted, residuals = _ridge(linear, y)
    for curved in (earlier, signals, np.hstack([earlier, signals])):
        if curved.size:
            pairs = combinations_with_replacement(curved.T, 2)
            products = np.column_stack([*(a * b for a, b in pairs), *curved.T**3])
            candidate = _ridge(np.hstack([linear, _standardised(products, n)]), y)
            if candidate[1].var() < residuals.var() * np.exp(-EVIDENCE / n):
                predicted, residuals = candidate
    return predicted[n:] + residuals * _spread_ratio(signals, residuals), residuals.var()


def _ridge(rows: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Regress on the first rows: predictions for all, and leave-one-out residuals.

    Ordinary residuals would be too small with many summaries, and the posterior too narrow.
    """
    n = len(y)
    centred = rows - rows[:n].mean(axis=0)
    u, s, vt = np.linalg.svd(centred[:n], full_matrices=False)
    along = u.T @ (y - y.mean())
    shrink = s**2 / (s**2 + n * PENALTIES[:, None])
    leverage = 1 / n + shrink @ (u**2).T
    residuals = (y - y.mean() - (shrink * along) @ u.T) / np.maximum(1 - leverage, 1e-9)
    best = int((residuals**2).sum(axis=1).argmin())
    slopes = vt.T @ (along * s / (s**2 + n * PENALTIES[best]))
    return y.mean() + centred @ slopes, residuals[best]


def _spread_ratio(signals: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The residuals' spread at the data over that at each point, where it clearly varies."""
    n = len(residuals)
    size = np.log(np.abs(residuals) + 0.2 * np.abs(residuals).mean() + 1e-300)
    predicted, left = _ridge(np.hstack([signals, _standardised(signals**2, n)]), size)
    if left.var() > size.var() * np.exp(-EVIDENCE / n):
        return np.ones(n)
    return np.clip(np.exp(predicted[n:] - predicted[:n]), 0.4, 2.5)


def _standardised(columns: np.ndarray, n: int) -> np.ndarray:
    """Scaled by the first `n` rows, and held within their range."""
    known = columns[:n]
    spread = np.where(known.std(axis=0) > 0, known.std(axis=0), 1)
    return (np.clip(columns, known.min(axis=0), known.max(axis=0)) - known.mean(axis=0)) / spread
