"""The fit of a power-law tail, with SciPy and every candidate scanned in full."""

import numpy as np
from scipy import optimize, special, stats


def fit_at(values, xmin, discrete):
    """The Kolmogorov-Smirnov distance, xmin and the exponent."""
    tail = np.sort(values[values >= xmin])
    if not discrete:
        alpha = 1 + len(tail) / np.log(tail / xmin).sum()
        return stats.kstest(tail, stats.pareto(alpha - 1, scale=xmin).cdf).statistic, xmin, alpha
    alpha = optimize.minimize_scalar(
        lambda alpha: alpha * np.log(tail).mean() + np.log(special.zeta(alpha, xmin)),
        bounds=(1.001, 60),
        options={"xatol": 1e-9},
    ).x
    every = np.arange(xmin, tail[-1] + 2)
    law = special.zeta(alpha, every) / special.zeta(alpha, xmin)
    return np.abs(1 - np.searchsorted(tail, every) / len(tail) - law).max(), xmin, alpha


def fit(values, discrete):
    candidates = [x for x in np.unique(values)[:-2] if (values >= x).sum() >= 10]
    return min(fit_at(values, xmin, discrete) for xmin in candidates)
