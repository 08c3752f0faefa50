"""A full B by expectation-maximisation, shrunk towards the mean field."""

import numpy as np

from ....simulators.models.fitness.dynamics import Dense
from .kalman import Smoothed
from .posterior import LARGEST_RADIUS

PENALTIES = ("ridge", "lasso")
PRIOR_PERIODS = 20  # the weight of the mean field's variance in that of each fitness
LASSO_SWEEPS = 100  # in one pass; the next pass goes on from where they stopped


class FullMatrix:
    """B and a diagonal Sigma. Entries of B depart from `centre` with prior deviation `kappa`."""

    def __init__(self, centre: Dense, penalty: str, kappa: float) -> None:
        self.centre, self.penalty, self.kappa = centre, penalty, kappa
        self.dynamics, self.rescaled = centre, False

    def update(self, moments: Smoothed) -> float:
        """Maximise given the smoothed moments, and return the largest change."""
        old, self.before = self.dynamics, moments.before
        noise = old.Sigma.diagonal()
        unexplained = moments.lagged - self.centre.B @ moments.before
        solve = self._ridge if self.penalty == "ridge" else self._lasso
        matrix = self.centre.B + solve(unexplained, noise)
        radius = Dense(matrix, old.Sigma).radius
        self.rescaled = radius > LARGEST_RADIUS
        if self.rescaled:
            matrix *= LARGEST_RADIUS / radius
        prior = PRIOR_PERIODS * self.centre.Sigma.diagonal()
        variance = (residual_squares(matrix, moments) + prior) / (
            len(moments.x) - 1 + PRIOR_PERIODS
        )
        self.dynamics = Dense(matrix, np.diag(variance))
        return max(np.abs(matrix - old.B).max(), np.abs(np.log(variance / noise)).max())

    def uncertainty(self) -> dict[str, np.ndarray]:
        """The fields of `Posterior` for this B. A lasso is given the spread of the ridge."""
        return row_uncertainty(self.dynamics, self.before, 1 / self.kappa**2)

    def _ridge(self, unexplained: np.ndarray, noise: np.ndarray) -> np.ndarray:
        values, axes = np.linalg.eigh(self.before)
        return (unexplained @ axes / (values + noise[:, None] / self.kappa**2)) @ axes.T

    def _lasso(self, unexplained: np.ndarray, noise: np.ndarray) -> np.ndarray:
        before, change = self.before, self.dynamics.B - self.centre.B
        threshold = np.sqrt(2) * noise / self.kappa
        for _ in range(LASSO_SWEEPS):
            old = change.copy()
            for j in range(len(change)):
                alone = unexplained[:, j] - change @ before[:, j] + change[:, j] * before[j, j]
                change[:, j] = (alone - alone.clip(-threshold, threshold)) / before[j, j]
            if np.abs(change - old).max() < 1e-6:
                break
        return change


def residual_squares(matrix: np.ndarray, moments: Smoothed) -> np.ndarray:
    """Each fitness's expected sum of squared innovations under this B."""
    explained = (matrix * (2 * moments.lagged - matrix @ moments.before)).sum(axis=1)
    return moments.after.diagonal() - explained


def row_uncertainty(
    dynamics: Dense, before: np.ndarray, prior_precision: float
) -> dict[str, np.ndarray]:
    """The fields of `Posterior` for a B regressed on states whose squares sum to `before`."""
    noise = dynamics.Sigma.diagonal().copy()
    values, axes = np.linalg.eigh(before)
    precision = values / noise[:, None] + prior_precision
    # The gauge direction is never seen, and is not given an infinite spread.
    seen = precision > 1e-9 * precision.max(axis=1, keepdims=True)
    spread = seen / np.sqrt(np.where(seen, precision, 1))
    return {"B": dynamics.B, "noise": noise, "row_axes": axes, "row_spread": spread}
