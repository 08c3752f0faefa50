"""The coefficients that the data only bounds, and those that it cannot measure."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ....simulators.models.relationship.effects import BeyondComputing
from .maximum import LARGEST_CORRECTION, Normal, Search

HELD_BY_PRIOR = 0.5  # standard errors; on real data other than BIS the prior moves 0.25 at most
CLEAR = 2.0  # standard errors from 0; a coefficient that may well be 0 is uncertain, not bounded
# Where links hardly change, these take large values of either sign, whatever the truth.
INDIRECT = ("reverse_link", "reverse_habit", "shared_partners", "size_match")
# Without its prior, a term that separates the data takes Newton steps of one typical change over
# its range, for ever. Only a term whose step is longer than this is tried for that.
LONG_STEP = 0.15
WIDE = 0.5  # in log odds; a term that separates the data has a larger standard error than this
RULE_OF_THREE = -np.log(0.05)  # so many exceptions could be expected, and none be seen in 5%


class Limits(NamedTuple):
    """Whether each free coefficient is only bounded, or cannot be measured at all.

    The correction of bias has `overshot` where links hardly change, and is `strained` where they
    seldom do.
    """

    bounded: np.ndarray
    unsure: np.ndarray
    overshot: bool
    strained: bool

    @classmethod
    def of(
        cls,
        search: Search,
        plain: Normal,
        estimate: Normal,
        free: Sequence[str],
        with_own_prior: Collection[str],
    ) -> "Limits":
        """Judge by how far the correction, and the default prior, move each coefficient."""
        change = np.abs(plain.mean - estimate.mean) * search.scales
        is_default = np.array([name not in with_own_prior for name in free])
        pull = plain.covariance @ search.prior.precision @ (plain.mean * is_default)
        bounded = is_default & (pull * np.sign(plain.mean) > HELD_BY_PRIOR * plain.sd)
        if overshot := bool(change.max() > LARGEST_CORRECTION):
            bounded = (bounded | (change > LARGEST_CORRECTION / 2)) & ~np.isin(free, INDIRECT)
        bounded &= np.abs(plain.mean) > CLEAR * plain.sd
        strained = (change > LARGEST_CORRECTION / 2) & (change > CLEAR * plain.sd * search.scales)
        return cls(bounded, overshot & ~bounded, overshot, bool(strained.any()) and not overshot)


def separating(search: Search, estimate: Normal, n_banks: int) -> dict[int, float]:
    """The terms that foretell links without exception, each with the bound on its coefficient.

    The log-likelihood of such a term has no maximum. It is minus the expected number of exceptions,
    which falls exponentially. The bound is where three would be expected, whatever the prior. The
    pairs' scores give the gradient, as they are free of the ridge on the effects.
    """
    bounds: dict[int, float] = {}
    if (estimate.sd * search.scales).max() < WIDE:
        return bounds
    point, scores = estimate.mean, np.empty((len(search.values), n_banks * (n_banks - 1) // 2))
    information = search.slope(point, scores=scores).information
    for k, gradient in enumerate(scores.sum(axis=1)[search.free]):
        if not (information[k, k] > 0 and gradient * point[k] > 0):
            continue
        if abs(step := gradient / information[k, k]) * search.scales[k] < LONG_STEP:
            continue
        try:
            search.slope(point + 2 * step * (np.arange(len(point)) == k), scores=scores)
        except BeyondComputing:
            continue
        left = scores[search.free[k]].sum() / gradient  # beyond a maximum, this is about -1
        if 0 < left < 1:
            decay = 2 * step / -np.log(left)
            if (exceptions := gradient * decay) < RULE_OF_THREE:
                bounds[k] = point[k] - decay * np.log(RULE_OF_THREE / exceptions)
    return bounds
