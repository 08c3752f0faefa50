"""Fitting a power law at every candidate xmin, and keeping the one that fits its tail best."""

import math
from typing import NamedTuple

import numpy as np

from ...datasets._utils.kernel import kernel
from ...simulators.parallel.seeds import generator
from ..goodness.ties import merged, snapped

# A power law can pass through any two points, so a tail needs more to say anything.
FEWEST_IN_TAIL, FEWEST_DISTINCT = 10, 3
# B(2j) / (2j)!, the coefficients of the Euler-Maclaurin formula.
BERNOULLI = np.array([1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160])
GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def scaled_zeta(alpha: float, start: float) -> float:
    """The sum of (x / start) ** -alpha over x = start, start + 1, ... It cannot underflow."""
    x, term, total = start, 1.0, 0.0
    while x < alpha + 12 and term > 1e-18:
        total += term
        x += 1
        term = (x / start) ** -alpha
    if x < alpha + 12:
        return total
    rest, derivative = x / (alpha - 1) + 0.5, alpha / x
    for j in range(len(BERNOULLI)):
        rest += BERNOULLI[j] * derivative
        derivative *= (alpha + 2 * j + 1) * (alpha + 2 * j + 2) / (x * x)
    return total + term * rest


@kernel
def survival(x: float, alpha: float, xmin: float, zeta_at_xmin: float) -> float:
    """P(X >= x). A `zeta_at_xmin` of 0 stands for the continuous law."""
    if zeta_at_xmin == 0:
        return (x / xmin) ** (1 - alpha)
    return (x / xmin) ** -alpha * scaled_zeta(alpha, x) / zeta_at_xmin


@kernel
def _discrete_alpha(xmin: float, mean_log: float) -> float:
    """The most likely exponent, by golden section below that of the continuous law."""
    low, high = 1.0, 1 + 1 / mean_log
    best, best_cost = high, math.inf
    probe = high - GOLDEN * (high - low)
    while high - low > 1e-8 * low:
        cost = probe * mean_log + math.log(scaled_zeta(probe, xmin))
        if cost < best_cost:
            best, best_cost, probe = probe, cost, best
        if probe < best:
            low = probe
        else:
            high = probe
        farther = high if high - best > best - low else low
        probe = farther + GOLDEN * (best - farther)
    return best


@kernel
def best_tail(
    values: np.ndarray,
    at_least: np.ndarray,
    mean_log: np.ndarray,
    candidates: np.ndarray,
    discrete: bool,
) -> tuple[int, float, float]:
    """The position of xmin, the exponent and the Kolmogorov-Smirnov distance of the best tail.

    `values` are distinct and rising, `at_least` counts the observations from each onward and ends
    with 0, and `mean_log` is their mean of ln(x / value). A tail is scanned from coarse to fine
    and given up once it is worse than the best, so shuffled candidates mostly cost a few steps.
    """
    best, best_alpha, best_distance = len(values), math.nan, math.inf
    for first in candidates:
        xmin, size = values[first], at_least[first]
        alpha = _discrete_alpha(xmin, mean_log[first]) if discrete else 1 + 1 / mean_log[first]
        zeta = scaled_zeta(alpha, xmin) if discrete else 0.0
        distance, stride = 0.0, len(values) - first
        while stride > 1 and distance <= best_distance:
            stride = (stride + 7) // 8
            for k in range(first, len(values), stride):
                at = survival(values[k], alpha, xmin, zeta)
                above = at - (values[k] / xmin) ** -alpha / zeta if discrete else at
                for gap in (abs(at - at_least[k] / size), abs(above - at_least[k + 1] / size)):
                    distance = gap if gap > distance else distance
                if distance > best_distance:
                    break
        if distance < best_distance or (distance == best_distance and first < best):
            best, best_alpha, best_distance = first, alpha, distance
    return best, best_alpha, best_distance


class Tail(NamedTuple):
    """A fitted tail, with its Kolmogorov-Smirnov distance."""

    xmin: float
    alpha: float
    distance: float


def fit_tail(positive: np.ndarray, discrete: bool, xmin: float | None = None) -> Tail:
    """The fit, or NaNs where the values are too few."""
    if not discrete:
        positive = merged(positive) if xmin is None else snapped(merged(positive), xmin)
    values, counts = np.unique(positive[positive >= (xmin or 0)], return_counts=True)
    at_least = np.append(counts[::-1].cumsum()[::-1], 0)
    n_candidates = min(int((at_least >= FEWEST_IN_TAIL).sum()), len(values) - FEWEST_DISTINCT + 1)
    if n_candidates < 1:
        return Tail(math.nan, math.nan, math.nan)
    if xmin is not None:
        n_candidates = 1
        if xmin < values[0]:
            values, at_least = np.append(xmin, values), np.append(at_least[0], at_least)
    # Summed step by step from the top, which loses nothing where the values lie close together.
    steps = np.log1p(np.diff(values) / values[:-1]) * at_least[1:-1]
    mean_log = steps[::-1].cumsum()[::-1] / at_least[:-2]
    candidates = generator(0).permutation(n_candidates)  # their order changes only the speed
    first, alpha, distance = best_tail(values, at_least, mean_log, candidates, discrete)
    return Tail(float(values[first]), alpha, distance)
