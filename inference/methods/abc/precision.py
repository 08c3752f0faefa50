"""Monte Carlo error: how far an estimate would move if the simulations were made again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .simulations import Simulations

DRAWS = 4000  # their own noise in an interval's end is then 0.03 posterior standard deviations
QUANTILES = (0.5, 0.05, 0.95)
SPLITS = 8  # each gives two halves; the error is then known to about a quarter


class Posterior(NamedTuple):
    """Draws as prior levels, the two results of `errors`, and the simulations behind them."""

    levels: np.ndarray
    error: np.ndarray
    relative_error: np.ndarray
    basis: int


def errors(
    simulations: Simulations,
    estimate: np.ndarray,
    replicates: np.ndarray,
    spread: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The error of the `quantiles` as parameter values, and over the width of the interval.

    The second is the larger of that in prior levels and that in values, for the end of a long tail
    can move tenfold within a few percent of the prior.
    """
    error, ends = spread(simulations.values(replicates)), simulations.values(estimate[1:])
    in_values = error / np.maximum(np.ptp(ends, axis=0), simulations.whole)
    return error, np.fmax(in_values, spread(replicates) / np.ptp(estimate[1:], axis=0))


def on_halves(
    estimate: Callable[[np.ndarray], ArrayLike], n: int, rng: np.random.Generator
) -> np.ndarray:
    """The estimate from each of the two halves of `n` rows, for several random splits."""
    orders = (rng.permutation(n) for _ in range(SPLITS))
    return np.array([[estimate(np.sort(rows[k::2])) for k in (0, 1)] for rows in orders])


def standard_error(halves: np.ndarray) -> np.ndarray:
    """That of the estimate from all rows. Two halves differ by four times its variance."""
    return np.sqrt(((halves[:, 0] - halves[:, 1]) ** 2).mean(axis=0)) / 2


def quantiles(points: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The median and the ends of the 90% interval: a row for each, and a column a parameter."""
    weights = np.ones(len(points)) if weights is None else weights
    found = []
    for column in points.T:
        order = np.argsort(column)
        below = (weights[order].cumsum() - weights[order] / 2) / weights.sum()
        found.append(np.interp(QUANTILES, below, column[order]))
    return np.array(found).T
