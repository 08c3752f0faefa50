"""Two-sample tests, for the values of single periods."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from ...datasets._utils.arguments import require_integer
from ...datasets._utils.arrays import without_nan
from ...simulators.parallel.seeds import Seed, generator
from .monte_carlo import monte_carlo_p
from .ties import floor_of, merged, slack


def welch_test(a: ArrayLike, b: ArrayLike, *, seed: Seed = None, draws: int = 1999) -> float:
    """The two-sided bootstrap p-value of Welch's t for equal means (Efron and Tibshirani 1993).

    It takes the values within a sample to be independent. NaNs are left out, and the p-value is
    NaN unless each sample has three values.

    >>> welch_test(range(20), range(100, 120), seed=1, draws=999)
    0.001
    """
    draws, rng = require_integer("draws", draws, at_least=1), generator(seed)
    one, other = without_nan(a), without_nan(b)
    if min(len(one), len(other)) < 3:
        return math.nan
    if abs(one.mean() - other.mean()) <= slack(one.mean(), floor_of(one)):
        return 1.0
    centred = [sample - sample.mean() for sample in (one, other)]
    batch = max(1, 1_000_000 // (len(one) + len(other)))
    resampled = [
        _welch_t(*(rng.choice(x, (min(batch, draws - done), len(x))) for x in centred))
        for done in range(0, draws, batch)
    ]
    return float(monte_carlo_p(_welch_t(one, other), np.concatenate(resampled), "greater"))


def _welch_t(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The size of t along the last axis."""
    variance = sum(x.var(axis=-1, ddof=1) / x.shape[-1] for x in (one, other))
    gap = np.abs(one.mean(axis=-1) - other.mean(axis=-1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gap > 0, gap / np.sqrt(variance), 0.0)


def ks_test(a: ArrayLike, b: ArrayLike) -> float:
    """The p-value of the two-sample Kolmogorov-Smirnov test, which ties make conservative.

    It takes the values within a sample to be independent. NaNs are left out, and the p-value is
    NaN unless each sample has two values.

    >>> round(ks_test([1, 2, 3], [4, 5, 6]), 3)
    0.1
    """
    from scipy.stats import ks_2samp

    one, other = without_nan(a), without_nan(b)
    if min(len(one), len(other)) < 2:
        return math.nan
    # Rounding in a total that the model keeps must not order the two samples.
    both = np.append(one, other)
    both = merged(both, floor_of(both))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "ks_2samp: Exact calculation unsuccessful")
        return float(ks_2samp(both[: len(one)], both[len(one) :]).pvalue)
