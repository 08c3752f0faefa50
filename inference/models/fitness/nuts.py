"""The fitness VAR in PyMC: the exact posterior for small networks, by NUTS."""

import warnings
from typing import Any

import numpy as np

from ....simulators.models.fitness.dynamics import square_root
from ...methods.nuts.sampling import NutsRun, quiet_pymc, sample_nuts
from ...pymc_versions import silenced
from .means import SPREAD_SD
from .panel import Panel
from .posterior import TIES, Posterior, modes
from .scoring import PRIOR_MEAN, PRIOR_SD
from .variational import Options, average_fit, filtered_paths

SCALE_NAMES = ("atanh_phi", "atanh_lam", "log_sigma2", "log_sigma2_common")
LEVEL_SD = 5.0  # as good as flat


def sample_posterior(panel: Panel, options: Options, **sampling: Any) -> tuple[Posterior, NutsRun]:
    """Sample under the priors of the variational estimator."""
    ties = TIES[options.structure]
    names = [SCALE_NAMES[ties.index(tie)] for tie in ties]
    with warnings.catch_warnings(), silenced("pytensor.tensor.blas"):
        # A pip install of PyTensor has no BLAS of its own, and falls back on NumPy's.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        model = _pymc_model(panel, options, names)
        run = sample_nuts(model, var_names=[*dict.fromkeys(names), "mean", "theta"], **sampling)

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


def _pymc_model(panel: Panel, options: Options, names: list[str]) -> Any:
    layout, (n_periods, size) = panel.layout, panel.degrees.shape
    u, v = np.triu_indices(size, 1)
    real = (u < (layout.split or size)) & (v >= layout.split) & (layout.owner[u] != layout.owner[v])
    incidence = np.eye(size)[:, u[real]] + np.eye(size)[:, v[real]]
    direction, weights = layout.gauge
    fix_gauge = np.eye(size) - np.outer(weights, direction)
    seen = np.flatnonzero(panel.observed)
    with quiet_pymc(compiled=True) as pm, pm.Model() as model:
        free = {
            name: pm.Normal(name, PRIOR_MEAN[k], PRIOR_SD[k])
            for k, name in enumerate(SCALE_NAMES)
            if name in names
        }
        phi, lam, q, q_common = (free[name] for name in names)
        if options.coupling_sd is not None:
            pm.Potential("coupling", -0.5 * ((lam - phi) / options.coupling_sd) ** 2)
        mean = pm.Normal("level", average_fit(panel).mean(), LEVEL_SD) * np.ones(size)
        if not options.pooled:
            spread = pm.HalfNormal("spread", SPREAD_SD)
            mean = mean + spread * pm.ZeroSumNormal("departures", shape=size)
        # Sampling the innovations, not the states, spares NUTS a funnel when the noise is small.
        normals = pm.Normal("innovations", shape=(n_periods, size))
        average = normals.mean(axis=1, keepdims=True)
        x = _autoregression(pm, phi, q, normals - average, n_periods)
        theta = mean + x + _autoregression(pm, lam, q_common, average, n_periods)
        pm.Deterministic("mean", mean @ fix_gauge)
        pm.Deterministic("theta", theta @ fix_gauge)
        observed = theta if len(seen) == n_periods else theta[seen]
        normaliser = pm.math.log1pexp(observed @ incidence).sum()
        pm.Potential("links", (observed * panel.degrees[seen]).sum() - normaliser)
    return model


def _autoregression(pm: Any, atanh_f: Any, log_q: Any, normals: Any, n_periods: int) -> Any:
    """Stationary AR(1) paths from standard normals, as one product with the powers of f."""
    f, times = pm.math.tanh(atanh_f), np.arange(n_periods)
    lags = times[:, None] - times
    powers = pm.math.concatenate([np.ones(1), f ** times[1:], np.zeros(1)])
    first = pm.math.switch(times == 0, pm.math.cosh(atanh_f), 1.0)  # 1 / sqrt(1 - f^2)
    scaled = pm.math.exp(log_q / 2) * first[:, None] * normals
    return powers[np.where(lags >= 0, lags, n_periods)] @ scaled
