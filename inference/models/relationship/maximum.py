"""Which coefficients the data can estimate, and the maximum of their posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....simulators.models.relationship.effects import BeyondComputing
from .likelihood import Correction, Slope, slope_at, variation
from .periods import Period

ABSORBED = 1e-7  # of a term's sum of squares; NEPSE's shared_partners, the least seen, keeps 4e-4
LONGEST_STEP = 4.0  # in log odds, for a typical change of the term
CLOSE = 1e-3  # a last step's squared length in standard errors, so it is at most 0.03 of one
ROUGH = 0.1  # in log odds; enough for a plain estimate that a long history's correction starts from
MAX_STEPS = 50  # real data takes 4 to 10
MAX_CORRECTIONS = 8  # real data takes 2 to 4, unless the correction breaks down
# In log odds. In synthetic markets the correction is sound while it moves a coefficient by up to
# about 4, and overshoots where it moves one by 6 or more, as on the BIS claims. While it is small,
# its own curvature changes no standard error by more than about a tenth.
SMALL_CORRECTION, LARGEST_CORRECTION = 0.75, 4.5
DIFFERENCE = 0.01  # in log odds: the step by which that curvature is measured
MAX_CURVATURES, SETTLED = 3, 0.1  # it is measured again after a move of so many standard errors
LEAST_CURVATURE = 0.05  # of the plain likelihood's, in any direction
PILOT_PERIODS = 100  # a longer history is first fitted on about so many, to start from
# With more banks than this, and than periods, the expanded correction is within a tenth of a
# standard error of the exact one, whose cost grows with the cube of the banks.
MOST_BANKS_EXACT = 250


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


class Maxima(NamedTuple):
    """The plain estimate, the one to report, and how far a change of the gradient moves that."""

    plain: Normal
    estimate: Normal
    sensitivity: np.ndarray


def inestimable(periods: Sequence[Period], free: Sequence[str]) -> dict[str, list[str]]:
    """The free terms that add nothing to the banks' effects and the terms before them.

    Each comes with the earlier terms that it cannot be told from: none, if it never varies.
    """
    names = periods[0].names
    beyond, whole = np.zeros((len(names), len(names))), np.zeros(len(names))
    found: dict[str, list[str]] = {}
    for period in reversed(periods):  # the last has the most past, and usually settles it
        more, squares = variation(period)
        beyond, whole = beyond + more, whole + squares
        scale = np.sqrt(np.where(whole > 0, whole, 1))
        if not (found := _dependent(beyond / np.outer(scale, scale), names, free)):
            break
    return found


def _dependent(
    beyond: np.ndarray, names: Sequence[str], free: Sequence[str]
) -> dict[str, list[str]]:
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


@dataclass(frozen=True)
class Search:
    """Newton's method on the free coefficients. The others stay as they are in `values`.

    `scales` holds a typical change of each free term.
    """

    periods: Sequence[Period]
    values: np.ndarray
    free: list[int]
    prior: Normal
    scales: np.ndarray

    def slope(
        self, point: np.ndarray, correction: Correction = None, scores: np.ndarray | None = None
    ) -> Slope:
        """That of the likelihood, along the free coefficients."""
        values, free = self.values.copy(), self.free
        values[free] = point
        value, gradient, information, modification = slope_at(
            self.periods, values, correction, scores
        )
        return Slope(value, gradient[free], information[np.ix_(free, free)], modification[free])

    def maxima(self, correct_bias: bool, scores: np.ndarray | None = None) -> Maxima:
        """Both estimates. `scores` is filled at the last step to the one that is reported."""
        start, shift = np.zeros(len(self.free)), np.zeros(len(self.free))
        if (pilot := self._pilot()) is not self:
            plain, estimate, _ = pilot.maxima(correct_bias)
            start, shift = plain.mean, self._shortened(estimate.mean - plain.mean)
        plain = self.plain(start, ROUGH if correct_bias and pilot is not self else 0.0)
        if not correct_bias:
            self.slope(plain.mean, scores=scores)
            return Maxima(plain, plain, plain.covariance)
        near = self._corrected(plain, plain.mean + shift, scores)
        for turn in range(MAX_CURVATURES):
            if not SMALL_CORRECTION < self._distance(plain, near) <= LARGEST_CORRECTION:
                break
            found = self._corrected(plain, near.mean, scores, self._modified_curvature(near))
            is_settled = (np.abs(found.mean - near.mean) < SETTLED * found.sd).all()
            is_sound = self._distance(plain, found) <= LARGEST_CORRECTION
            if is_sound and (is_settled or turn == MAX_CURVATURES - 1):
                return Maxima(plain, found, (found.sd / near.sd)[:, None] * near.covariance)
            near = self._corrected(plain, found.mean, scores)
        return Maxima(plain, near, near.covariance)

    def plain(self, point: np.ndarray, rough: float = 0.0) -> Normal:
        """The maximum of the profile likelihood times the prior, which is concave.

        A step of less than `rough` log odds is taken as the last, however many errors it spans.
        """
        value, step, precision = self._newton(point)
        for _ in range(MAX_STEPS):
            if step @ precision @ step < CLOSE or np.abs(step * self.scales).max() < rough:
                return Normal(point + step, precision)
            step = self._shortened(step)
            try:
                there = self._newton(point + step)
            except BeyondComputing:  # the step made links certain, and so was too long
                there = (-np.inf, step, precision)
            if there[0] < value:
                step = step / 2
            else:
                point, (value, step, precision) = point + step, there
        return Normal(point, precision, converged=False)

    def _corrected(
        self,
        plain: Normal,
        point: np.ndarray,
        scores: np.ndarray | None,
        curvature: np.ndarray | None = None,
    ) -> Normal:
        """The maximum of the modified profile likelihood, by default with the plain curvature."""
        share, last = 1.0, np.inf
        for _ in range(MAX_CORRECTIONS):
            _, step, precision = self._newton(point, self._correction(), scores)
            if curvature is not None:
                step, precision = Normal(point, curvature).covariance @ precision @ step, curvature
            length, moved = step @ precision @ step, point - plain.mean
            # Steps shrink by a steady factor, so the one after this would be shorter still.
            is_last = length < 0.25 and length**2 < CLOSE / 10 * (moved @ precision @ moved)
            if length < CLOSE or is_last:
                return Normal(point + step, precision, plain.converged)
            # The curvature is not exact, so a step can overshoot.
            share, last = share / 2 if length > last / 2 else share, length
            point = point + share * self._shortened(step)
        return Normal(point, precision, converged=plain.converged and length < 100 * CLOSE)

    def _modified_curvature(self, near: Normal) -> np.ndarray:
        """That of the modified likelihood, by differences.

        Where links seldom change, the degrees leave much less information on `mutual` than the
        plain likelihood claims, and only the modification's own curvature takes the rest away.
        """
        pilot, steps = self._pilot(), np.diag(DIFFERENCE / self.scales)
        slopes = [pilot.slope(near.mean + x, self._correction()) for x in (0, *steps)]
        here, *moved = (slope.modification for slope in slopes)
        lost = (moved - here) / steps.diagonal()[:, None] * len(self.periods) / len(pilot.periods)
        root = np.linalg.cholesky(near.precision)
        inverse = np.linalg.inv(root)
        shares, axes = np.linalg.eigh(inverse @ (lost + lost.T) @ inverse.T / 2)
        kept = (1 - shares).clip(LEAST_CURVATURE)
        return root @ axes * kept @ axes.T @ root.T

    def _pilot(self) -> "Search":
        """The same search on fewer periods, if there are many."""
        if (stride := len(self.periods) // PILOT_PERIODS) < 2:
            return self
        return replace(self, periods=self.periods[stride // 2 :: stride])

    def _correction(self) -> Correction:
        n_banks = max(len(period.margins.banks) for period in self.periods)
        return "expanded" if n_banks > max(MOST_BANKS_EXACT, len(self.periods)) else "exact"

    def _newton(
        self, point: np.ndarray, correction: Correction = None, scores: np.ndarray | None = None
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The log posterior at a point, the step from it, and the precision there."""
        slope = self.slope(point, correction, scores)
        pull = self.prior.precision @ (self.prior.mean - point)
        precision = slope.information + self.prior.precision
        step = Normal(point, precision).covariance @ (slope.gradient + slope.modification + pull)
        return slope.value - pull @ (self.prior.mean - point) / 2, step, precision

    def _distance(self, one: Normal, other: Normal) -> float:
        return float(np.abs((one.mean - other.mean) * self.scales).max())

    def _shortened(self, step: np.ndarray) -> np.ndarray:
        return step / max(1, np.abs(step * self.scales).max() / LONGEST_STEP)
