"""A normal model of the summaries near the posterior (synthetic likelihood, Wood 2010).

Every simulation in the region counts, near the data or not, and the posterior has as many draws as
wanted. The model is used only where it passes a calibration on simulations that it has not seen.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import chdtri, ndtri

from ....validation.goodness.ties import varies

ROWS_PER_TERM = 8  # of the polynomial: fewer, and its wiggles pass for information
EVIDENCE = 4  # twice the gain in log-likelihood that each term of a higher degree must show
ABOVE_CHANCE = 1.2  # times the strongest response that pure noise gives (Marchenko and Pastur)
FALSE_ALARM = 0.005
HEAVY_TAIL = 5  # standard deviations, which normal noise passes once in two million draws
FOLDS = 5
WORTH_A_WEIGHT = 4  # the squared t-statistic below which a summary's weight shrinks to nothing
COST_OF_A_LOOK = 0.25  # the degrees of freedom counted for a summary that is left with no weight
SHRINKING_STEPS = 20


@dataclass(frozen=True)
class LocalModel:
    """The few combinations of summaries that respond to the parameters, each with noise of SD 1.

    Attributes:
        projection: from summaries to those combinations.
        coefficients: of their means, on the products of parameters in `terms`.
    """

    centre: np.ndarray
    spread: np.ndarray
    terms: list[tuple[int, ...]]
    projection: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def fit(cls, points: np.ndarray, simulated: np.ndarray) -> LocalModel:
        """Regress the summaries on polynomials, and keep the directions that chance cannot give."""
        n, d = points.shape
        centre, spread, terms = points.mean(axis=0), points.std(axis=0), _terms(n, d)
        basis, triangle = np.linalg.qr(_products((points - centre) / spread, terms))
        projection, p = _responses(basis, simulated)
        if count := projection.shape[1]:
            signals = basis[:, 1:] @ (basis[:, 1:].T @ simulated @ projection)
            weights, spent = _shrunk_weights(simulated, signals)
            projection = weights @ _responses(basis, simulated @ weights, count)[0]
            p = spent + COST_OF_A_LOOK * (p - spent)
        q = len(terms)
        along = basis.T @ simulated @ projection
        used = _terms_in_use(along, terms)
        # Directions chosen on these rows look quieter than they are, and are noisier than the best.
        noise = (n - q) / max(n - q - p + 1, 1) * np.sqrt(1 + used.sum(axis=0) / n)
        # The rounds stop when the error looks small, which favours a model that fits by luck, and
        # more so with many summaries. Without this, errors in w were 12% larger than claimed.
        noise *= 1 + p / n
        coefficients = np.linalg.solve(triangle, along * used / noise)
        return cls(centre, spread, terms, projection / noise, coefficients)

    def log_likelihood(self, summaries: np.ndarray, points: np.ndarray) -> np.ndarray:
        """A row for each row of summaries, and a column for each point."""
        means = _products((points - self.centre) / self.spread, self.terms) @ self.coefficients
        return -cdist(np.atleast_2d(summaries) @ self.projection, means, "sqeuclidean") / 2

    def weights(self, summaries: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The likelihood, with each row's highest at 1."""
        logs = self.log_likelihood(summaries, points)
        return np.exp(logs - logs.max(axis=1, keepdims=True))


def has_enough_rows(points: np.ndarray, simulated: np.ndarray) -> bool:
    """Whether half of the simulations would still carry the model."""
    (n, d), p = points.shape, np.count_nonzero(varies(simulated))
    return bool(p and n >= max(20 + 20 * d, 5 * (p + d)))


def has_even_noise(model: LocalModel, points: np.ndarray, simulated: np.ndarray) -> bool:
    """Whether the noise is about the same all over the region, with no heavy tails."""
    x = _products((points - model.centre) / model.spread, model.terms)
    residuals = simulated @ model.projection - x @ model.coefficients
    residuals /= residuals.std(axis=0)
    # The test of Glejser: does the size of a residual follow the parameters or their squares?
    basis = np.linalg.qr(x[:, [len(term) <= 2 for term in model.terms]])[0][:, 1:]
    sizes = np.abs(residuals) / np.abs(residuals).std(axis=0)
    trends = ((basis.T @ sizes) ** 2).sum(axis=0)
    even = trends < chdtri(basis.shape[1], FALSE_ALARM)
    return bool(even.size and even.all() and np.abs(residuals).max() < HEAVY_TAIL)


def is_calibrated(
    points: np.ndarray, simulated: np.ndarray, observed: np.ndarray, grid: np.ndarray
) -> bool:
    """Whether held-out simulations that resemble the data get honest posteriors.

    The simulations and the `grid` are both uniform on the region, so the rank of each one's
    parameters in its own posterior must be uniform, however they are picked by their summaries.
    """
    model = LocalModel.fit(points, simulated)
    if _is_outlier(model, points, simulated, observed, grid):
        return False
    distances = (((simulated - observed) @ model.projection) ** 2).sum(axis=1)
    near, fold = distances <= np.quantile(distances, 0.6), np.arange(len(points)) % FOLDS
    ranks = []
    for k in range(FOLDS):
        others, held = LocalModel.fit(points[fold != k], simulated[fold != k]), near & (fold == k)
        weights = others.weights(simulated[held], grid)
        below = np.einsum("ig,igk->ik", weights, grid < points[held][:, None])
        ranks.append(below / weights.sum(axis=1, keepdims=True))
    scores = ndtri(np.clip(np.vstack(ranks), 1e-4, 1 - 1e-4))
    n = len(scores)
    # Each limit is three standard errors; normal scores pass 3.5 once in 2,000.
    return bool(
        (np.abs(scores.mean(axis=0)) < 3 / np.sqrt(n)).all()
        and (np.abs(np.log(scores.var(axis=0))) < 4.2 / np.sqrt(n)).all()
        and ((np.abs(scores) > 3.5).sum(axis=0) <= 1 + n // 100).all()
    )


def _is_outlier(
    model: LocalModel,
    points: np.ndarray,
    simulated: np.ndarray,
    observed: np.ndarray,
    grid: np.ndarray,
) -> bool:
    """Whether the data is farther from the model's best mean than any simulation from its own."""
    best = grid[model.log_likelihood(observed, grid).argmax()]
    at, rows = np.vstack([best, points]), np.vstack([observed, simulated])
    basis = np.linalg.qr(_products((at - model.centre) / model.spread, model.terms))[0]
    rows = rows @ _whitening(rows)
    residuals = rows - basis @ (basis.T @ rows)
    return bool(((residuals @ _whitening(residuals)) ** 2).sum(axis=1).argmax() == 0)


def _responses(
    basis: np.ndarray, simulated: np.ndarray, count: int | None = None
) -> tuple[np.ndarray, float]:
    """The combinations of summaries that follow the basis, with noise of SD 1, strongest first.

    They are `count` many, or else those above chance. Also the number of independent summaries.
    """
    whiten = _whitening(simulated)
    (n, q), p = basis.shape, whiten.shape[1]
    _, correlations, directions = np.linalg.svd(basis[:, 1:].T @ simulated @ whiten, False)
    left = np.maximum(1 - correlations**2, 1e-12)
    if count is None:
        chance = (np.sqrt(p) + np.sqrt(q - 1)) ** 2 / max(n - q - p, 1)
        count = int(np.count_nonzero(correlations**2 / left > ABOVE_CHANCE * chance))
    return whiten @ directions[:count].T * np.sqrt((n - q) / left[:count]), p


def _shrunk_weights(simulated: np.ndarray, signals: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights of the summaries that predict the signals, and their degrees of freedom.

    Most summaries add little to the others, and estimating their weights adds Monte Carlo error.
    So each has a ridge penalty of its own, which rises as its evidence falls (MacKay 1992).
    """
    (n, k), used = signals.shape, varies(simulated)
    spread = simulated[:, used].std(axis=0)
    x = (simulated[:, used] - simulated[:, used].mean(axis=0)) / spread
    scatter, moments, least = x.T @ x, x.T @ signals, 1e-10 * n
    penalties = np.full(len(spread), least)
    residuals = signals - x @ np.linalg.solve(scatter + np.diag(penalties), moments)
    precision = np.linalg.pinv(residuals.T @ residuals / max(n - len(spread) - 1, 1))
    for _ in range(SHRINKING_STEPS):
        inverse = np.linalg.inv(scatter + np.diag(penalties))
        slopes, freedom = inverse @ moments, (inverse * scatter).sum(axis=1)
        evidence = (slopes @ precision * slopes).sum(axis=1) / k
        penalties = np.clip(WORTH_A_WEIGHT * freedom / (evidence + 1e-100), least, 1e6 * n)
    weights = np.zeros((len(used), k))
    weights[used] = slopes / spread[:, None]
    return weights, freedom.sum()


def _terms(n: int, d: int) -> list[tuple[int, ...]]:
    """The products of parameters up to the highest degree that `n` rows allow."""
    terms: list[tuple[int, ...]] = []
    for degree in range(6 if d == 1 else 4):
        more = list(combinations_with_replacement(range(d), degree))
        if degree > 1 and (len(terms) + len(more)) * ROWS_PER_TERM > n:
            break
        terms += more
    return terms


def _products(x: np.ndarray, terms: list[tuple[int, ...]]) -> np.ndarray:
    columns: dict[tuple[int, ...], np.ndarray] = {(): np.ones(len(x))}
    for term in terms[1:]:
        columns[term] = columns[term[:-1]] * x[:, term[-1]]
    return np.column_stack(list(columns.values()))


def _terms_in_use(along: np.ndarray, terms: list[tuple[int, ...]]) -> np.ndarray:
    """For each direction, the terms up to the degree that the evidence supports."""
    degree = np.array([len(term) for term in terms])
    gain = (along**2 - EVIDENCE)[1:].cumsum(axis=0)
    last_of_degree = np.flatnonzero(np.diff(degree, append=degree[-1] + 1))[1:]
    return degree[:, None] <= 1 + gain[last_of_degree - 1].argmax(axis=0)


def _whitening(rows: np.ndarray) -> np.ndarray:
    """The matrix that makes the centred columns orthonormal, without constant or repeated ones."""
    scale = np.where(varies(rows), 1 / np.maximum(rows.std(axis=0), 1e-300), 0)
    _, sizes, axes = np.linalg.svd((rows - rows.mean(axis=0)) * scale, full_matrices=False)
    kept = sizes > 1e-6 * sizes[0]
    return scale[:, None] * axes[kept].T / sizes[kept]
