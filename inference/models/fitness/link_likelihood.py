"""Beliefs about the fitnesses: how a snapshot's links update them, and which links they predict."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....datasets._utils.kernel import kernel
from ....simulators.models.fitness.dynamics import Dynamics
from ....simulators.models.fitness.layout import Layout
from ....simulators.models.fitness.logistic import Covariance, logistic, logistic_normal
from ...forecasting.scores import possible_pairs
from .panel import Panel

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
NODES, WEIGHTS = _NODES[3:].copy(), _WEIGHTS[3:] / _WEIGHTS.sum()  # the centre and one side
GRID = np.linspace(-7, 7, 57)  # in SDs; the trapezoid rule on it is exact for a normal to 1e-10
DAMPING = 0.7  # diagonal updates move both ends of a link at once, and would overshoot
FILTER_TOLERANCE = 1e-3  # in log odds: a thousandth of the odds of a link
FILTER_STEPS = 200  # about ten are needed, and more only after a jump of many SDs


class Belief(NamedTuple):
    """A Gaussian belief about one period's fitnesses."""

    mean: np.ndarray
    covariance: Covariance

    @classmethod
    def certain(cls, state: np.ndarray) -> "Belief":
        """The belief that the fitnesses are exactly these."""
        return cls(state, Covariance.uniform(np.zeros(len(state))))


def link_probabilities(layout: Layout, belief: Belief, n_seen: int) -> np.ndarray:
    """The probability of each of the `possible_pairs`.

    A held fitness went `n_seen` periods without a change, which makes one unlikely but not
    impossible: it is given half a change in all those trials.
    """
    lender, borrower = possible_pairs(len(layout.banks), layout.directed)
    far = borrower + len(layout.held) - len(layout.banks)
    free = (layout.held[lender] == 0) & (layout.held[far] == 0)
    coordinate = np.cumsum(layout.held == 0) - 1
    u, v = coordinate[lender[free]], coordinate[far[free]]
    mean, (variances, between) = belief
    variance = variances[u] + variances[v] + 2 * (between[u, v] if len(between) > 1 else between[0])
    change = 0.5 / (n_seen * (len(layout.banks) - 1) + 1)
    probabilities = np.where(layout.held[lender] + layout.held[far] > 0, 1 - change, change)
    probabilities[free] = logistic_normal(mean[u] + mean[v], variance.clip(0))
    return probabilities


def link_moments(
    layout: Layout, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One period's expected degrees and Fisher information, under a Gaussian belief.

    The information is a matrix if `variance` is one, and otherwise its diagonal.
    """
    dense = variance.ndim == 2
    covariance = Covariance.of(variance) if dense else Covariance.uniform(variance)
    degrees, diagonal = np.zeros((2, layout.size))
    matrix = np.zeros(covariance.between.shape)
    arrays = np.ascontiguousarray(mean), *covariance, layout.owner, layout.split
    _accumulate(*arrays, NODES, WEIGHTS, degrees, diagonal, matrix)
    return degrees, matrix + np.diag(diagonal) if dense else diagonal


def skew_correction(
    share: np.ndarray, information: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What one period's factors lack, as a pull and a precision for each fitness about its mean.

    With few links a fitness's likelihood is lopsided, and the variational factor leaves too little
    variance, so that sigma2 comes out low. This is one step of expectation propagation (Minka,
    2001) with the likelihood taken as a binomial, in which a bank links to `share` of the others.
    """
    sd = np.sqrt(variance / np.maximum(1, variance * information))
    share, x = share.clip(1e-6, 1 - 1e-6), sd * GRID[:, None]
    log_odds, weights = np.log(share / (1 - share)) + x, np.exp(-(GRID**2) / 2)
    p = logistic(log_odds)
    slope, curvature = (np.average(y, axis=0, weights=weights) for y in (p, p * (1 - p)))
    lacking = information * (x**2 / 2 + (slope * x - np.logaddexp(0, log_odds)) / curvature)
    tilted = weights[:, None] * np.exp(lacking - lacking.max(axis=0))
    tilted /= tilted.sum(axis=0)
    shift = (tilted * x).sum(axis=0)
    precision = 1 / (tilted * (x - shift) ** 2).sum(axis=0)
    return shift * precision, np.maximum(precision - 1 / sd**2, -information)


def causal_filter(
    panel: Panel, dynamics: Dynamics, mean: np.ndarray, dense: bool, start: Belief | None = None
) -> Iterator[tuple[Belief, Belief]]:
    """For each period, the belief before its snapshot is seen and the belief after."""
    predicted = start or Belief(mean, dynamics.stationary)
    for t, observed in enumerate(panel.observed):
        filtered = _update(panel, t, predicted, dense) if observed else predicted
        yield predicted, filtered
        predicted = advanced(filtered, dynamics, mean, dense)


def advanced(belief: Belief, dynamics: Dynamics, mean: np.ndarray, dense: bool) -> Belief:
    """The belief a period later."""
    moving = dynamics.dense() if dense else dynamics
    return Belief(mean + moving.advance(belief.mean - mean), moving.spread(belief.covariance))


def _update(panel: Panel, t: int, prior: Belief, dense: bool) -> Belief:
    layout, degrees = panel.layout, panel.degrees[t]
    invert, times = (np.linalg.inv, np.matmul) if dense else (np.reciprocal, np.multiply)
    theta, variance = prior.mean, prior.covariance.matrix() if dense else prior.covariance.variances
    precision, rate, previous = invert(variance), 1.0 if dense else DAMPING, np.zeros(layout.size)
    for _ in range(FILTER_STEPS):
        expected, information = link_moments(layout, theta + panel.absence[t], variance)
        variance = invert(precision + information)
        step = times(variance, degrees - expected - times(precision, theta - prior.mean))
        longest = np.abs(step).max()
        if step @ previous < -0.5 * previous @ previous:  # swinging to and fro
            rate = max(rate / 2, 0.1)
        theta, previous = theta + rate * step / max(1, longest), step
        if longest < FILTER_TOLERANCE:
            break
    return Belief(theta, Covariance.of(variance) if dense else Covariance.uniform(variance))


@kernel
def _accumulate(
    mean: np.ndarray,
    variances: np.ndarray,
    between: np.ndarray,
    owner: np.ndarray,
    split: int,
    nodes: np.ndarray,
    weights: np.ndarray,
    degrees: np.ndarray,
    diagonal: np.ndarray,
    matrix: np.ndarray,
) -> None:
    dense, odds = len(between) > 1, np.empty(len(mean))
    for u in range(len(mean)):
        odds[u] = math.exp(-min(max(mean[u], -300.0), 300.0))
    for u in range(split or len(mean)):
        for v in range(max(split, u + 1), len(mean)):
            if owner[u] == owner[v]:
                continue
            variance = variances[u] + variances[v] + (2 * between[u, v] if dense else 0.0)
            sd, against = math.sqrt(min(max(variance, 0.0), 400.0)), odds[u] * odds[v]
            s = 1 / (1 + against)
            p, w = weights[0] * s, weights[0] * s * (1 - s)
            for k in range(1, 4):
                factor = math.exp(sd * nodes[k])
                low, high = 1 / (1 + against * factor), factor / (factor + against)
                p += weights[k] * (low + high)
                w += weights[k] * (low * (1 - low) + high * (1 - high))
            degrees[u] += p
            degrees[v] += p
            diagonal[u] += w
            diagonal[v] += w
            if dense:
                matrix[u, v] = matrix[v, u] = w
