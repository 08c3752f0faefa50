"""The two estimators of Lillo and Rizzini (2024), which start from each snapshot's static fit.

N-SSI takes those fits for the true fitnesses. KF-SSI takes them for noisy measurements.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....datasets._utils.errors import InputError
from ....simulators.models.fitness.degree_fit import fit_degrees
from ....simulators.models.fitness.dynamics import Dense, Dynamics, require_stationary, square_root
from ....simulators.models.fitness.layout import Layout
from . import kalman
from .link_likelihood import link_moments
from .panel import Panel
from .posterior import (
    LOG_VARIANCE_RANGE,
    Posterior,
    gaussian_draws,
    mean_field_scales,
    natural,
    tie_matrix,
)
from .shrinkage import residual_squares, row_uncertainty

LEAST_VARIANCE = np.exp(LOG_VARIANCE_RANGE[0])
COEFFICIENT_BOUNDS, VARIANCE_BOUNDS = (-3, 3), (-10, 4)  # rates to 0.995, SDs from 0.007 to 7
GAUGE_ROUNDS = 20  # each leaves about the share of banks that are absent
EXPLOSIVE_REMEDY = (
    "The data trends, or is too short for this estimator. Choose a steadier window, or "
    'method="variational".'
)


class Snapshots(NamedTuple):
    """The static fits less their mean, NaN where a period was not observed or a bank was absent."""

    mean: np.ndarray
    x: np.ndarray

    @classmethod
    def of(cls, panel: Panel, smoothing: float, pooled: bool) -> "Snapshots":
        """Fit every observed period."""
        layout, states = panel.layout, np.full(panel.degrees.shape, np.nan)
        for t in np.flatnonzero((panel.n_partners > 0).any(axis=1)):
            seen, held = panel.n_partners[t] > 0, np.full(len(layout.held), -1)
            held[layout.free[seen]] = 0
            among_present = replace(layout, held=held)
            states[t, seen] = fit_degrees(among_present, panel.degrees[t, seen], smoothing)
        if not panel.present.all():
            states = _in_one_gauge(layout, states)
        mean = np.zeros(layout.size) + np.nanmean(states, axis=None if pooled else 0)
        return cls(mean, states - mean)

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The states before and after each step between observed periods. NaN if either is."""
        is_whole = ~np.isnan(self.x[:-1] + self.x[1:])
        both = is_whole.any(axis=1)
        if both.sum() < 2 or np.nanvar(self.x, axis=0).max() < LEAST_VARIANCE:
            raise InputError(
                "Too few periods follow one another with different degrees for this estimator. "
                'Use method="variational".'
            )
        before, after = np.where(is_whole, [self.x[:-1], self.x[1:]], np.nan)
        return before[both], after[both]


def _in_one_gauge(layout: Layout, states: np.ndarray) -> np.ndarray:
    """The banks present set each period's gauge, which must not jump as they change."""
    direction, weights = layout.gauge
    for _ in range(GAUGE_ROUNDS):
        departures = np.nan_to_num(states - np.nanmean(states, axis=0))
        states = states - np.outer(departures @ weights, direction)
    return states


class Estimate(NamedTuple):
    """A posterior, the variance of the measurement noise, and whether the search converged."""

    posterior: Posterior
    noise: Any
    converged: bool = True


def naive(
    panel: Panel, fits: Snapshots, structure: str, n_draws: int, rng: np.random.Generator
) -> Estimate:
    """N-SSI: least squares on the static fits."""
    before, after = fits.steps()
    size, extra = panel.layout.size, {}
    if structure == "full":
        before, after = np.nan_to_num([before, after])  # an absent bank stands at its mean
        centred = before - before.mean(axis=0)
        matrix = np.linalg.lstsq(centred, after - after.mean(axis=0), rcond=1e-9)[0].T
        noise = np.maximum((after - before @ matrix.T).var(axis=0), LEAST_VARIANCE)
        dynamics = Dense(matrix, np.diag(noise))
        require_stationary(dynamics.radius, "The least-squares B", EXPLOSIVE_REMEDY)
        extra = row_uncertainty(dynamics, centred.T @ centred, 0.0)
        scales, covariance = _averages(extra, len(before))
    else:
        scales, covariance = _least_squares(before, after, structure)
    x = np.nan_to_num(fits.x)
    variance = np.tile(np.nanvar(fits.x, axis=0), (len(x), 1))
    for t in np.flatnonzero(panel.observed):
        state, seen = fits.mean + x[t] + panel.absence[t], ~np.isnan(fits.x[t])
        variance[t, seen] = 1 / link_moments(panel.layout, state, np.zeros(size))[1][seen]
    paths = (x, variance, x, variance)
    return Estimate(_posterior(fits, scales, covariance, paths, extra, n_draws, rng), 0.0)


def _least_squares(
    before: np.ndarray, after: np.ndarray, structure: str
) -> tuple[np.ndarray, np.ndarray]:
    n_present = (~np.isnan(before)).sum(axis=1)

    def by_group(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        common = (n_present * np.nanmean(left, axis=1)) @ np.nanmean(right, axis=1)
        return np.array([np.nansum(left * right) - common, common])

    # Tied scales pool their sums.
    tie = tie_matrix(structure)
    shared = tie @ tie.T
    squares = np.maximum(shared[:2, :2] @ by_group(before, before), LEAST_VARIANCE)
    f = shared[:2, :2] @ by_group(after, before) / squares
    require_stationary(np.abs(f).max(), "The least-squares B", EXPLOSIVE_REMEDY)
    residuals = after - f[0] * before - (f[1] - f[0]) * np.nanmean(before, axis=1, keepdims=True)
    counts = shared[2:, 2:] @ np.array([(n_present - 1).sum(), len(before)])
    q = np.maximum(shared[2:, 2:] @ by_group(residuals, residuals) / counts, LEAST_VARIANCE)
    sd = np.sqrt(np.append(q / squares / (1 - f**2) ** 2, 2 / counts))
    return np.append(np.arctanh(f), np.log(q)), shared * np.outer(sd, sd)


def filtered(
    panel: Panel,
    fits: Snapshots,
    structure: str,
    max_passes: int,
    n_draws: int,
    rng: np.random.Generator,
) -> Estimate:
    """KF-SSI: maximum likelihood for the static fits as noisy measurements of a VAR."""
    n_steps = len(fits.steps()[0])
    if structure == "full":
        result, dynamics, noise, converged = _expectation_maximisation(fits.x, max_passes)
        require_stationary(dynamics.radius, "The maximum likelihood B", EXPLOSIVE_REMEDY)
        extra = row_uncertainty(dynamics, kalman.system_moments(result).before, 0.0)
        scales, covariance = _averages(extra, n_steps)
        paths = [
            part
            for x, variance in _both_passes(result)
            for part in (
                panel.layout.fix_gauge(x.T),
                panel.layout.gauge_fixed_variances(np.moveaxis(variance, -1, 0)),
            )
        ]
    else:
        modes, basis = _as_modes(panel, fits.x)
        model = mode_model(modes, structure)
        found, covariance, converged = _maximise(model, np.nanvar(fits.x), max_passes)
        tie, extra = model.tie, {}
        scales, noise, covariance = tie @ found[:-1], np.exp(found[-1]), tie @ covariance @ tie.T
        paths = [
            kalman.unchain(series, len(fits.x)) @ weights.T
            for x, variance in _both_passes(model.smooth(found, return_ssm=True))
            for series, weights in ((x, basis), (variance, basis**2))
        ]
    posterior = _posterior(fits, scales, covariance, paths, extra, n_draws, rng)
    return Estimate(posterior, noise, converged)


def _as_modes(panel: Panel, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Series that move independently, the common one first, and the matrix that turns them to x."""
    layout = panel.layout
    if panel.present.all():
        basis = mode_basis(layout)
        return x @ basis, basis
    # A rotation would spread one missing bank over every series. Departures from the average
    # keep it in its own, and are all but independent.
    average = np.ma.masked_invalid(x).mean(axis=1).filled(np.nan)[:, None]
    root, kept = np.sqrt(layout.size), np.sqrt(1 - 1 / layout.size)
    basis = np.hstack([np.full((layout.size, 1), 1 / root), kept * np.eye(layout.size)])
    return np.hstack([root * average, (x - average) / kept]), basis


def mode_basis(layout: Layout) -> np.ndarray:
    """Orthonormal columns: the common mode first, and none along the gauge."""
    fixed = np.stack([np.ones(layout.size), layout.gauge[1]][: 1 + layout.directed], axis=1)
    basis = np.linalg.qr(fixed, mode="complete")[0]
    return np.delete(basis, 1, axis=1) if layout.directed else basis


def mode_model(series: np.ndarray, structure: str) -> Any:
    """The state-space model of the modes, laid end to end.

    Its parameters are the structure's free scales and the log variance of the measurements.
    """
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    n_periods, n_modes = series.shape
    common = np.arange(n_modes) == 0

    class ModeModel(MLEModel):
        tie = tie_matrix(structure)

        def update(self, params: np.ndarray, **options: Any) -> None:
            params = super().update(params, **options)
            phi, lam, q, q_common = natural(self.tie @ params[:-1])
            by_mode = np.where(common, lam, phi), np.where(common, q_common, q)
            for name, matrix in kalman.chain_matrices(*by_mode, n_periods, n_modes).items():
                self[name] = matrix
            self["obs_cov"] = np.exp(params[-1:, None])
            self.ssm.initialize_known(np.zeros(1), np.full((1, 1), q_common / (1 - lam**2)))

    model = ModeModel(series.T.ravel(), k_states=1)
    model["design"] = model["selection"] = np.ones((1, 1))
    return model


def _maximise(model: Any, variance: float, max_passes: int) -> tuple[np.ndarray, np.ndarray, bool]:
    from scipy.optimize import minimize
    from statsmodels.tools.numdiff import approx_hess3

    is_coefficient = np.append(model.tie[:2].any(axis=0), False)
    bounds = np.where(is_coefficient[:, None], COEFFICIENT_BOUNDS, VARIANCE_BOUNDS)
    start = np.where(is_coefficient, 0.7, np.log(0.2 * variance))
    start[-1] = np.log(0.6 * variance)
    found = minimize(
        lambda params: -model.loglike(params) / model.nobs,
        start.clip(*bounds.T),
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": max_passes},
    )
    # Where the likelihood is flat, the spread is that of the whole allowed range.
    values, axes = np.linalg.eigh(-approx_hess3(found.x, model.loglike, epsilon=1e-3))
    flat = np.diag(12 / np.ptp(bounds, axis=1) ** 2)
    covariance = np.linalg.inv((axes * values.clip(0)) @ axes.T + flat)
    return found.x, covariance[:-1, :-1], found.status != 1


def _expectation_maximisation(x: np.ndarray, max_passes: int) -> tuple[Any, Dense, Any, bool]:
    variance, identity = np.maximum(np.nanvar(x, axis=0), LEAST_VARIANCE), np.eye(x.shape[1])
    dynamics, noise = Dense(np.tanh(0.7) * identity, np.diag(0.2 * variance)), 0.6 * variance
    start, change = dynamics.stationary.between, np.inf
    for _ in range(max_passes):
        moments = kalman.system_moments(
            kalman.run_system(x, identity, np.diag(noise), dynamics, start)
        )
        matrix = moments.lagged @ np.linalg.pinv(moments.before, hermitian=True)
        change = np.abs(matrix - dynamics.B).max()
        innovations = residual_squares(matrix, moments) / (len(x) - 1)
        dynamics = Dense(matrix, np.diag(np.maximum(innovations, LEAST_VARIANCE)))
        errors = (x - moments.x) ** 2 + np.diagonal(moments.variance, axis1=1, axis2=2)
        noise = np.maximum(np.nanmean(errors, axis=0), LEAST_VARIANCE)
        if change < 1e-3:
            break
    result = kalman.run_system(x, identity, np.diag(noise), dynamics, start)
    return result, dynamics, noise, change < 1e-3


def predictions(x: np.ndarray, dynamics: Dynamics, noise: Any) -> np.ndarray:
    """Each period's x as expected from the earlier ones, measured with this noise variance."""
    dense = dynamics.dense()
    identity, start = np.eye(dense.size), dense.stationary.between
    result = kalman.run_system(x, identity, identity * noise, dense, start)
    return result.predicted_state.T[:-1]


def _both_passes(result: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    return [
        (result.filtered_state, result.filtered_state_cov),
        (result.smoothed_state, result.smoothed_state_cov),
    ]


def _averages(full: dict[str, np.ndarray], n_steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean field nearest to a full B, as scales, and their covariance."""
    scales, size = mean_field_scales(full["B"], full["noise"]), len(full["B"])
    axes, spread = full["row_axes"], full["row_spread"]
    lam = np.sum((spread * axes.sum(axis=0)) ** 2) / size**2
    phi = np.sum((spread * (axes - axes.mean(axis=0))) ** 2) / (size - 1) ** 2
    covariance = np.full((4, 4), 0.0)
    covariance[:2, :2] = np.diag([phi, lam] / (1 - np.tanh(scales[:2]) ** 2) ** 2)
    covariance[2:, 2:] = 2 / (n_steps * size)
    return scales, covariance


def _posterior(
    fits: Snapshots,
    scales: np.ndarray,
    covariance: np.ndarray,
    paths: Any,
    extra: dict[str, np.ndarray],
    n_draws: int,
    rng: np.random.Generator,
) -> Posterior:
    # The variance of a sample mean, for a series with the lag-one correlation of these fits.
    before, after = np.nan_to_num(fits.steps())
    correlation = np.clip((before * after).sum() / max((before**2).sum(), LEAST_VARIANCE), 0, 0.95)
    spells = len(fits.x) - (np.isnan(fits.x) & ~np.isnan(fits.x).all(axis=1)[:, None]).sum(axis=0)
    variance = np.nanvar(fits.x, axis=0) * (1 + correlation) / (1 - correlation) / spells
    size, pooled = len(fits.mean), np.ptp(fits.mean) == 0
    if pooled:
        spread = square_root(np.full((size, size), variance.mean() / size))
    else:
        spread = np.sqrt(variance)[:, None]
    return Posterior(
        scales=scales,
        scale_draws=gaussian_draws(scales, covariance, n_draws, rng),
        mean=fits.mean,
        mean_spread=spread,
        filtered=fits.mean + paths[0],
        filtered_variance=paths[1],
        smoothed=fits.mean + paths[2],
        smoothed_variance=paths[3],
        **extra,
    )
