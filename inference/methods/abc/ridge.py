"""The ridge regression behind every estimate."""

from typing import NamedTuple

import numpy as np

PENALTIES = np.logspace(-10, 6, 33)  # for each row
COST_OF_A_TERM = 1.4  # guards generalised cross-validation against overfitting (Kim and Gu 2004)
COST_IN_NOISE = 4  # sizes are skewed, so chance patterns in them are stronger
SCORING_STEPS = 4
LARGEST_STEP = 4  # of the scoring, so that one outlier does not pass for a trend
TINY = 1e-12


class Fitted(NamedTuple):
    """A regression for each column of the outcomes.

    Attributes:
        residuals: each leaves its own row out. Ordinary ones would be too small with many terms.
    """

    intercept: np.ndarray
    slopes: np.ndarray
    residuals: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return self.intercept + features @ self.slopes


class Ridge:
    """Regressions on one table of features, each averaged over the penalties that predict best.

    Choosing one penalty would make the estimate jump with the simulations.

    Attributes:
        basis: orthonormal centred columns that span the features, the least penalised first.
    """

    def __init__(self, features: np.ndarray) -> None:
        self._features, self._middle = features, features.mean(axis=0)
        self.basis, self._sizes, self._axes = np.linalg.svd(features - self._middle, False)

    def fit(self, outcomes: np.ndarray, cost: float = COST_OF_A_TERM) -> Fitted:
        """The mean of each column."""
        n, mean, sizes = len(outcomes), outcomes.mean(axis=0), self._sizes
        centred = outcomes - mean
        along = self.basis.T @ centred
        gains = sizes / (sizes**2 + n * PENALTIES[:, None])
        shrinking = sizes * gains
        unexplained = ((centred - self.basis @ along) ** 2).sum(axis=0)
        squares = unexplained + (1 - shrinking) ** 2 @ along**2
        freedom = np.maximum(n - 1 - cost * shrinking.sum(axis=1, keepdims=True), TINY)
        scores = np.maximum(squares / freedom**2, np.finfo(float).tiny)
        weights = (scores.min(axis=0) / scores) ** (n / 2)
        gains = gains.T @ (weights / weights.sum(axis=0))
        kept = sizes[:, None] * gains
        slopes, leverage = self._axes.T @ (along * gains), 1 / n + self.basis**2 @ kept
        residuals = (centred - self.basis @ (kept * along)) / (1 - leverage + TINY)
        return Fitted(mean - self._middle @ slopes, slopes, residuals)

    def fit_log_size(self, residuals: np.ndarray) -> Fitted:
        """The logarithm of each column's mean absolute value, by Fisher's scoring."""
        sizes = np.abs(residuals) + TINY
        log_size = np.log(sizes.mean(axis=0))
        for _ in range(SCORING_STEPS):
            step = np.minimum(sizes / np.exp(log_size) - 1, LARGEST_STEP)
            fitted = self.fit(log_size + step, COST_IN_NOISE)
            log_size = fitted(self._features)
        return fitted
