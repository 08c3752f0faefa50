"""Scoring several models' simulations against the data, on one scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...simulators.parallel.seeds import generator
from ...validation.goodness.ties import varies

SHRINKAGE = 0.1  # of the correlations, which a few hundred simulations give only roughly
RESOLUTION = 0.03  # the variance added to every model, on the common scale
TAILS = 5  # degrees of freedom: the statistics are skewed and often discrete
NEIGHBOURS = 25  # an eighth of one model's simulations: shares then move in steps of 4 points
FOLDS = 5  # so that a simulation is scored by a fit to four fifths of the others
RESAMPLES = 100  # gives a standard error to within 7%


class Scores(NamedTuple):
    """One value, or one row, for each model.

    Attributes:
        distance: how surprising the data is among the model's simulations, in log units.
        probability: the model's share of the simulations nearest to the data.
        confusion: [i, j] is the share of model i's simulations that are taken for model j.
    """

    distance: np.ndarray
    probability: np.ndarray
    confusion: np.ndarray


def score_models(observed: np.ndarray, simulated: Sequence[np.ndarray]) -> Scores:
    """`simulated` holds equally many rows of statistics for each model."""
    data, *clouds = _on_common_scale(observed, simulated, len(simulated))
    distance = np.concatenate([_surprise(data, cloud) for cloud in clouds])
    # The distances are the summaries for model choice. No simulation helps to score itself.
    rows, fold = np.vstack(clouds), np.arange(len(clouds[0])) % FOLDS
    pooled = np.empty((len(rows), len(clouds)))
    for k in range(FOLDS):
        held = np.tile(fold == k, len(clouds))
        pooled[held] = np.column_stack([_surprise(rows[held], c[fold != k]) for c in clouds])
    data, pooled = _behind_the_best(distance[None]), _behind_the_best(pooled)
    source = np.repeat(np.eye(len(clouds)), len(clouds[0]), axis=0)
    between = cdist(pooled, pooled)
    np.fill_diagonal(between, np.inf)
    # Leaving a simulation out gives its own model one voter fewer.
    votes = _nearest_shares(between, source) / (len(clouds[0]) - source)
    winners = np.isclose(votes, votes.max(axis=1, keepdims=True))
    confusion = source.T @ (winners / winners.sum(axis=1, keepdims=True)) / len(clouds[0])
    return Scores(distance, _nearest_shares(cdist(data, pooled), source)[0], confusion)


def distances_with_errors(
    observed: np.ndarray, simulated: Sequence[np.ndarray], n_ranked: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each model's distance, and its standard error from resampling the simulations.

    Only the first `n_ranked` models set the scale, so that a benchmark cannot move their order.
    """

    def distances(samples: Sequence[np.ndarray]) -> np.ndarray:
        data, *clouds = _on_common_scale(observed, samples, n_ranked)
        return np.concatenate([_surprise(data, cloud) for cloud in clouds])

    rng, n = generator(seed), len(simulated[0])
    picks = rng.integers(n, size=(RESAMPLES, n))
    resampled = [distances([rows[pick] for rows in simulated]) for pick in picks]
    return distances(simulated), np.std(resampled, axis=0, ddof=1)


def _surprise(points: np.ndarray, cloud: np.ndarray) -> np.ndarray:
    """Minus the log density of a Student t fitted to the cloud; 0 for a perfect, certain model.

    As a log score it is proper: a model gains nothing by being too sure, or too vague.
    """
    d, centre = cloud.shape[1], cloud.mean(axis=0)
    shape = (cloud - centre).T @ (cloud - centre) / (len(cloud) - 1) + RESOLUTION * np.eye(d)
    squared = ((points - centre) * np.linalg.solve(shape, (points - centre).T).T).sum(axis=1)
    return (np.linalg.slogdet(shape / RESOLUTION)[1] + (TAILS + d) * np.log1p(squared / TAILS)) / 2


def _behind_the_best(distances: np.ndarray) -> np.ndarray:
    return np.log1p(distances - distances.min(axis=1, keepdims=True))


def _nearest_shares(distances: np.ndarray, source: np.ndarray) -> np.ndarray:
    # Ties all count, so that the order of the models cannot matter.
    k = min(NEIGHBOURS, distances.shape[1] // 4)
    near = distances <= np.partition(distances, k - 1, axis=1)[:, [k - 1]]
    return near @ source / near.sum(axis=1, keepdims=True)


def _on_common_scale(
    observed: np.ndarray, simulated: Sequence[np.ndarray], n_ranked: int
) -> list[np.ndarray]:
    """Whiten by the mean covariance within a model. Being undefined is a feature of its own."""
    rows = np.vstack([observed, *simulated])
    missing = ~np.isfinite(rows)
    rows = np.hstack([np.where(missing, observed, rows), missing])
    *starts, _ = ends = np.cumsum([1, *map(len, simulated)])
    rows = rows[:, varies(rows[: ends[n_ranked]])]
    within = np.vstack([part - part.mean(axis=0) for part in np.split(rows, starts)[1:][:n_ranked]])
    spread = np.maximum(within.std(axis=0), 0.01 * rows[: ends[n_ranked]].std(axis=0))
    correlation = (within / spread).T @ (within / spread) / len(within)
    variances, axes = np.linalg.eigh(
        (1 - SHRINKAGE) * correlation + SHRINKAGE * np.eye(len(spread))
    )
    return np.split(rows / spread @ axes / np.sqrt(variances), starts)
