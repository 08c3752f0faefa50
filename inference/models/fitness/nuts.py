"""The fitness VAR in PyMC: the exact posterior for small networks, by NUTS."""

import warnings
from typing import Any

import numpy as np

from ....simulators.models.fitness.dynamics import square_root
from ...methods.nuts.sampling import NutsRun, quiet_pymc, sample_nuts
from ...pymc_versions import silenced
from .link_likelihood import link_moments
from .means import LEVEL_SD, SPREAD_SD
from .panel import Panel
from .posterior import TIES, Posterior, modes
from .scoring import PRIOR_MEAN, PRIOR_SD
from .variational import Options, Variational, average_fit, filtered_paths

SCALE_NAMES = ("atanh_phi", "atanh_lam", "log_sigma2", "log_sigma2_common")


def sample_posterior(panel: Panel, options: Options, **sampling: Any) -> tuple[Posterior, NutsRun]:
    """Sample under the priors of the variational estimator."""
    ties = TIES[options.structure]
    names = [SCALE_NAMES[ties.index(tie)] for tie in ties]
    with warnings.catch_warnings(), silenced("pytensor.tensor.blas"):
        # A pip install of PyTensor has no BLAS of its own, and falls back on NumPy's.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        model = pymc_model(Variational(panel, options).run(), names)
        kept = [*dict.fromkeys(names), "mean", "theta"]
        run = sample_nuts(model, var_names=kept, init="adapt_diag", **sampling)

    def draws(name: str) -> np.ndarray:
        values = run.posterior[name].to_numpy()
        return values.reshape(-1, *values.shape[2:])

    scale_draws = np.stack([draws(name) for name in names], axis=1)
    scales, means, theta = np.median(scale_draws, axis=0), draws("mean"), draws("theta")
    mean = means.mean(axis=0)
    filtered, variance = filtered_paths(panel, modes(len(mean), scales), mean, dense=True)
    posterior = Posterior(
        scales=scales,
        scale_draws=scale_draws,
        mean=mean,
        mean_spread=square_root(np.cov(means.T)),
        mean_draws=means,
        filtered=filtered,
        filtered_variance=variance,
        smoothed=theta.mean(axis=0),
        smoothed_variance=theta.var(axis=0),
    )
    return posterior, run


def pymc_model(guide: Variational, names: list[str]) -> Any:
    """The exact posterior, in coordinates in which the paths are nearly standard normal.

    Sampling the paths themselves makes a funnel where the noise is small, and sampling their
    innovations makes one where the data is sharp. So each wave of the paths is centred and scaled
    as its posterior would be under the drawn dynamics, by the variational fit's reckoning. That
    `guide` decides only how fast the chains mix, and not what they converge to.
    """
    panel, options, (n_periods, size) = guide.panel, guide.options, guide.theta.shape
    layout, seen = panel.layout, np.flatnonzero(panel.observed)
    u, v = np.triu_indices(size, 1)
    real = (u < (layout.split or size)) & (v >= layout.split) & (layout.owner[u] != layout.owner[v])
    incidence = np.eye(size)[:, u[real]] + np.eye(size)[:, v[real]]
    direction, weights = layout.gauge
    level = average_fit(panel).mean()
    angles = np.pi * np.arange(n_periods) / n_periods
    waves = np.cos(np.outer(np.arange(n_periods) + 0.5, angles))
    waves /= np.linalg.norm(waves, axis=0)
    axes, precision = _modes(guide)
    pull = waves.T @ ((guide.theta - level) @ axes * precision + guide.residual @ axes)
    to_banks = axes.T @ (np.eye(size) - np.outer(weights, direction))
    common = np.arange(size) == 0
    with quiet_pymc(compiled=True) as pm, pm.Model() as model:
        free = {
            name: pm.Normal(name, PRIOR_MEAN[k], PRIOR_SD[k], initval=guide.scales[k])
            for k, name in enumerate(SCALE_NAMES)
            if name in names
        }
        phi, lam, q, q_common = (free[name] for name in names)
        if options.coupling_sd is not None:
            pm.Potential("coupling", -0.5 * ((lam - phi) / options.coupling_sd) ** 2)
        spread = 0.0
        if guide.spread is not None:
            spread = pm.HalfNormal("spread", SPREAD_SD, initval=np.sqrt(guide.spread)) ** 2
        f, q, spread = (
            pm.math.switch(common, *by_mode)
            for by_mode in (
                (pm.math.tanh(lam), pm.math.tanh(phi)),
                (pm.math.exp(q_common), pm.math.exp(q)),
                (size * LEVEL_SD**2, spread),
            )
        )
        # The AR(1) precision of each wave, whose first, a constant, also carries the mean.
        ends = waves[0] ** 2 + waves[-1] ** 2
        stiffness = 1 + f**2 - 2 * np.cos(angles)[:, None] * f + ends[:, None] * f * (1 - f)
        prior = q / stiffness + n_periods * (angles == 0)[:, None] * spread
        variance = 1 / (1 / prior + precision)
        normals = pm.Flat("normals", shape=(n_periods, size))
        x = waves @ (variance * pull + pm.math.sqrt(variance) * normals)
        density, mean, mean_variance = _autoregression(pm, x, f, q, spread, n_periods)
        pm.Potential("paths", density + 0.5 * pm.math.log(variance).sum())
        mean += pm.math.sqrt(mean_variance + 1e-300) * pm.Normal("mean_normals", shape=size)
        pm.Deterministic("mean", level + mean @ to_banks)
        theta = pm.Deterministic("theta", level + x @ to_banks)
        observed = theta if len(seen) == n_periods else theta[seen]
        normaliser = pm.math.log1pexp((observed + panel.absence[seen]) @ incidence).sum()
        pm.Potential("links", (observed * panel.degrees[seen]).sum() - normaliser)
    return model


def _modes(guide: Variational) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal axes, the common mode first, and a snapshot's information along each."""
    layout = guide.panel.layout
    snapshots = zip(
        guide.theta + guide.panel.absence, guide.variance, guide.panel.observed, strict=True
    )
    information = sum(
        link_moments(layout, theta, variance if guide.dense else np.diag(variance))[1]
        for theta, variance, observed in snapshots
        if observed
    ) / len(guide.theta)
    axes = np.linalg.qr(np.ones((layout.size, 1)), mode="complete")[0]
    axes[:, 1:] = axes[:, 1:] @ np.linalg.eigh(axes[:, 1:].T @ information @ axes[:, 1:])[1]
    return axes, (axes * (information @ axes)).sum(axis=0).clip(0)


def _autoregression(pm: Any, x: Any, f: Any, q: Any, spread: Any, n_periods: int) -> Any:
    """The log density of AR(1) columns whose means have variance `spread`, and those means."""
    first, innovations = 1 - f**2, x[1:] - f * x[:-1]
    squares = (first * x[0] ** 2 + (innovations**2).sum(axis=0)) / q
    cross = (first * x[0] + (1 - f) * innovations.sum(axis=0)) / q
    ones = (first + (n_periods - 1) * (1 - f) ** 2) / q
    variance = spread / (1 + spread * ones)
    volume = n_periods * pm.math.log(q) + pm.math.log((1 + spread * ones) / first)
    return -0.5 * (squares - variance * cross**2 + volume).sum(), variance * cross, variance
