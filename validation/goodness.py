"""Tests of whether observed values could have come from the same source as simulated ones."""

import numpy as np
from numpy.typing import ArrayLike

from interbank.datasets.errors import require_choice

ALTERNATIVES = ("two-sided", "greater", "less")
# Values this close, relative to their size, differ by rounding alone and count as tied.
_ROUNDING = 1e-12


def monte_carlo_p(
    observed: ArrayLike, simulated: ArrayLike, alternative: str = "two-sided"
) -> np.ndarray:
    """(1 + draws at least as extreme) / (1 + draws), doubled when two-sided, and never 0.

    `simulated` has a draw along its first axis, each of the shape of `observed`. Draws that are
    NaN are left out. The p-value is NaN where the observation is, or where no draw is left.
    "greater" asks whether the observation is too large.

    >>> float(monte_carlo_p(9.5, range(1, 10), "greater"))
    0.1
    """
    require_choice("alternative", alternative, ALTERNATIVES)
    value, draws = np.asarray(observed, float), np.asarray(simulated, float)
    slack = _ROUNDING * np.where(np.isfinite(value), np.abs(value), 0)
    n_draws = (~np.isnan(draws)).sum(axis=0)
    greater = (1 + (draws >= value - slack).sum(axis=0)) / (1 + n_draws)
    less = (1 + (draws <= value + slack).sum(axis=0)) / (1 + n_draws)
    both = np.minimum(2 * np.minimum(greater, less), 1)
    p_value = {"two-sided": both, "greater": greater, "less": less}[alternative]
    return np.where(np.isnan(value) | (n_draws == 0), np.nan, p_value)[()]
