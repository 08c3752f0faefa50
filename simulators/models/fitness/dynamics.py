"""The VAR that moves the fitnesses, as deviations x from their long-run mean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....datasets._utils.errors import InputError
from ...capacity import require_memory
from .logistic import Covariance

Numbers = float | np.ndarray


@dataclass(frozen=True, eq=False)
class Modes:
    """A VAR that needs no matrices, so that its cost follows the number of banks.

    The average of x is an AR(1) with coefficient `lam` and the departures from it are AR(1)s
    with coefficient `phi`; `q_common` and `q` are their innovation variances on an orthonormal
    basis. Vectors, with `lam` equal to `phi` and `q_common` to `q`, give independent chains.
    """

    size: int
    phi: Numbers
    lam: Numbers
    q: Numbers
    q_common: Numbers

    @property
    def radius(self) -> float:
        """The spectral radius of B."""
        return float(max(np.abs(self.phi).max(), np.abs(self.lam).max()))

    def advance(self, x: np.ndarray) -> np.ndarray:
        """B x."""
        return _by_mode(x, self.phi, self.lam)

    def accumulate(self, x: np.ndarray) -> np.ndarray:
        """x + B x + B B x + ..., which turns the intercept into the long-run mean."""
        return _by_mode(x, 1 / (1 - self.phi), 1 / (1 - self.lam))

    def spread(self, covariance: Covariance) -> Covariance:
        """The covariance one period later."""
        between = covariance.between[0, 0]
        own = covariance.variances - between
        common = own + self.size * between
        return self._covariance(self.phi**2 * own + self.q, self.lam**2 * common + self.q_common)

    @property
    def stationary(self) -> Covariance:
        """The covariance in the long run."""
        return self._covariance(*self._stationary_variances)

    def scale_noise(self, normals: np.ndarray) -> np.ndarray:
        """Innovations, a row for each row of standard normals."""
        return _by_mode(normals, np.sqrt(self.q), np.sqrt(self.q_common))

    def scale_start(self, normals: np.ndarray) -> np.ndarray:
        """A stationary x, from standard normals."""
        own, common = self._stationary_variances
        return _by_mode(normals, np.sqrt(own), np.sqrt(common))

    def dense(self) -> "Dense":
        """The same VAR with its matrices written out."""
        require_matrices(self.size)
        identity = np.eye(self.size)
        return Dense(self.advance(identity), _by_mode(identity, self.q, self.q_common))

    @property
    def _stationary_variances(self) -> tuple[Numbers, Numbers]:
        return self.q / (1 - self.phi**2), self.q_common / (1 - self.lam**2)

    def _covariance(self, own: Numbers, common: Numbers) -> Covariance:
        between = float(np.mean(common - own)) / self.size
        return Covariance.uniform(np.zeros(self.size) + own + between, between)


@dataclass(frozen=True, eq=False)
class Dense:
    """A VAR with any B and Sigma. Its methods are those of `Modes`."""

    B: np.ndarray
    Sigma: np.ndarray

    @property
    def size(self) -> int:
        return len(self.B)

    @cached_property
    def radius(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.B)).max())

    def advance(self, x: np.ndarray) -> np.ndarray:
        return x @ self.B.T

    def accumulate(self, x: np.ndarray) -> np.ndarray:
        return np.linalg.solve(np.eye(self.size) - self.B, x)

    def spread(self, covariance: Covariance) -> Covariance:
        return Covariance.of(self.B @ covariance.matrix() @ self.B.T + self.Sigma)

    @cached_property
    def stationary(self) -> Covariance:
        from scipy.linalg import solve_discrete_lyapunov

        solution = solve_discrete_lyapunov(self.B, self.Sigma)
        return Covariance.of((solution + solution.T) / 2)

    def scale_noise(self, normals: np.ndarray) -> np.ndarray:
        return normals @ self._noise_root

    def scale_start(self, normals: np.ndarray) -> np.ndarray:
        return normals @ square_root(self.stationary.between)

    def dense(self) -> "Dense":
        return self

    @cached_property
    def _noise_root(self) -> np.ndarray:
        return square_root(self.Sigma)


Dynamics = Modes | Dense


def deviations(
    dynamics: Dynamics, first: np.ndarray, n_periods: int, rng: np.random.Generator
) -> np.ndarray:
    """A path of x that begins at `first`."""
    path = dynamics.scale_noise(rng.standard_normal((n_periods, dynamics.size)))
    path[0] = first
    for t in range(1, n_periods):
        path[t] += dynamics.advance(path[t - 1])
    return path


def square_root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric square root of a covariance matrix, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def is_stationary(radius: float) -> bool:
    """Whether a spectral radius is below 1 by more than rounding."""
    return radius < 1 - 1e-9


def require_stationary(radius: float, what: str, remedy: str) -> None:
    """Refuse an explosive or unit-root B."""
    if not is_stationary(radius):
        cause = "has a unit root" if radius < 1 + 1e-9 else "is explosive"
        raise InputError(
            f"{what} {cause}: its spectral radius is {radius:.4g}, and shocks die out only "
            f"below 1. {remedy}"
        )


def require_matrices(size: int) -> None:
    """Refuse a B that is too large to write out."""
    require_memory(
        80.0 * size**2,
        f"A matrix B for {size:,} fitnesses",
        "Use the mean-field form, with numbers for a, b and sigma2, or fewer banks.",
    )


def _by_mode(x: np.ndarray, own: Numbers, common: Numbers) -> np.ndarray:
    return own * x + (common - own) * x.mean(axis=-1, keepdims=True)
