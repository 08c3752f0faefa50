"""Stage 2: the summaries as smooth functions of the parameters, learnt from the simulations."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial.distance import cdist

from ....validation.goodness.ties import varies
from .ridge import PENALTIES, TINY, Fitted, Ridge
from .simulations import Simulations

KNOTS = 25  # for each parameter
REACH = 3.5  # of the kernel, in standard deviations of the points: about their whole range
LINEAR, QUADRATIC = 30, 1  # weights beside the kernel's 1. The larger, the less a term is shrunk
SHAPES = 6  # for each parameter: the smoothest functions, among which responses are sought
ROWS_PER_SHAPE = 8
ABOVE_CHANCE = 1.2  # times the strongest response that pure noise gives (Marchenko and Pastur)
WORTH_A_WEIGHT = 4  # the squared t-statistic below which a summary's weight shrinks to nothing
SHRINKING_STEPS = 20


class Emulator:
    """A penalised spline through some of the simulations: a quadratic plus a Matérn 3/2 kernel.

    Attributes:
        levels, summaries, features: a row for each of those simulations.
        ridge: fits any function of their summaries to the features.
    """

    def __init__(self, simulations: Simulations, rows: np.ndarray) -> None:
        self.simulations = simulations
        self.levels, self.summaries = simulations.levels[rows], simulations.compared[rows]
        points = simulations.coordinates(self.levels)
        self._centre = points.mean(axis=0)
        self._spread = np.where(varies(points), points.std(axis=0), 1)
        distinct = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
        places = np.linspace(0, len(distinct) - 1, KNOTS * points.shape[1]).astype(int)
        self._knots = (distinct[np.unique(places)] - self._centre) / self._spread
        sizes, axes = np.linalg.eigh(_kernel(self._knots, self._knots))
        kept = sizes > TINY * sizes.max()
        self._to_features = axes[:, kept] / np.sqrt(sizes[kept])
        self.features = self.features_at(self.levels)
        self.ridge = Ridge(self.features)

    def features_at(self, levels: np.ndarray) -> np.ndarray:
        """The terms of the spline at each point."""
        x = (self.simulations.coordinates(levels) - self._centre) / self._spread
        squares = [a * b for a, b in combinations_with_replacement(x.T, 2)]
        bends = _kernel(x, self._knots) @ self._to_features
        return np.column_stack([LINEAR * x, QUADRATIC * np.transpose(squares), bends])

    def predict(self, fitted: Fitted, levels: np.ndarray) -> np.ndarray:
        """The value of a fitted function at each point."""
        return fitted(self.features_at(levels))


def _kernel(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    distance = np.sqrt(3) * cdist(a, b) / REACH
    return (1 + distance) * np.exp(-distance)


def responses(ridge: Ridge, summaries: np.ndarray, n_parameters: int) -> np.ndarray:
    """The projection on the few combinations of summaries that respond to the parameters.

    They are the canonical variates that beat chance, the strongest first, with noise of SD 1.
    """
    n_shapes = min(SHAPES * n_parameters, max(len(summaries) // ROWS_PER_SHAPE, n_parameters))
    shapes = ridge.basis[:, :n_shapes]
    projection = _canonical(shapes, summaries)
    if not projection.size:
        return projection
    weights = _shrunk_weights(summaries, shapes @ (shapes.T @ summaries @ projection))
    return weights @ _canonical(shapes, summaries @ weights)


def _canonical(shapes: np.ndarray, summaries: np.ndarray) -> np.ndarray:
    scale = np.divide(
        1, summaries.std(axis=0), np.zeros(summaries.shape[1]), where=varies(summaries)
    )
    whitened, sizes, axes = np.linalg.svd((summaries - summaries.mean(axis=0)) * scale, False)
    distinct = sizes**2 > TINY * sizes[0] ** 2
    (n, q), p = shapes.shape, np.count_nonzero(distinct)
    _, correlations, directions = np.linalg.svd(shapes.T @ whitened[:, distinct], False)
    unexplained = np.maximum(1 - correlations**2, TINY)
    chance = (np.sqrt(p) + np.sqrt(q)) ** 2 / max(n - 1 - q - p, 1)
    strong = correlations**2 / unexplained > ABOVE_CHANCE * chance
    whitening = scale[:, None] * axes[distinct].T / sizes[distinct]
    return whitening @ directions[strong].T * np.sqrt((n - 1 - q) / unexplained[strong])


def _shrunk_weights(summaries: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """The weights of the summaries that predict the signals.

    Most summaries add little to the others, and estimating their weights adds Monte Carlo error.
    So each is shrunk the more, the weaker its evidence (MacKay 1992).
    """
    (n, k), used = signals.shape, varies(summaries)
    spread = summaries[:, used].std(axis=0)
    x = (summaries[:, used] - summaries[:, used].mean(axis=0)) / spread
    scatter, moments = x.T @ x, x.T @ signals
    penalties = np.full(len(spread), n * PENALTIES[0])
    residuals = signals - x @ np.linalg.solve(scatter + np.diag(penalties), moments)
    precision = np.linalg.pinv(residuals.T @ residuals / max(n - len(spread) - 1, 1))
    for _ in range(SHRINKING_STEPS):
        inverse = np.linalg.inv(scatter + np.diag(penalties))
        slopes, freedom = inverse @ moments, (inverse * scatter).sum(axis=1)
        evidence = (slopes @ precision * slopes).sum(axis=1) / k + TINY**2
        penalties = np.clip(WORTH_A_WEIGHT * freedom / evidence, *n * PENALTIES[[0, -1]])
    weights = np.zeros((len(used), k))
    weights[used] = slopes / spread[:, None]
    return weights
