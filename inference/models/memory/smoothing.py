"""The smoothing prior under which the memory model's w varies by period."""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from .likelihood import Likelihood, most_likely_log_w

GUESS_SD = 2.0  # holds the guess of ln w near the pooled one where a period says little
GUESS_STEPS = np.linspace(-10, 10, 1001)


class SmoothedIndex:
    """ln w is a Gaussian random walk with steps of `step_sd`, and ln `mean_w` is its mean by trade.

    Sampling the levels stalls where the walk is nearly flat, and sampling its steps stalls where
    the data is strong. So the walk is written in modes that are independent both under the prior
    and under a normal guess at the likelihood, and the `scores` measure each mode in its guessed
    posterior standard deviations. The guess changes the coordinates and never the posterior.
    """

    def __init__(self, likelihood: Likelihood, trades: np.ndarray) -> None:
        guess, precision = _normal_guess(likelihood)
        steps = np.diff(np.eye(len(guess)), axis=0)
        roughness, modes = eigh(steps.T @ steps, np.diag(precision))
        self._likelihood = likelihood
        self._roughness, modes = roughness[1:], modes[:, 1:]  # the first mode is the level
        self._guess = modes.T @ (precision * guess)
        self._modes = modes - np.average(modes, axis=0, weights=trades)

    def w(self, mean_w: Any, step_sd: Any, scores: np.ndarray) -> np.ndarray:
        """w along a last axis of periods, for one draw or an array of them."""
        sizes = self._mode_sizes(np.asarray(step_sd)[..., None], scores)[0]
        return np.asarray(mean_w)[..., None] * np.exp(sizes @ self._modes.T)

    def density(
        self, mean_w: float, step_sd: float, scores: np.ndarray, reciprocity: float | None = None
    ) -> tuple[float, dict[str, Any]]:
        """The log-likelihood plus the log prior of the scores, and the gradient."""
        sizes, variance, shrinkage = self._mode_sizes(step_sd, scores)
        w = mean_w * np.exp(self._modes @ sizes)
        value, gradient = self._likelihood.density(w, reciprocity)
        by_log_w = gradient.pop("w") * w
        by_size = by_log_w @ self._modes - sizes / variance
        size_by_log_sd = (2 * shrinkage * self._guess + shrinkage**0.5 * scores) / (1 + variance)
        penalty = sizes**2 / variance
        return value - (penalty + np.log1p(variance)).sum() / 2, gradient | {
            "mean_w": by_log_w.sum() / mean_w,
            "step_sd": (penalty - shrinkage + by_size * size_by_log_sd).sum() / step_sd,
            "scores": by_size * shrinkage**0.5,
        }

    def _mode_sizes(self, step_sd: Any, scores: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each mode's size, its prior variance, and the share of its guess that survives."""
        variance = step_sd**2 / self._roughness
        shrinkage = variance / (1 + variance)
        return shrinkage * self._guess + shrinkage**0.5 * scores, variance, shrinkage


def _normal_guess(likelihood: Likelihood) -> tuple[np.ndarray, np.ndarray]:
    """The mean and precision of each period's ln w, taken alone."""
    pooled = likelihood.pooled()

    def peak(reciprocity: float) -> tuple[float, float, float]:
        log_w = most_likely_log_w(pooled, reciprocity)
        return pooled.gain(np.array([log_w]), reciprocity).item(), log_w, reciprocity

    _, log_w, reciprocity = max(map(peak, np.linspace(0, 1, 21) ** 2))
    grid = log_w + GUESS_STEPS
    density = likelihood.gain(grid, reciprocity).T - (GUESS_STEPS / GUESS_SD) ** 2 / 2
    density = np.exp(density - density.max(axis=1, keepdims=True))
    density /= density.sum(axis=1, keepdims=True)
    mean = density @ grid
    variance = np.vecdot(density, (grid - mean[:, None]) ** 2) + (grid[1] - grid[0]) ** 2 / 12
    return mean, 1 / variance
