"""Whether the local model can be trusted with these simulations and this data."""

import numpy as np
from scipy.special import ndtri

from ....validation.goodness.ties import varies
from .local_model import LocalModel
from .responses import whitening

HEAVY_TAIL = 5  # standard deviations, which normal noise passes once in two million draws
MOST_UNEVEN = 6  # the largest standard deviation in the region over the smallest
FOLDS = 5


def has_enough_rows(points: np.ndarray, simulated: np.ndarray) -> bool:
    """Whether half of the simulations would still carry the model."""
    (n, d), p = points.shape, np.count_nonzero(varies(simulated))
    return bool(p and n >= max(20 + 20 * d, 5 * (p + d)))


def has_tame_noise(model: LocalModel, points: np.ndarray, simulated: np.ndarray) -> bool:
    """Whether the noise has no heavy tails, and changes little enough to be followed."""
    means, noise = model.moments(points)
    residuals = (simulated @ model.projection - means) / noise
    return bool(
        residuals.size
        and np.abs(residuals / residuals.std(axis=0)).max() < HEAVY_TAIL
        and (noise.max(axis=0) < MOST_UNEVEN * noise.min(axis=0)).all()
    )


def is_calibrated(
    model: LocalModel,
    points: np.ndarray,
    simulated: np.ndarray,
    observed: np.ndarray,
    grid: np.ndarray,
) -> bool:
    """Whether held-out simulations that resemble the data get honest posteriors.

    The simulations and the `grid` are both uniform on the region, so the rank of each one's
    parameters in its own posterior must be uniform, however they are picked by their summaries.
    """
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
    basis = np.linalg.qr(model.products(at))[0]
    rows = rows @ whitening(rows)
    residuals = rows - basis @ (basis.T @ rows)
    return bool(((residuals @ whitening(residuals)) ** 2).sum(axis=1).argmax() == 0)
