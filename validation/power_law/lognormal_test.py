"""Vuong's test of a power-law tail against a log-normal one."""

import math

import numpy as np

from .tail_search import Tail, scaled_zeta


def against_lognormal(tail: np.ndarray, law: Tail, discrete: bool) -> float:
    """The normalised log-likelihood ratio, which is positive where the power law fits better."""
    from scipy.optimize import minimize

    x, counts = np.unique(tail, return_counts=True)
    scale = scaled_zeta(law.alpha, law.xmin) if discrete else law.xmin / (law.alpha - 1)
    power = -law.alpha * np.log(x / law.xmin) - math.log(scale)
    spread = float(np.log(tail / law.xmin).std())

    def lognormal(shape: np.ndarray) -> np.ndarray:
        # In these terms the ridge towards the power law, where sigma is endless, is straight.
        slope, sigma = shape[0] / spread, spread * math.exp(shape[1])
        return _lognormal_log_mass(x, law.xmin, slope * sigma, sigma, discrete)

    best = minimize(
        lambda shape: -(counts @ lognormal(shape)) / len(tail),
        [0.5, 0.5],
        method="Nelder-Mead",
        bounds=[(None, None), (-3, 4)],
        options={"xatol": 1e-6, "fatol": 1e-10, "maxiter": 2000},
    )
    gaps = np.repeat(power - lognormal(best.x), counts)
    return float(gaps.mean() / gaps.std() * math.sqrt(len(tail)))


def _lognormal_log_mass(
    x: np.ndarray, xmin: float, cut: float, sigma: float, discrete: bool
) -> np.ndarray:
    """A log-normal cut off at xmin, whose standard score is `cut`. Counts are rounded draws."""
    from scipy.special import log_ndtr

    def score(value: np.ndarray) -> np.ndarray:
        return cut + np.log(value / (xmin - discrete / 2)) / sigma

    log_mass = -(score(x) ** 2) / 2 - np.log(x * sigma * math.sqrt(2 * math.pi))
    if discrete:
        # A narrow step has the density's mass, and a difference would cancel.
        wide = x * min(sigma, 1) < 1e4
        low, high = score(x[wide] - 0.5), score(x[wide] + 0.5)
        near, far = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
        log_mass[wide] = near + np.log(-np.expm1(far - near))
    return log_mass - log_ndtr(-cut)
