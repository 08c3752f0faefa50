"""The few combinations of many summaries that respond to the parameters."""

import numpy as np

from ....validation.goodness.ties import varies

ABOVE_CHANCE = 1.2  # times the strongest response that pure noise gives (Marchenko and Pastur)
WORTH_A_WEIGHT = 4  # the squared t-statistic below which a summary's weight shrinks to nothing
COST_OF_A_LOOK = 0.25  # the degrees of freedom counted for a summary that is left with no weight
SHRINKING_STEPS = 20


def responses(basis: np.ndarray, simulated: np.ndarray) -> tuple[np.ndarray, float]:
    """The projection on those combinations, and the degrees of freedom spent on finding each.

    `basis` holds orthonormal functions of the parameters, of which the first is constant.
    """
    projection, p = _canonical(basis, simulated)
    if not (count := projection.shape[1]):
        return projection, p
    signals = basis[:, 1:] @ (basis[:, 1:].T @ simulated @ projection)
    weights, spent = _shrunk_weights(simulated, signals)
    projection = weights @ _canonical(basis, simulated @ weights, count)[0]
    return projection, spent + COST_OF_A_LOOK * (p - spent)


def _canonical(
    basis: np.ndarray, simulated: np.ndarray, count: int | None = None
) -> tuple[np.ndarray, float]:
    """The combinations of summaries that follow the basis, with noise of SD 1, strongest first.

    They are `count` many, or else those above chance. Also the number of independent summaries.
    """
    whiten = whitening(simulated)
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


def whitening(rows: np.ndarray) -> np.ndarray:
    """The matrix that makes the centred columns orthonormal, without constant or repeated ones."""
    scale = np.where(varies(rows), 1 / np.maximum(rows.std(axis=0), 1e-300), 0)
    _, sizes, axes = np.linalg.svd((rows - rows.mean(axis=0)) * scale, full_matrices=False)
    kept = sizes > 1e-6 * sizes[0]
    return scale[:, None] * axes[kept].T / sizes[kept]
