"""What every estimator returns: an estimate, its uncertainty, and draws from it."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....simulators.models.fitness.dynamics import Dense, Dynamics, Modes, square_root
from ....simulators.models.fitness.layout import Layout
from ....simulators.models.fitness.model import FitnessModel

if TYPE_CHECKING:
    import xarray as xr

# The scales on which estimators work: atanh phi, atanh lam, log q and log q_common of `Modes`.
# A structure ties some of the four together: each is given the number of its free parameter.
TIES = {
    "mean-field": (0, 1, 2, 2),
    "common-shock": (0, 1, 2, 3),
    "scalar": (0, 0, 1, 1),
    "diagonal": (0, 0, 1, 1),
    "full": (0, 1, 2, 2),
}
LARGEST_ATANH = 4.0  # a coefficient of 0.9993
LOG_VARIANCE_RANGE = (-14.0, 10.0)  # about six prior SDs each way
LARGEST_RADIUS = 0.995  # of a full B: a half-life of 140 periods, so that it has a long run

DIMENSIONS = {
    "scales": ("scale",),
    "mean": ("fitness",),
    "mean_spread": ("fitness", "other_fitness"),
    "filtered": ("period", "fitness"),
    "filtered_variance": ("period", "fitness"),
    "smoothed": ("period", "fitness"),
    "smoothed_variance": ("period", "fitness"),
    "scale_draws": ("sample", "scale"),
    "mean_draws": ("sample", "fitness"),
    "chains": ("fitness", "chain_scale"),
    "chain_spread": ("fitness", "chain_scale", "other_chain_scale"),
    "B": ("fitness", "other_fitness"),
    "noise": ("fitness",),
    "row_axes": ("fitness", "other_fitness"),
    "row_spread": ("fitness", "other_fitness"),
    "offset": ("fitness",),
    "measurement_noise": ("fitness",),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """An estimate of the VAR and of the paths.

    Attributes:
        scales, scale_draws: the four scales of `TIES`, and draws of them.
        mean: the long-run mean. Its draws are `mean_draws`, or Gaussian with the square root
            `mean_spread` of its covariance, which is a single column if that is diagonal.
        chains, chain_spread: for a diagonal B, each fitness's atanh coefficient and log variance,
            and the square root of their covariance.
        B, noise: a full B and the diagonal of Sigma. Row i of B is uncertain along the columns of
            `row_axes`, with the standard deviations in row i of `row_spread`.
        offset, measurement_noise: for estimators that start from static fits, what is added to
            those, and the variance of their errors.
    """

    scales: np.ndarray
    scale_draws: np.ndarray
    mean: np.ndarray
    mean_spread: np.ndarray
    filtered: np.ndarray
    filtered_variance: np.ndarray
    smoothed: np.ndarray
    smoothed_variance: np.ndarray
    mean_draws: Any = None
    chains: Any = None
    chain_spread: Any = None
    B: Any = None
    noise: Any = None
    row_axes: Any = None
    row_spread: Any = None
    offset: Any = None
    measurement_noise: Any = None

    @property
    def dynamics(self) -> Dynamics:
        """The VAR at the estimate."""
        if self.B is not None:
            return Dense(self.B, np.diag(self.noise))
        return modes(len(self.mean), self.scales, self.chains)

    def draw(self, k: int, rng: np.random.Generator) -> tuple[Dynamics, np.ndarray, bool]:
        """The VAR and mean of draw k, and whether its B had to be pulled back to be stationary."""
        size, scales = len(self.mean), self.scale_draws[k]
        normals = rng.standard_normal(size)
        if self.mean_draws is not None:
            mean = self.mean_draws[k]
        elif self.mean_spread.shape[1] == 1:
            mean = self.mean + self.mean_spread[:, 0] * normals
        else:
            mean = self.mean + self.mean_spread @ normals
        if self.B is not None:
            dynamics, pulled = self._draw_matrix(scales, rng)
            return dynamics, mean, pulled
        if self.chains is None:
            return modes(size, scales), mean, False
        own = (self.chain_spread @ rng.standard_normal((size, 2, 1)))[..., 0]
        return modes(size, scales, self.chains + (scales - self.scales)[1:3] + own), mean, False

    def _draw_matrix(self, scales: np.ndarray, rng: np.random.Generator) -> tuple[Dense, bool]:
        size = len(self.mean)
        own = (self.row_spread * rng.standard_normal((size, size))) @ self.row_axes.T
        # The averages on and off the diagonal come from the scales, so the rest must add nothing.
        diagonal = np.eye(size, dtype=bool)
        own -= np.where(diagonal, own[diagonal].mean(), own[~diagonal].mean())
        change = own + modes(size, scales).dense().B - modes(size, self.scales).dense().B
        noise = np.diag(self.noise * np.exp(scales[2] - self.scales[2]))
        for share in 0.8 ** np.arange(30):
            if (drawn := Dense(self.B + share * change, noise)).radius < LARGEST_RADIUS:
                return drawn, share < 1
        return Dense(self.B, noise), True

    def table(self, structure: str) -> pd.DataFrame:
        """The draws of the scalar parameters. For a diagonal or full B they are typical values."""
        size = len(self.mean)
        phi, lam, q, q_common = natural(self.scale_draws).T
        b = (lam - phi) / size
        columns = {"a": phi + b, "b": b, "sigma2": q, "sigma2_common": q_common}
        if structure != "common-shock":
            del columns["sigma2_common"]
        if structure in ("scalar", "diagonal"):
            return pd.DataFrame({"a": phi, "sigma2": q})
        return pd.DataFrame({**columns, "persistence": lam})

    def to_dataset(self) -> xr.Dataset:
        """The arrays, for `Fit.groups`."""
        import xarray as xr

        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        dimensions = dict(DIMENSIONS)
        if self.mean_spread.shape[1] == 1:
            dimensions["mean_spread"] = ("fitness", "column")
        return xr.Dataset({k: (dimensions[k], v) for k, v in arrays.items() if v is not None})

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Posterior:
        """The reverse of `to_dataset`."""
        return cls(**{str(name): array.to_numpy() for name, array in dataset.data_vars.items()})


def tie_matrix(structure: str) -> np.ndarray:
    """The matrix from a structure's free parameters to the four scales."""
    return np.eye(max(TIES[structure]) + 1)[list(TIES[structure])]


def bounded(scales: np.ndarray) -> np.ndarray:
    """Coefficients (first half of the last axis) and variances, kept where arithmetic is safe."""
    half = scales.shape[-1] // 2
    coefficients = np.clip(scales[..., :half], -LARGEST_ATANH, LARGEST_ATANH)
    return np.concatenate([coefficients, np.clip(scales[..., half:], *LOG_VARIANCE_RANGE)], axis=-1)


def natural(scales: np.ndarray) -> np.ndarray:
    """Coefficients and variances from their scales."""
    half, safe = scales.shape[-1] // 2, bounded(scales)
    return np.concatenate([np.tanh(safe[..., :half]), np.exp(safe[..., half:])], axis=-1)


def modes(size: int, scales: np.ndarray, chains: np.ndarray | None = None) -> Modes:
    """The VAR of the four scales, or of each fitness's own two."""
    if chains is None:
        return Modes(size, *natural(scales).tolist())
    f, q = np.ascontiguousarray(natural(chains).T)
    return Modes(size, f, f, q, q)


def gaussian_draws(
    centre: np.ndarray, covariance: np.ndarray, n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws in opposite pairs, so that their median is the centre."""
    normals = rng.standard_normal(((n_draws + 1) // 2, len(centre)))
    signed = np.stack([normals, -normals], axis=1).reshape(-1, len(centre))[:n_draws]
    return centre + signed @ square_root(covariance)


def mean_field_scales(matrix: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The scales of the mean field with the same averages as a full B and a diagonal Sigma."""
    size = len(matrix)
    lam = matrix.sum() / size
    phi = (np.trace(matrix) - lam) / (size - 1)
    largest = np.tanh(LARGEST_ATANH)
    return np.append(np.arctanh(np.clip([phi, lam], -largest, largest)), [np.log(noise.mean())] * 2)


def as_fitness_model(
    layout: Layout, dynamics: Dynamics, mean: np.ndarray, structure: str
) -> FitnessModel:
    """The model with these dynamics, on all of the layout's banks."""
    values: dict[str, Any]
    if isinstance(dynamics, Dense):
        values = {"B": dynamics.B, "sigma2": dynamics.Sigma.diagonal()}
    else:
        b = float(np.mean(dynamics.lam - dynamics.phi)) / layout.size
        values = {"a": dynamics.phi + b, "b": b, "sigma2": dynamics.q}
        if structure == "common-shock":
            values["sigma2_common"] = dynamics.q_common
    return FitnessModel(
        mu=mean - dynamics.advance(mean),
        directed=layout.directed,
        banks=layout.banks,
        held=layout.held if layout.held.any() else None,
        **values,
    )
