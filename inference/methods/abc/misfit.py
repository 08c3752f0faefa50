"""The one test of whether the model can produce the data (history matching, Craig et al. 1997)."""

import numpy as np

from ....validation.goodness.ties import slack, varies
from .emulator import Emulator
from .region import Region, search
from .ridge import TINY

REJECTED_ABOVE = 1.5  # with normal noise, about 4.5 standard deviations in one summary
RESOLUTION = 0.01  # of a summary's spread: a smaller miss is no evidence, even without noise
NUGGET = 1e-3  # keeps summaries that repeat each other from making their scatter singular


def misfit(emulator: Emulator, region: Region, rng: np.random.Generator) -> float:
    """How many times farther the data is from the emulator than any simulation, at the best point.

    It is the largest such ratio, for each summary alone and for their Mahalanobis distance.
    """
    simulations, summaries = emulator.simulations, emulator.summaries
    observed, mean, moving = simulations.observed, emulator.ridge.fit(summaries), varies(summaries)
    farthest = np.maximum(np.abs(mean.residuals).max(axis=0), RESOLUTION * summaries.std(axis=0))
    # A summary that is constant here may be a rare count, and the data a rare case of it.
    elsewhere = simulations.compared[simulations.defined].std(axis=0)
    farthest = np.where(moving, farthest, np.maximum(elsewhere, slack(observed, TINY)))
    residuals = mean.residuals / farthest * moving
    scatter = residuals.T @ residuals + NUGGET * len(residuals) * np.eye(len(observed))
    precision = np.linalg.inv(scatter) * moving
    leverage = (residuals @ precision * residuals).sum(axis=1).max()
    farthest_jointly = max(leverage / (1 - leverage), TINY)  # with that simulation left out

    def ratio(levels: np.ndarray) -> np.ndarray:
        gaps = (observed - emulator.predict(mean, levels)) / farthest
        jointly = np.sqrt((gaps @ precision * gaps).sum(axis=1) / farthest_jointly)
        return np.maximum(jointly, np.abs(gaps).max(axis=1))

    return float(search(ratio, emulator.levels, region.contains, rng)[1].min())
