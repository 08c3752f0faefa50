"""The fallback: the nearest simulations, adjusted by regression. It assumes nothing of their shape.

The adjustment (Beaumont, Zhang and Balding 2002; Blum and François 2010) works on the normal scores
of prior levels, so no draw can leave its prior or stop being whole.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr, ndtri

from ....validation.goodness.ties import slack, varies
from .emulator import Emulator, responses
from .precision import DRAWS, Posterior, errors, on_halves, quantiles, standard_error
from .region import EDGE, separate_modes
from .ridge import TINY, Ridge

DECILES = 2.56  # standard deviations from the first to the last
TAIL = 3  # standard deviations, beyond which a summary is drawn in
SHARES_KEPT = (0.3, 0.55, 0.9)
BLURRED = 1.5  # standard errors, by which more simulations may widen the draws
FEWEST_KEPT = 15  # for each parameter and one more; fewer in a mode are not adjusted
EVIDENCE = 8  # twice the gain in held-out log-likelihood that curvature must show
MOST_RESCALING = 2.5  # of a residual, for noise that is not the same at the data
CHANCE_GAP = 5  # times the mean gap between points
# Smoothing by these widens an interval by a few percent, about as much as the sample's own error.
NEIGHBOURHOOD, STEP = 6, 0.5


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
        of_rare = np.abs(x - middle).max(axis=0) / TAIL
        return cls(
            columns, middle, np.where(high - low > slack(high), (high - low) / DECILES, of_rare)
        )

    def __call__(self, summaries: np.ndarray) -> np.ndarray:
        return TAIL * np.arcsinh((summaries[..., self.columns] - self.middle) / self.spread / TAIL)


def nearest(emulator: Emulator, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The levels and summaries of the simulations that are closest to the data.

    The distance is in the combinations of summaries that respond, in units of their noise.
    """
    (n, d), scale = emulator.levels.shape, Scale.of(emulator.summaries)
    if not len(scale.columns):
        return emulator.levels, emulator.summaries
    x = scale(emulator.summaries)
    offsets = x - np.clip(scale(emulator.simulations.observed), x.min(axis=0), x.max(axis=0))
    if (projection := responses(emulator.ridge, x, d)).size:
        offsets = offsets @ projection
    distances = (offsets**2).sum(axis=1)
    count = min(max(FEWEST_KEPT * (d + 1), int(share * n)), n)
    kept = distances <= np.sort(distances)[count - 1]
    return emulator.levels[kept], emulator.summaries[kept]


def by_regression(emulator: Emulator, rng: np.random.Generator) -> Posterior:
    """The nearest simulations, adjusted and smoothed. More are kept unless they blur the draws."""
    simulations = emulator.simulations
    levels, summaries = nearest(emulator, SHARES_KEPT[0])
    moved = adjusted(levels, summaries, simulations.observed)
    widest = moved.std(axis=0) * np.exp(BLURRED / np.sqrt(2 * len(moved)))
    for share in SHARES_KEPT[1:]:
        more = nearest(emulator, share)
        if ((more_moved := adjusted(*more, simulations.observed)).std(axis=0) > widest).any():
            break
        (levels, summaries), moved = more, more_moved

    def estimate(rows: np.ndarray) -> np.ndarray:
        return quantiles(adjusted(levels[rows], summaries[rows], simulations.observed))

    halves = on_halves(estimate, len(levels), rng)
    draws = _smoothed(moved, simulations.whole, rng)
    error, relative = errors(simulations, quantiles(draws), halves, standard_error)
    return Posterior(draws, error, relative, len(levels))


def adjusted(levels: np.ndarray, summaries: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Move each point to where it would lie had its summaries equalled the data's.

    It never extrapolates: no point moves beyond the others, except into the gap between them and
    a prior's bound.
    """
    scores = ndtri(levels)
    for mode in separate_modes(levels):
        scale = Scale.of(summaries[mode])
        if len(mode) >= FEWEST_KEPT and len(scale.columns):
            x = scale(summaries[mode])
            target = np.clip(scale(observed), x.min(axis=0), x.max(axis=0))
            scores[mode] = _regress(scores[mode], np.vstack([x, np.tile(target, (len(x), 1))]))
    low, high = levels.min(axis=0), levels.max(axis=0)
    gap = CHANCE_GAP * (high - low) / len(levels)
    low, high = ndtri([np.where(low < gap, EDGE, low), np.where(1 - high < gap, 1 - EDGE, high)])
    # Reflecting, unlike clipping, piles no draws on one value.
    scores = np.where(scores < low, 2 * low - scores, np.minimum(scores, 2 * high - scores))
    return ndtr(np.clip(scores, low, high))


def _regress(scores: np.ndarray, summaries: np.ndarray) -> np.ndarray:
    """Regress each parameter on the summaries and those before it, so a ridge stays curved.

    The first half of the rows of `summaries` are as simulated, and the second as in the data.
    """
    n, moved = len(scores), scores.copy()
    signals = _standardised(Ridge(summaries[:n]).fit(scores)(summaries))
    of_noise = np.hstack([signals, _standardised(signals**2)])
    for k in range(scores.shape[1]):
        earlier = _standardised(np.vstack([scores[:, :k], moved[:, :k]]))
        linear, leading = np.hstack([summaries, earlier]), np.hstack([signals, earlier]).T
        products = [*(a * b for a, b in combinations_with_replacement(leading, 2)), *leading**3]
        curved = np.hstack([linear, _standardised(np.column_stack(products))])
        straight, bent = (Ridge(x[:n]).fit(scores[:, [k]]) for x in (linear, curved))
        is_bent = bent.residuals.var() < straight.residuals.var() * np.exp(-EVIDENCE / n)
        fitted, x = (bent, curved) if is_bent else (straight, linear)
        log_size = Ridge(of_noise[:n]).fit_log_size(fitted.residuals)(of_noise)
        rescaling = np.clip(np.exp(log_size[n:] - log_size[:n]), 1 / MOST_RESCALING, MOST_RESCALING)
        moved[:, [k]] = fitted(x[n:]) + fitted.residuals * rescaling
    return moved


def _standardised(columns: np.ndarray) -> np.ndarray:
    """Scaled by the first half of the rows, and held within their range."""
    known = columns[: len(columns) // 2]
    held = np.clip(columns, known.min(axis=0), known.max(axis=0))
    return (held - known.mean(axis=0)) / (known.std(axis=0) + TINY)


def _smoothed(levels: np.ndarray, whole: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Many draws from a few: each is moved a little, in the directions of its neighbours.

    So ridges stay thin and modes stay apart. Parameters that are `whole` numbers are not moved.
    """
    n, scores = len(levels), ndtri(levels)
    scaled, k = scores / (scores.std(axis=0) + TINY), max(2, n // NEIGHBOURHOOD)
    neighbours = KDTree(scaled).query(scaled, k)[1]
    rows, place = np.resize(rng.permutation(n), DRAWS), rng.integers(k, size=DRAWS)
    one, other = neighbours[rows, [place, (place + rng.integers(1, k, DRAWS)) % k]]
    steps = (scores[one] - scores[other]) * rng.normal(0, STEP, (DRAWS, 1))
    return ndtr(scores[rows] + steps * ~whole)
