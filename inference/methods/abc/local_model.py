"""A normal model of the summaries near the posterior (synthetic likelihood, Wood 2010).

Every simulation in the region counts, near the data or not, and the posterior has as many draws as
wanted. The model is used only where it passes a calibration on simulations that it has not seen.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import chdtri

from .responses import responses

ROWS_PER_TERM = 8  # of the polynomial: fewer, and its wiggles pass for information
EVIDENCE = 4  # twice the gain in log-likelihood that each term of a higher degree must show
FALSE_ALARM = 0.005  # that even noise is taken for uneven
NOISE_DEGREE, NOISE_STEPS = 3, 8


@dataclass(frozen=True)
class LocalModel:
    """The few combinations of summaries that respond to the parameters, as independent normals.

    Attributes:
        projection: from summaries to those combinations.
        coefficients: of their means, on the products of parameters in `terms`.
        log_noise: those of the logarithms of their standard deviations.
    """

    centre: np.ndarray
    spread: np.ndarray
    terms: list[tuple[int, ...]]
    projection: np.ndarray
    coefficients: np.ndarray
    log_noise: np.ndarray

    @classmethod
    def fit(cls, points: np.ndarray, simulated: np.ndarray) -> LocalModel:
        """Regress the summaries on polynomials, and keep the directions that chance cannot give."""
        n, d = points.shape
        centre, spread, terms = points.mean(axis=0), points.std(axis=0), _terms(n, d)
        x, degree = _products((points - centre) / spread, terms), np.array(list(map(len, terms)))
        basis, q = np.linalg.qr(x)[0], len(terms)
        projection, p = responses(basis, simulated)
        coefficients, log_noise = np.zeros((2, q, projection.shape[1]))
        for k, y in enumerate((simulated @ projection).T):
            trend = _noise_trend(x, basis, degree, y - basis @ (basis.T @ y))
            scale = np.exp(x[:, : len(trend)] @ trend)
            weighted, triangle = np.linalg.qr(x / scale[:, None])
            along = weighted.T @ (y / scale)
            noise = max(np.linalg.norm(y / scale - weighted @ along) / np.sqrt(n - q), 1e-6)
            used = _terms_in_use(along / noise, degree)
            coefficients[:used, k] = np.linalg.solve(triangle[:used, :used], along[:used])
            # Directions chosen on these rows look quieter than they are, and are not the best.
            noise *= (n - q) / max(n - q - p + 1, 1) * np.sqrt(1 + (used + len(trend)) / n)
            # The rounds stop when the error looks small, which favours a model that fits by luck,
            # and more so with many summaries. Without this, errors were 12% larger than claimed.
            noise *= 1 + p / n
            log_noise[: len(trend), k] = trend
            log_noise[0, k] += np.log(noise)
        return cls(centre, spread, terms, projection, coefficients, log_noise)

    def products(self, points: np.ndarray) -> np.ndarray:
        """The value of each term at each point."""
        return _products((points - self.centre) / self.spread, self.terms)

    def moments(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation of each combination at each point."""
        x = self.products(points)
        return x @ self.coefficients, np.exp(x @ self.log_noise)

    def log_likelihood(self, summaries: np.ndarray, points: np.ndarray) -> np.ndarray:
        """A row for each row of summaries, and a column for each point."""
        values, (means, noise) = np.atleast_2d(summaries) @ self.projection, self.moments(points)
        logs = np.zeros((len(values), len(points))) - np.log(noise).sum(axis=1)
        for k in range(values.shape[1]):
            logs -= ((values[:, [k]] - means[:, k]) / noise[:, k]) ** 2 / 2
        return logs

    def weights(self, summaries: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The likelihood, with each row's highest at 1."""
        logs = self.log_likelihood(summaries, points)
        return np.exp(logs - logs.max(axis=1, keepdims=True))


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


def _terms_in_use(along: np.ndarray, degree: np.ndarray) -> int:
    """The number of terms up to the degree that the evidence supports, which is at least 1."""
    last_of_degree = np.flatnonzero(np.diff(degree, append=degree[-1] + 1))[1:]
    gain = (along[1:] ** 2 - EVIDENCE).cumsum()[last_of_degree - 1]
    return int(last_of_degree[gain.argmax()]) + 1


def _noise_trend(
    x: np.ndarray, basis: np.ndarray, degree: np.ndarray, residuals: np.ndarray
) -> np.ndarray:
    """The coefficients of the residuals' log size on the first terms, or none if it is even."""
    sizes = np.abs(residuals) + 1e-6
    along = basis.T @ sizes / max(sizes.std(), 1e-6)
    # The test of Glejser: does the size of a residual follow the parameters or their squares?
    tested = along[(degree == 1) | (degree == 2)]
    if tested @ tested < chdtri(len(tested), FALSE_ALARM):
        return np.empty(0)
    allowed = degree <= NOISE_DEGREE
    x = x[:, : _terms_in_use(along[allowed], degree[allowed])]
    trend, solve = np.zeros(x.shape[1]), np.linalg.pinv(x)
    for _ in range(NOISE_STEPS):  # Fisher's scoring; sizes, unlike squares, let an outlier show
        trend += solve @ np.minimum(sizes / np.exp(x @ trend) - 1, 4)
    return trend
