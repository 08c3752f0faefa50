"""How far each simulation is from the data, on a scale learnt from the simulations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ....validation.goodness.ties import slack, varies

RIDGE = 1e-4  # keeps duplicated summaries from making a covariance singular
OUTSIDE = 2.0  # times the squared distance of the most outlying simulation
BEYOND = 2.0  # standard deviations past the most extreme simulation, so about 4.5 from the mean


@dataclass(frozen=True)
class Scale:
    """Centres and scales summaries robustly, draws in their far tails, and drops constant ones.

    Attributes:
        columns: the positions of those that are kept.
    """

    columns: np.ndarray
    middle: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, simulated: np.ndarray) -> Scale:
        """The scale of these simulations."""
        columns = np.flatnonzero(varies(simulated))
        x = simulated[:, columns]
        low, middle, high = np.quantile(x, [0.1, 0.5, 0.9], axis=0)
        spread = np.where(
            high - low > slack(high), (high - low) / 2.56, np.abs(x - middle).max(axis=0) / 3
        )
        return cls(columns, middle, spread)

    def __call__(self, summaries: np.ndarray) -> np.ndarray:
        return 3 * np.arcsinh((summaries[..., self.columns] - self.middle) / (3 * self.spread))


@dataclass(frozen=True)
class Distance:
    """The squared distance of summaries from the data's; NaN where one is undefined."""

    scale: Scale
    observed: np.ndarray
    directions: np.ndarray

    @classmethod
    def learn(
        cls, levels: np.ndarray, simulated: np.ndarray, observed: np.ndarray, owners: Sequence[str]
    ) -> Distance:
        """Weigh each combination of summaries by what it tells about the parameters.

        Where the model cannot reach the data, contrasts between summaries mislead. Each statistic
        then counts once, as far as the parameters move it, and aims at the nearest value in reach.
        """
        scale = Scale.of(simulated)
        x, target = scale(simulated), scale(observed)
        kept = [owners[column] for column in scale.columns]
        sizes = Counter(kept)
        once = np.array([1 / (sizes[owner] * len(sizes)) for owner in kept])
        basis, centred = np.linalg.qr(_polynomials(levels))[0], x - x.mean(axis=0)
        if not kept or lies_outside(x, target):
            moved = ((basis.T @ centred) ** 2).sum(axis=0) / (centred**2).sum(axis=0)
            in_reach = np.clip(target, x.min(axis=0), x.max(axis=0))
            return cls(scale, in_reach, np.diag(np.sqrt(once) * moved))
        directions = [_informative_directions(basis, centred), np.diag(0.1 * np.sqrt(once))]
        return cls(scale, target, np.hstack(directions))

    def __call__(self, simulated: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return (((self.scale(simulated) - self.observed) @ self.directions) ** 2).sum(axis=1)


def lies_outside(simulated: np.ndarray, observed: np.ndarray) -> bool:
    """Whether the data is much farther from the simulations than any of them is from the rest."""
    both = np.vstack([observed, simulated])
    both = both - both.mean(axis=0)
    scatter = both.T @ both + RIDGE * len(both) * np.eye(both.shape[1])
    leverage = (both * np.linalg.solve(scatter, both.T).T).sum(axis=1) + 1 / len(both)
    left_out = leverage / np.maximum(1 - leverage, 1e-12)
    return bool(left_out[0] > OUTSIDE * left_out[1:].max())


def is_out_of_reach(closest: np.ndarray, observed: np.ndarray, everything: np.ndarray) -> bool:
    """Whether the data lies far beyond the closest simulations, in one summary or in all."""
    beyond = np.maximum(closest.min(axis=0) - observed, observed - closest.max(axis=0))
    # A summary that stays constant may be a rare count, and the data a rare case of it.
    overall_spread = np.ma.masked_invalid(everything).std(axis=0).data
    spread = np.where(varies(closest), closest.std(axis=0), overall_spread)
    scale = Scale.of(closest)
    far = beyond > BEYOND * np.maximum(spread, 1e-9 * np.abs(observed))
    return bool(far.any()) or lies_outside(scale(closest), scale(observed))


def _informative_directions(basis: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Canonical correlations of the summaries with polynomials of the parameters.

    Polynomials, unlike a regression on the summaries, see a summary that is even in a parameter.
    """
    n = len(x)
    variances, axes = np.linalg.eigh(x.T @ x / n)
    whiten = axes / np.sqrt(np.maximum(variances, 0) + RIDGE)
    _, correlations, directions = np.linalg.svd(basis.T @ x @ whiten / np.sqrt(n), False)
    rank = np.count_nonzero(variances > RIDGE)
    by_chance = min(0.9, 0.7 * (np.sqrt(rank / n) + np.sqrt(basis.shape[1] / n)) ** 2)
    weights = np.clip((correlations**2 - by_chance) / (1 - by_chance), 0, 1)
    return whiten @ directions.T * np.sqrt(weights)


def _polynomials(levels: np.ndarray) -> np.ndarray:
    """Centred products of the parameters, lowest degree first, as many as the points allow."""
    n, d = levels.shape
    x = (levels - levels.mean(axis=0)) / levels.std(axis=0)
    terms = [t for k in (1, 2, 3) for t in combinations_with_replacement(range(d), k)]
    columns = np.column_stack([x[:, t].prod(axis=1) for t in terms[: max(d, n // 8)]])
    return columns - columns.mean(axis=0)
