"""The fitness model written out pair by pair, with whole matrices."""

import numpy as np
from scipy.integrate import quad
from scipy.special import expit


def integral(mean, variance):
    def weighted(z):
        return expit(mean + z * np.sqrt(variance)) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    return quad(weighted, -12, 12, epsabs=1e-13, limit=200)[0]


def dyads(n, directed):
    if directed:
        return [(i, n + j) for i in range(n) for j in range(n) if i != j]
    return [(i, j) for i in range(n) for j in range(i + 1, n)]


def incidence(n, directed):
    rows = np.eye(n * (1 + directed))
    return np.array([rows[u] + rows[v] for u, v in dyads(n, directed)])


def link_responses(n, directed, mu, B, Sigma, start, shock, horizon):
    """The change in each dyad's probability, a row for each t."""
    mean, covariance, rows = start, np.zeros_like(B), []
    for _ in range(horizon + 1):
        rows.append(
            [
                integral(x @ (mean + shock), x @ covariance @ x)
                - integral(x @ mean, x @ covariance @ x)
                for x in incidence(n, directed)
            ]
        )
        mean, covariance, shock = mu + B @ mean, B @ covariance @ B.T + Sigma, B @ shock
    return np.array(rows)


def mean_field_response(n, directed, a, b, mu, sigma2, start, size, t):
    d = n * (1 + directed)
    phi, lam, share = a - b, a + (d - 1) * b, 1 / n if directed else 2 / n

    def geometric(x):
        return sum(x**k for k in range(t))

    x, z = 2 * (mu * geometric(lam) + lam**t * start), size * (lam**t - phi**t) / d
    v = 2 * sigma2 * ((1 - 2 / d) * geometric(phi**2) + 2 / d * geometric(lam**2))
    own = integral(x + 2 * z + size * phi**t, v)
    return share * own + (1 - share) * integral(x + 2 * z, v) - integral(x, v)


def expected_degrees(lending, borrowing):
    chances = expit(np.add.outer(lending, borrowing))
    np.fill_diagonal(chances, 0)
    return np.concatenate([chances.sum(axis=1), chances.sum(axis=0)])


def link_moments(n, directed, mean, covariance):
    """Expected degrees and Fisher information, by 7-point Gauss-Hermite."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    rows = incidence(n, directed)
    sd = np.sqrt(np.einsum("ku,uv,kv->k", rows, covariance, rows))
    s, weights = expit((rows @ mean)[:, None] + sd[:, None] * nodes), weights / weights.sum()
    return rows.T @ (s @ weights), (rows.T * ((s * (1 - s)) @ weights)) @ rows


def joint_covariance(B, Sigma, n_periods):
    """The covariance of a stationary VAR's whole path, period after period."""
    d = len(B)
    stationary = np.linalg.solve(np.eye(d * d) - np.kron(B, B), Sigma.ravel()).reshape(d, d)

    def block(s, t):
        return np.linalg.matrix_power(B, s - t) @ stationary if s >= t else block(t, s).T

    return np.block([[block(s, t) for t in range(n_periods)] for s in range(n_periods)])
