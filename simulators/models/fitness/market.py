"""A fitness model as arrays, and its impulse responses in closed form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .dynamics import Dynamics, Modes
from .layout import Layout
from .logistic import Covariance, degree_changes, expected_degrees, own_degree_changes


@dataclass(frozen=True, eq=False)
class FitnessSystem:
    """A fitness model of a definite size, and the state in which a shock finds it."""

    layout: Layout
    dynamics: Dynamics
    mean: np.ndarray
    start: np.ndarray

    def moments(self, horizon: int) -> Iterator[tuple[np.ndarray, Covariance]]:
        """The mean and covariance of the unshocked state at t = 0 to `horizon`."""
        x, covariance = self.start - self.mean, Covariance.uniform(np.zeros(self.layout.size))
        for _ in range(horizon + 1):
            yield self.mean + x, covariance
            x, covariance = self.dynamics.advance(x), self.dynamics.spread(covariance)

    def echoes(self, shock: np.ndarray, horizon: int) -> Iterator[np.ndarray]:
        """What is left of a shock in the fitnesses at t = 0 to `horizon`."""
        for _ in range(horizon + 1):
            yield shock
            shock = self.dynamics.advance(shock)

    def response(
        self, shock: np.ndarray, weights: np.ndarray, horizon: int, exact: bool = True
    ) -> np.ndarray:
        """The change in a weighted sum of the slots' expected degrees."""
        free = weights[self.layout.free]
        steps = zip(self.moments(horizon), self.echoes(shock, horizon), strict=True)
        return np.array([free @ degree_changes(self.layout, *at, d, exact) for at, d in steps])

    def baseline(self, weights: np.ndarray, horizon: int, exact: bool = True) -> np.ndarray:
        """The same sum without a shock."""
        free, held = weights[self.layout.free], weights @ self.layout.held_degrees
        degrees = (expected_degrees(self.layout, *at, exact) for at in self.moments(horizon))
        return held + np.array([free @ each for each in degrees])

    def largest_pair_variance(self, horizon: int) -> float:
        """The most variance that a pair's total fitness gains by the horizon."""
        *_, (_, (variances, between)) = self.moments(horizon)
        if len(between) == 1:
            return float(2 * variances.max() + 2 * between[0, 0])
        pairs = np.triu(variances[:, None] + variances + 2 * between, 1)
        return float(pairs[: self.layout.split or None, self.layout.split :].max())

    def responses_by_bank(self, shocked: np.ndarray, size: float, horizon: int) -> np.ndarray:
        """Density's response to a shock of each row of coordinates in `shocked`, one at a time."""
        layout, dynamics = self.layout, self.dynamics
        if not isinstance(dynamics, Modes) or shocked.shape[1] > 1:
            weights, everything = layout.density_weights, np.arange(layout.size)
            shocks = (size * np.isin(everything, row) for row in shocked)
            return np.array([self.response(shock, weights, horizon) for shock in shocks])
        # Every bank's shock spills over alike, so only its own pairs are its own work.
        hit = np.isin(np.arange(layout.size), shocked)
        links = np.empty((horizon + 1, len(shocked)))
        for t, (mean, covariance) in enumerate(self.moments(horizon)):
            spill = np.zeros(layout.size) + size * (dynamics.lam**t - dynamics.phi**t) / layout.size
            shared = degree_changes(layout, mean, covariance, spill, True).sum() / 2
            kept = size * dynamics.phi**t * hit
            own = own_degree_changes(layout, mean + spill, covariance, kept, True)
            links[t] = shared + own[shocked[:, 0]]
        return links.T / layout.n_pairs
