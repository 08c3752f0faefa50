"""Fisher scoring of the dynamics, given the smoothed moments."""

from typing import Any, NamedTuple

import numpy as np

from .kalman import Smoothed
from .posterior import natural, tie_matrix

# Weak priors: with 95% probability a rate is in (-0.9, 0.99), and a variance in (0.002, 5).
PRIOR_MEAN = np.array([0.5, 0.5, np.log(0.1), np.log(0.1)])
PRIOR_SD = np.array([1.0, 1.0, 2.0, 2.0])
CHAIN_PRECISION = np.diag(1 / np.array([0.3, 0.5]) ** 2)  # of each chain about their centre
COSINES = np.cos(np.pi * (np.arange(128) + 0.5) / 128)  # the frequencies of Whittle's integral
OWN, COMMON = [0, 2], [1, 3]  # where each group of modes has its two scales


class Step(NamedTuple):
    """A Newton step for the four scales and their covariance; likewise for single chains."""

    scales: np.ndarray
    covariance: np.ndarray
    chains: Any = None
    chain_covariance: Any = None


def mean_field_step(
    scales: np.ndarray,
    moments: Smoothed,
    information: np.ndarray,
    freedom: np.ndarray,
    structure: str,
    coupling_sd: float | None,
) -> Step:
    """The step for a mean field.

    Args:
        information: a snapshot's average Fisher information.
        freedom: how far each mean was set by its own data, from 0 to 1.
    """
    n_periods, size = moments.x.shape
    phi, lam, q, q_common = natural(scales)
    common = [s.sum() / size for s in moments[2:]]
    others = [np.trace(s) - shared for s, shared in zip(moments[2:], common, strict=True)]
    score, curvature, share = np.zeros(4), np.zeros((4, 4)), (size - 1) / size
    info, bias = _chain_information(lam, q_common, np.array([information.sum() / size]), n_periods)
    score[COMMON] = _score(lam, q_common, common, 1, n_periods) + bias[0]
    curvature[np.ix_(COMMON, COMMON)] = info[0]
    info, bias = _chain_information(phi, q, information.diagonal(), n_periods)
    score[OWN] = _score(phi, q, others, size - 1, n_periods) + share * freedom @ bias
    of_levels = _of_levels(phi, q, n_periods * information.diagonal(), freedom)
    curvature[np.ix_(OWN, OWN)] = share * (info.sum(axis=0) + of_levels)
    if coupling_sd is not None:
        gap = np.array([-1.0, 1.0, 0.0, 0.0]) / coupling_sd
        score, curvature = score - gap * (gap @ scales), curvature + np.outer(gap, gap)
    return _with_prior(scales, score, curvature, structure)


def chain_step(
    scales: np.ndarray,
    chains: np.ndarray | None,
    moments: Smoothed,
    information: np.ndarray,
    freedom: np.ndarray,
) -> Step:
    """The step for independent chains: all alike, or each with its own `chains` row."""
    n_periods = len(moments.x)
    f, q = natural(scales[OWN] if chains is None else chains).T
    info, bias = _chain_information(f, q, information, n_periods)
    scores = _score(f, q, moments[2:], 1, n_periods) + freedom[:, None] * bias
    score, curvature = np.zeros(4), np.zeros((4, 4))
    if chains is None:
        score[OWN], curvature[np.ix_(OWN, OWN)] = scores.sum(axis=0), info.sum(axis=0)
        curvature[np.ix_(OWN, OWN)] += _of_levels(f, q, n_periods * information, freedom)
        return _with_prior(scales, score, curvature, "scalar")
    # The joint step, with each chain's own two unknowns eliminated first.
    pull = (chains - scales[OWN]) @ CHAIN_PRECISION
    covariance = np.linalg.inv(info + CHAIN_PRECISION)
    alone = (covariance @ (scores - pull)[..., None])[..., 0]
    follow = covariance @ CHAIN_PRECISION
    score[OWN] = (pull + alone @ CHAIN_PRECISION).sum(axis=0)
    curvature[np.ix_(OWN, OWN)] = (CHAIN_PRECISION - CHAIN_PRECISION @ follow).sum(axis=0)
    centre = _with_prior(scales, score, curvature, "diagonal")
    return centre._replace(chains=alone + follow @ centre.scales[OWN], chain_covariance=covariance)


def _with_prior(
    scales: np.ndarray, score: np.ndarray, curvature: np.ndarray, structure: str
) -> Step:
    tie = tie_matrix(structure)
    precision = 1 / PRIOR_SD**2 / (tie @ tie.sum(axis=0))  # tied scales share one prior
    covariance = tie @ np.linalg.inv(tie.T @ (curvature + np.diag(precision)) @ tie) @ tie.T
    return Step(covariance @ (score - precision * (scales - PRIOR_MEAN)), covariance)


def _of_levels(f: float, q: float, precision: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """The information in how far chains stand from their means, which Whittle's leaves out.

    Near a unit root it is most of the information, and steps without it overshoot.
    """
    slopes = np.array([2 * f, 1.0])  # of the log of the stationary variance
    seen = precision * q / (precision * q + 1 - f**2) * (1 - freedom.clip(0, 1))
    return np.outer(slopes, slopes) / 2 * f**2 * (seen @ seen)


def _score(f: Any, q: Any, sums: Any, n_chains: int, n_periods: int) -> np.ndarray:
    """The gradient of the log-likelihood of AR(1) chains in (atanh f, log q)."""
    first, before, after, lagged = sums
    by_coefficient = (1 - f**2) * (lagged - f * before + f * first) / q - n_chains * f
    squares = (1 - f**2) * first + after - 2 * f * lagged + f**2 * before
    return np.stack([by_coefficient, squares / (2 * q) - n_chains * n_periods / 2], axis=-1)


def _chain_information(
    f: Any, q: Any, precision: np.ndarray, n_periods: int
) -> tuple[np.ndarray, np.ndarray]:
    """For chains seen with noise: Whittle's information, and the score lost to a fitted mean."""
    f, signal = (np.zeros(len(precision)) + f)[:, None], (q * precision)[:, None]
    spectrum = 1 - 2 * f * COSINES + f**2
    seen = signal / (spectrum + signal)
    slopes = np.stack([seen * 2 * (COSINES - f) * (1 - f**2) / spectrum, seen], axis=1)
    info = n_periods / 2 * slopes @ slopes.transpose(0, 2, 1) / len(COSINES)
    span = n_periods * (1 - f) + 2 * f
    seen_level = signal * n_periods / ((1 - f) * span + signal * n_periods)
    by_coefficient = 1 + f + (n_periods - 2) * (1 - f**2) / span
    return info, seen_level / 2 * np.hstack([by_coefficient, np.ones_like(f)])
