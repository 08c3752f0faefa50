"""Which coefficients the data can estimate, and the maximum of their posterior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....datasets._utils.errors import InputError
from .likelihood import Period, slope_at, variation

ABSORBED = 1e-7  # of a term's sum of squares; NEPSE's shared_partners, the least seen, keeps 4e-4
LONGEST_STEP = 4.0  # in log odds, for a typical change of the term
CLOSE = 1e-3  # a last step's squared length in standard errors, so it is at most 0.03 of one
MAX_STEPS = 50  # real data takes 4 to 10
MAX_CORRECTIONS = 8  # real data takes 2 to 4, unless the correction breaks down


class Normal(NamedTuple):
    """A normal distribution of the coefficients, and whether the search for it converged."""

    mean: np.ndarray
    precision: np.ndarray
    converged: bool = True

    @property
    def covariance(self) -> np.ndarray:
        sd = np.sqrt(self.precision.diagonal())  # so that a covariate's unit costs no digits
        return np.linalg.inv(self.precision / np.outer(sd, sd)) / np.outer(sd, sd)

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.covariance.diagonal())


def inestimable(
    periods: Sequence[Period], names: list[str], free: list[str]
) -> dict[str, list[str]]:
    """The free terms that add nothing to the banks' effects and the terms before them.

    Each comes with the earlier terms that it cannot be told from: none, if it never varies.
    """
    beyond, whole = variation(periods)
    scale = np.sqrt(np.where(whole > 0, whole, 1))
    beyond = beyond / np.outer(scale, scale)
    kept: list[int] = []
    found = {}
    for k in map(names.index, free):
        weights = np.linalg.solve(beyond[np.ix_(kept, kept)], beyond[kept, k])
        if beyond[k, k] - weights @ beyond[kept, k] > ABSORBED:
            kept.append(k)
        else:
            shares = weights**2 * beyond.diagonal()[kept]
            twins = [j for j, share in zip(kept, shares, strict=True) if share > ABSORBED]
            found[names[k]] = [names[j] for j in twins]
    return found


class Search:
    """Newton's method on the free coefficients. The others stay as they are in `values`."""

    def __init__(
        self,
        periods: Sequence[Period],
        values: np.ndarray,
        free: list[int],
        prior: Normal,
        scales: np.ndarray,
    ) -> None:
        self.periods, self.values, self.free = periods, values, free
        self.prior, self.scales = prior, scales

    def filled(self, point: np.ndarray) -> np.ndarray:
        """All the coefficients, with the free ones at this point."""
        values = self.values.copy()
        values[self.free] = point
        return values

    def plain(self) -> Normal:
        """The maximum of the profile likelihood times the prior, which is concave."""
        point = np.zeros(len(self.free))
        value, step, precision = self._newton(point, modified=False)
        for _ in range(MAX_STEPS):
            if step @ precision @ step < CLOSE:
                return Normal(point + step, precision)
            step = self._shortened(step)
            try:
                there = self._newton(point + step, modified=False)
            except InputError:  # the step made links certain, and so was too long
                there = (-np.inf, step, precision)
            if there[0] < value:
                step = step / 2
            else:
                point, (value, step, precision) = point + step, there
        return Normal(point, precision, converged=False)

    def corrected(self, plain: Normal) -> Normal:
        """The maximum of the modified profile likelihood, with the plain one's curvature there."""
        point, share, last = plain.mean, 1.0, np.inf
        for _ in range(MAX_CORRECTIONS):
            _, step, precision = self._newton(point, modified=True)
            if (length := step @ precision @ step) < CLOSE:
                return Normal(point + step, precision, plain.converged)
            # The modification's own curvature is left out, so a step can overshoot.
            share, last = share / 2 if length > last / 2 else share, length
            point = point + share * self._shortened(step)
        return Normal(point, precision, converged=plain.converged and length < 100 * CLOSE)

    def _newton(self, point: np.ndarray, *, modified: bool) -> tuple[float, np.ndarray, np.ndarray]:
        """The log posterior at a point, the step from it, and the precision there."""
        slope = slope_at(self.periods, self.filled(point), modified=modified)
        pull = self.prior.precision @ (self.prior.mean - point)
        precision = slope.information[np.ix_(self.free, self.free)] + self.prior.precision
        step = Normal(point, precision).covariance @ (slope.gradient[self.free] + pull)
        return slope.value - pull @ (self.prior.mean - point) / 2, step, precision

    def _shortened(self, step: np.ndarray) -> np.ndarray:
        return step / max(1, np.abs(step * self.scales).max() / LONGEST_STEP)
