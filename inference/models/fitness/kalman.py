"""Kalman filtering and smoothing of the deviations x, by statsmodels."""

from typing import Any, NamedTuple

import numpy as np

from ....simulators.models.fitness.dynamics import Dense


class Smoothed(NamedTuple):
    """The smoothed x by period, its (co)variance, and the sums that estimate the dynamics.

    `first` is E[x x'] in the first period; `before` and `after` sum it over all periods but the
    last and but the first; `lagged` sums E[x_(t+1) x_t']. Independent chains keep only diagonals.
    """

    x: np.ndarray
    variance: np.ndarray
    first: np.ndarray
    before: np.ndarray
    after: np.ndarray
    lagged: np.ndarray


def run_system(
    observations: np.ndarray, design: np.ndarray, noise: np.ndarray, dynamics: Dense, start: Any
) -> Any:
    """Smooth a VAR seen as observations[t] = design[t] x_t + noise. NaN is a missing period."""
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    size = dynamics.size
    system = KalmanSmoother(size, size, size)
    system.bind(np.ascontiguousarray(observations))
    system["design"] = design if design.ndim == 2 else np.moveaxis(design, 0, -1)
    system["obs_cov"], system["selection"] = noise, np.eye(size)
    system["transition"], system["state_cov"] = dynamics.B, dynamics.Sigma
    system.initialize_known(np.zeros(size), start)
    return _smooth(system)


def system_moments(result: Any) -> Smoothed:
    """The moments of `run_system`."""
    x, covariance = result.smoothed_state.T, np.moveaxis(result.smoothed_state_cov, -1, 0)
    first, last = (np.outer(x[t], x[t]) + covariance[t] for t in (0, -1))
    total = x.T @ x + covariance.sum(axis=0)
    lagged = x[1:].T @ x[:-1] + result.smoothed_state_autocov[..., :-1].sum(axis=-1)
    return Smoothed(x, covariance, first, total - last, total - first, lagged)


def chain_matrices(f: Any, q: Any, n_periods: int, n_chains: int) -> dict[str, np.ndarray]:
    """Independent AR(1) chains laid end to end as one series.

    At each join the transition is 0 and the variance is the next chain's stationary one.
    """
    f, q = np.zeros(n_chains) + f, np.zeros(n_chains) + q
    transition, variance = np.repeat(f, n_periods), np.repeat(q, n_periods)
    joins = slice(n_periods - 1, None, n_periods)
    transition[joins], variance[joins] = 0, np.roll(q / (1 - f**2), -1)
    return {"transition": transition[None, None], "state_cov": variance[None, None]}


def smooth_chains(observations: np.ndarray, precision: np.ndarray, f: Any, q: Any) -> Smoothed:
    """Smooth an AR(1) for each column, seen with Gaussian noise of the given precision."""
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    n_periods, n_chains = observations.shape
    matrices, root = chain_matrices(f, q, n_periods, n_chains), np.sqrt(precision)
    system = KalmanSmoother(1, 1, 1)
    system.bind((observations * root).T.reshape(-1, 1))
    system["design"] = root.T.reshape(1, 1, -1)
    system["obs_cov"] = system["selection"] = np.ones((1, 1))
    for name, matrix in matrices.items():
        system[name] = matrix
    system.initialize_known(np.zeros(1), matrices["state_cov"][..., -1])
    result = _smooth(system)
    x, variance, lagged = (
        unchain(series, n_periods)
        for series in (
            result.smoothed_state,
            result.smoothed_state_cov,
            result.smoothed_state_autocov,
        )
    )
    squares = x**2 + variance
    products = (x[1:] * x[:-1] + lagged[:-1]).sum(axis=0)
    return Smoothed(x, variance, squares[0], squares[:-1].sum(0), squares[1:].sum(0), products)


def unchain(series: np.ndarray, n_periods: int) -> np.ndarray:
    """Chains laid end to end, as a column each."""
    return np.ascontiguousarray(series.reshape(-1, n_periods).T)


def _smooth(system: Any) -> Any:
    system.set_smoother_output(
        0, smoother_state=True, smoother_state_cov=True, smoother_state_autocov=True
    )
    return system.smooth()
