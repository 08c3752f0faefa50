"""The part of the prior from which the next round draws.

Proposals are the prior cut down to nested regions. They need no importance weights, and every
earlier simulation that falls in the current region still counts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

MARGIN = 1.2  # how far an ellipsoid reaches past its farthest point
CANDIDATES = 4096


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid around points, in prior levels or in their normal scores."""

    centre: np.ndarray
    shape: np.ndarray
    in_scores: bool

    @classmethod
    def around(cls, levels: np.ndarray, in_scores: bool) -> Ellipsoid:
        """The one that holds these points with room to spare, the more so if they are few."""
        points = ndtri(levels) if in_scores else levels
        centre, covariance = points.mean(axis=0), np.atleast_2d(np.cov(points.T))
        covariance += np.diag(np.diag(covariance)) / len(points)
        farthest = cls(centre, covariance, in_scores).squared_radius(levels).max()
        margin = MARGIN + 2 * points.shape[1] / len(points)
        return cls(centre, covariance * farthest * margin**2, in_scores)

    def squared_radius(self, levels: np.ndarray) -> np.ndarray:
        """At most 1 for the points inside."""
        offsets = (ndtri(levels) if self.in_scores else levels) - self.centre
        return (offsets * np.linalg.solve(self.shape, offsets.T).T).sum(axis=1)

    def box(self) -> np.ndarray:
        """The lower and upper corner of a box around it, in levels."""
        corners = self.centre + np.sqrt(np.diag(self.shape)) * np.array([[-1], [1]])
        return np.clip(ndtr(corners) if self.in_scores else corners, 1e-12, 1 - 1e-12)


@dataclass(frozen=True)
class Region:
    """The points that lie, for each narrowing so far, in one of its ellipsoids."""

    n_parameters: int
    narrowings: tuple[tuple[Ellipsoid, ...], ...] = ()

    def narrowed_to(self, levels: np.ndarray) -> Region:
        """The part of the region around these points."""
        # Levels suit a posterior that fills its prior, and scores one in the prior's tail.
        ellipsoids = tuple(
            Ellipsoid.around(levels[mode], in_scores)
            for mode in separate_modes(levels)
            for in_scores in (False, True)
        )
        return Region(self.n_parameters, (*self.narrowings, ellipsoids))

    def contains(self, levels: np.ndarray) -> np.ndarray:
        """Which points lie in the region."""
        inside = np.ones(len(levels), bool)
        for ellipsoids in self.narrowings:
            inside &= np.any([e.squared_radius(levels) <= 1 for e in ellipsoids], axis=0)
        return inside

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Points drawn uniformly from the region."""
        if not self.narrowings:
            return rng.uniform(1e-12, 1 - 1e-12, (n, self.n_parameters))
        low, high = np.array([e.box() for e in self.narrowings[-1]]).transpose(1, 0, 2)
        volumes = (high - low).prod(axis=1)
        found = np.empty((0, self.n_parameters))
        while len(found) < n:
            box = rng.choice(len(volumes), CANDIDATES, p=volumes / volumes.sum())
            points = rng.uniform(low[box], high[box])
            overlaps = (
                ((points[:, None] >= low) & (points[:, None] <= high)).all(axis=2).sum(axis=1)
            )
            keep = (rng.random(CANDIDATES) * overlaps < 1) & self.contains(points)
            found = np.vstack([found, points[keep]])
        return found[:n]


def separate_modes(levels: np.ndarray) -> list[np.ndarray]:
    """The rows of each group of points that a clear gap parts from the others."""
    n, d = levels.shape
    smallest = max(2 * d + 3, n // 10)
    if n < 2 * smallest:
        return [np.arange(n)]
    scaled = (levels - levels.mean(axis=0)) / levels.std(axis=0)
    axes = np.vstack([np.eye(d), np.linalg.svd(scaled, full_matrices=False)[2][:1]])
    best_gap, sides = max(0.4, 30 / n), None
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
