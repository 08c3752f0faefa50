"""Stage 1: the prior, truncated to the region in which the estimate lies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

MARGIN = 1.4  # how far an ellipsoid reaches past its farthest point, for the unseen tail
CANDIDATES = 4096
RIM = 0.9  # of an ellipsoid's radius
MOST_ON_THE_RIM = 0.05  # of a posterior that the region does not cut off
EDGE = 1e-12  # how near a point may come to the end of a prior, which may be infinite
SMALLEST_MODE = 0.1  # of the points
CLEAR_GAP = 0.4  # between modes, over the sum of their standard deviations
CHANCE_GAP = 30  # over the number of points: chance leaves no wider gap in one mode
SEARCH_STEPS, SEARCH_POINTS, SEARCH_PARENTS = 10, 60, 10  # the last two for each parameter


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid in prior levels."""

    centre: np.ndarray
    shape: np.ndarray

    @classmethod
    def around(cls, levels: np.ndarray, room: float) -> Ellipsoid:
        """The one that holds these points with a margin, enlarged `room` times."""
        n = len(levels)
        centre, covariance = levels.mean(axis=0), np.atleast_2d(np.cov(levels.T))
        covariance += np.diag(np.diag(covariance) / n + EDGE**2)
        farthest = cls(centre, covariance).squared_radius(levels).max()
        return cls(centre, covariance * farthest * (room * MARGIN) ** 2)

    def squared_radius(self, levels: np.ndarray) -> np.ndarray:
        """At most 1 for the points inside."""
        offsets = levels - self.centre
        return (offsets * np.linalg.solve(self.shape, offsets.T).T).sum(axis=1)

    def box(self) -> np.ndarray:
        """The lower and upper corner of a box around its part of the unit cube."""
        corners = self.centre + np.sqrt(np.diag(self.shape)) * np.array([[-1], [1]])
        return np.clip(corners, EDGE, 1 - EDGE)


@dataclass(frozen=True)
class Region:
    """A union of ellipsoids within the unit cube."""

    ellipsoids: tuple[Ellipsoid, ...]

    @classmethod
    def whole(cls, n_parameters: int) -> Region:
        """The whole prior."""
        return cls((Ellipsoid(np.full(n_parameters, 0.5), n_parameters * np.eye(n_parameters)),))

    @classmethod
    def around(cls, levels: np.ndarray, room: float = 1) -> Region:
        """An ellipsoid for each mode of these points, enlarged `room` times."""
        return cls(tuple(Ellipsoid.around(levels[mode], room) for mode in separate_modes(levels)))

    def contains(self, levels: np.ndarray) -> np.ndarray:
        """Which points lie in the region."""
        inside = np.any([e.squared_radius(levels) <= 1 for e in self.ellipsoids], axis=0)
        return inside & ((levels >= EDGE) & (levels <= 1 - EDGE)).all(axis=1)

    def cuts_off(self, draws: np.ndarray) -> bool:
        """Whether a posterior presses against the rim, so that part of it must lie outside."""
        on_rim = np.all([e.squared_radius(draws) > RIM**2 for e in self.ellipsoids], axis=0)
        return bool(on_rim.mean() > MOST_ON_THE_RIM)

    def doubled(self) -> Region:
        """The region with twice the radius."""
        return Region(tuple(Ellipsoid(e.centre, 4 * e.shape) for e in self.ellipsoids))

    def sample(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """`n` points drawn uniformly from the region, and an estimate of its volume."""
        low, high = np.array([e.box() for e in self.ellipsoids]).transpose(1, 0, 2)
        volumes = (high - low).prod(axis=1)
        found: list[np.ndarray] = []
        while sum(map(len, found)) < n:
            box = rng.choice(len(volumes), CANDIDATES, p=volumes / volumes.sum())
            points = rng.uniform(low[box], high[box])
            in_box = ((points[:, None] >= low) & (points[:, None] <= high)).all(axis=2)
            once = rng.random(CANDIDATES) * in_box.sum(axis=1) < 1
            found.append(points[once & self.contains(points)])
        points = np.vstack(found)
        return points[:n], volumes.sum() * len(points) / (len(found) * CANDIDATES)


def separate_modes(levels: np.ndarray) -> list[np.ndarray]:
    """The rows of each group of points that a clear gap parts from the others."""
    n, d = levels.shape
    smallest = max(2 * d + 3, int(SMALLEST_MODE * n))
    if n < 2 * smallest:
        return [np.arange(n)]
    scaled = (levels - levels.mean(axis=0)) / levels.std(axis=0)
    axes = np.vstack([np.eye(d), np.linalg.svd(scaled, full_matrices=False)[2][:1]])
    best_gap, sides = max(CLEAR_GAP, CHANCE_GAP / n), None
    for projection in axes @ scaled.T:
        order = np.argsort(projection)
        steps = np.diff(projection[order])
        cut = smallest + int(steps[smallest - 1 : n - smallest].argmax())
        gap = steps[cut - 1] / (projection[order[:cut]].std() + projection[order[cut:]].std())
        if gap > best_gap:
            best_gap, sides = gap, (order[:cut], order[cut:])
    if sides is None:
        return [np.arange(n)]
    return [side[mode] for side in sides for mode in separate_modes(levels[side])]


def search(
    loss: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    is_allowed: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Close in on the least loss by differential evolution: each point tried, and its loss."""
    tried, d = start[is_allowed(start)], start.shape[1]
    losses = loss(tried)
    for _ in range(SEARCH_STEPS):
        parents = tried[np.argsort(losses, kind="stable")[: SEARCH_PARENTS * d]]
        one, other = rng.choice(parents, (2, SEARCH_POINTS * d))
        points = parents[0] + (one - other) * rng.exponential(size=(len(one), 1))
        points = np.vstack([parents[0], points[is_allowed(points)]])
        tried, losses = np.vstack([tried, points]), np.append(losses, loss(points))
    return tried, losses
