"""The step for the long-run means, which are Gaussian about a common level."""

from typing import NamedTuple

import numpy as np

from ....simulators.models.fitness.dynamics import Dense, Modes

SPREAD_SD = 2.0  # of the half-normal prior on the standard deviation of the means
LEVEL_SD = 5.0  # of the normal prior on their common level: as good as flat


class MeanStep(NamedTuple):
    """The step and what goes with it. With independent chains, matrices are their diagonals.

    Attributes:
        spread: the variance of the means about their common level.
        freedom: how far each mean is set by its own data, from 0 to 1.
        into_states: the covariance that the means' uncertainty adds to each period's state.
    """

    step: np.ndarray
    covariance: np.ndarray
    spread: float
    freedom: np.ndarray
    into_states: np.ndarray


def dense_mean_step(
    mean: np.ndarray,
    gradient: np.ndarray,
    information: np.ndarray,
    dynamics: Dense,
    spells: np.ndarray,
    spread: float | None,
) -> MeanStep:
    """The step, given the information of all snapshots and each fitness's periods in the market.

    A `spread` of None pools the means.
    """
    size, identity = len(mean), np.eye(len(mean))
    decay = identity - dynamics.B
    steps = np.sqrt(np.outer(spells - 1, spells - 1))
    level_precision = steps * (decay.T @ np.linalg.solve(dynamics.Sigma, decay))
    level_precision += np.linalg.inv(dynamics.stationary.between)
    passed = np.linalg.inv(identity + np.linalg.solve(level_precision, information))
    curvature = information @ passed
    curvature = (curvature + curvature.T) / 2
    if spread is None:
        covariance = np.full((size, size), 1 / curvature.sum())
        step, spread, freedom = covariance @ gradient, 0.0, np.zeros(size)
    else:
        covariance = np.linalg.inv(curvature + (identity - 1 / size) / spread)
        step = covariance @ (gradient - (mean - mean.mean()) / spread)
        spread = _new_spread(mean + step, spread, np.trace(covariance) - covariance.sum() / size)
        freedom = (covariance * curvature).sum(axis=1)
    return MeanStep(step.clip(-1, 1), covariance, spread, freedom, passed @ covariance @ passed.T)


def chain_mean_step(
    mean: np.ndarray,
    gradient: np.ndarray,
    information: np.ndarray,
    dynamics: Modes,
    spells: np.ndarray,
    spread: float | None,
) -> MeanStep:
    """`dense_mean_step` where every matrix is diagonal, but for the pull to the common level."""
    size, f = len(mean), dynamics.phi
    level_precision = ((spells - 1) * (1 - f) ** 2 + 1 - f**2) / dynamics.q
    passed = 1 / (1 + information / level_precision)
    curvature = information * passed
    if spread is None:
        variance = np.full(size, 1 / curvature.sum())
        step, spread, freedom = variance * gradient.sum(), 0.0, np.zeros(size)
    else:
        # Sherman and Morrison: the covariance is diag(own) + shared * own own'.
        own = 1 / (curvature + 1 / spread)
        shared = 1 / (spread * (curvature * own).sum())
        pulled = gradient - (mean - mean.mean()) / spread
        step, variance = own * (pulled + shared * (own @ pulled)), own + shared * own**2
        total = own.sum() + shared * own.sum() ** 2
        spread = _new_spread(mean + step, spread, variance.sum() - total / size)
        freedom = variance * curvature
    return MeanStep(step.clip(-1, 1), variance, spread, freedom, passed**2 * variance)


def _new_spread(mean: np.ndarray, spread: float, uncertainty: float) -> float:
    """MacKay's step towards the mode of the log spread.

    The likelihood alone is flat towards 0 when fitnesses are very persistent, and would slide
    there, claiming that all banks return to one level.
    """
    measured = len(mean) - 1 - uncertainty / spread
    return (len(mean) * mean.var() + spread) / (max(measured, 0) + spread / SPREAD_SD**2)
