"""The part of the prior from which the next round draws."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

MARGIN = 1.1  # how far an ellipsoid reaches past its farthest point
CANDIDATES = 4096


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid in prior levels."""

    centre: np.ndarray
    shape: np.ndarray

    @classmethod
    def around(cls, levels: np.ndarray) -> Ellipsoid:
        """The one that holds these points with room to spare, the more so if they are few."""
        n, d = levels.shape
        centre, covariance = levels.mean(axis=0), np.atleast_2d(np.cov(levels.T))
        covariance += np.diag(np.diag(covariance)) / n
        farthest = cls(centre, covariance).squared_radius(levels).max()
        return cls(centre, covariance * farthest * (MARGIN + (6 + 2 * d) / n) ** 2)

    def squared_radius(self, levels: np.ndarray) -> np.ndarray:
        """At most 1 for the points inside."""
        offsets = levels - self.centre
        return (offsets * np.linalg.solve(self.shape, offsets.T).T).sum(axis=1)

    def width_within(self, other: Ellipsoid) -> float:
        """Its width over the other's, in the direction in which that is largest."""
        return float(
            np.sqrt(np.linalg.eigvals(np.linalg.solve(other.shape, self.shape)).real.max())
        )

    def box(self) -> np.ndarray:
        """The lower and upper corner of a box around its part of the unit cube."""
        corners = self.centre + np.sqrt(np.diag(self.shape)) * np.array([[-1], [1]])
        return np.clip(corners, 1e-12, 1 - 1e-12)


@dataclass(frozen=True)
class Region:
    """A union of ellipsoids within the unit cube."""

    ellipsoids: tuple[Ellipsoid, ...]

    @classmethod
    def whole(cls, n_parameters: int) -> Region:
        """The whole prior."""
        return cls((Ellipsoid(np.full(n_parameters, 0.5), n_parameters * np.eye(n_parameters)),))

    @classmethod
    def around(cls, levels: np.ndarray) -> Region:
        """An ellipsoid for each mode of these points."""
        return cls(tuple(Ellipsoid.around(levels[mode]) for mode in separate_modes(levels)))

    def contains(self, levels: np.ndarray) -> np.ndarray:
        """Which points lie in the region."""
        return np.any([e.squared_radius(levels) <= 1 for e in self.ellipsoids], axis=0)

    def sample(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """At least `n` points drawn uniformly from the region, and an estimate of its volume."""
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
        return points, volumes.sum() * len(points) / (len(found) * CANDIDATES)


class Proposal:
    """Draws each round's points so that all points so far are uniform on the current region.

    No importance weights are needed then, and every earlier simulation in the region counts. A
    region may also grow back over a part that an unlucky round cut off: that part is filled first.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._filled: list[tuple[Region, float]] = []
        self._drawn = 0

    def draw(self, region: Region, n: int) -> np.ndarray:
        """`n` more points."""
        self._drawn += n
        candidates, volume = region.sample(max(CANDIDATES, 4 * self._drawn), self._rng)
        density = np.zeros(len(candidates))
        for earlier, filled_to in self._filled:
            density = np.maximum(density, filled_to * earlier.contains(candidates))
        # Fill to the level at which the shortfalls add up to n points.
        rising = np.sort(density)
        levels = (n * len(candidates) / volume + rising.cumsum()) / np.arange(1, len(rising) + 1)
        self._filled.append((region, levels.min()))
        shortfall = np.maximum(levels.min() - density, 0).cumsum()
        picks = (np.arange(n) + self._rng.random()) / n * shortfall[-1]
        return candidates[np.searchsorted(shortfall, picks)]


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
