"""The regression adjustment (Beaumont, Zhang and Balding 2002; Blum and François 2010).

It works on the normal scores of prior levels, so no draw can leave its prior or stop being whole.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy.special import ndtr, ndtri

from interbank.inference.abc.distance import Scale, lies_outside
from interbank.inference.abc.region import separate_modes

PENALTIES = np.array([1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 1e6])
FEWEST = 15  # points, below which a regression adds more noise than it removes


def adjust(
    levels: np.ndarray, simulated: np.ndarray, observed: np.ndarray, explored: np.ndarray
) -> np.ndarray:
    """Move each accepted point to where it would lie had its summaries equalled the data's.

    It never extrapolates: a mode whose simulations do not surround the data is left as it is,
    and no point moves beyond the levels in `explored`.
    """
    scores = ndtri(levels)
    for mode in separate_modes(levels):
        scale = Scale.of(simulated[mode])
        x, target = scale(simulated[mode]), scale(observed)
        if len(mode) >= FEWEST and len(target) and not lies_outside(x, target):
            target = np.clip(target, x.min(axis=0), x.max(axis=0))
            scores[mode] = _regress(scores[mode], np.vstack([target, x]))
    return np.clip(ndtr(scores), explored.min(axis=0), explored.max(axis=0))


def _regress(scores: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`rows` holds the data's summaries first, then those of each point."""
    signals = _standardised(np.column_stack([_ridge(rows, y)[0] for y in scores.T]))
    pairs = combinations_with_replacement(signals.T, 2)
    curved = np.column_stack([rows, _standardised(np.column_stack([a * b for a, b in pairs]))])
    adjusted = []
    for y in scores.T:
        line, curve = _ridge(rows, y), _ridge(curved, y)
        predicted, residuals = curve if curve[1].var() < 0.95 * line[1].var() else line
        adjusted.append(predicted[0] + residuals * _spread_ratio(signals, residuals))
    return np.column_stack(adjusted)


def _ridge(rows: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Predictions for every row, and leave-one-out residuals, at the penalty that suits these.

    Ordinary residuals would be too small with many summaries, and the posterior too narrow.
    """
    n, centred = len(y), rows - rows[1:].mean(axis=0)
    u, s, vt = np.linalg.svd(centred[1:], full_matrices=False)
    along = u.T @ (y - y.mean())
    shrink = s**2 / (s**2 + n * PENALTIES[:, None])
    leverage = 1 / n + shrink @ (u**2).T
    residuals = (y - y.mean() - (shrink * along) @ u.T) / np.maximum(1 - leverage, 1e-9)
    best = int((residuals**2).sum(axis=1).argmin())
    slopes = vt.T @ (along * s / (s**2 + n * PENALTIES[best]))
    return y.mean() + centred @ slopes, residuals[best]


def _spread_ratio(signals: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The residuals' spread at the data over that at each point, where it clearly varies."""
    size = np.log(np.abs(residuals) + 0.2 * np.abs(residuals).mean() + 1e-300)
    predicted, left = _ridge(np.column_stack([signals, _standardised(signals**2)]), size)
    if left.var() > 0.97 * size.var():
        return np.ones(len(residuals))
    return np.clip(np.exp(predicted[0] - predicted[1:]), 0.4, 2.5)


def _standardised(columns: np.ndarray) -> np.ndarray:
    spread = columns[1:].std(axis=0)
    return (columns - columns[1:].mean(axis=0)) / np.where(spread > 0, spread, 1)
