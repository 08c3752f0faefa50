"""Which simulations stay accepted, as the tolerance tightens from round to round."""

import numpy as np

from .adjustment import adjust, is_blurred
from .distance import Distance
from .region import Ellipsoid, Region
from .simulations import Simulations

SHARES_KEPT = (0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8)
ROOM = 2.5  # times the reach of the adjusted draws: about 8 posterior standard deviations
# The share of the region's width, in every direction, below which a focus pays. A second one
# leaves most simulations of the first behind, so it must gain more.
WORTH_A_FOCUS, WORTH_ANOTHER = 0.6, 0.2


class Acceptance:
    """A simulation stays accepted while it passes the test of every round.

    Those accepted are then a plain rejection sample from the prior, as long as `region` covers
    the parameters that can pass. With `focus`, the region may be narrower than that: it then covers
    the posterior several times over.

    Attributes:
        rows: the accepted simulations, nearest first.
    """

    def __init__(self, done: Simulations, budget: int, focus: bool) -> None:
        self.done, self.observed = done, done.observed
        self._may_focus, self._is_focused = focus and not done.whole.any(), False
        self.region = Region.whole(len(done.problem.priors))
        self.rows = np.arange(len(done))
        self._owners = list(np.array(done.problem.summaries.owners)[done.usable])
        self._budget, self._ignored = budget, np.zeros(budget, bool)
        self._tests: list[tuple[Distance, float]] = []

    def ignore(self, first: int, count: int) -> None:
        """Leave out simulations that were drawn in another way, and would bias the sample."""
        self._ignored[first : first + count] = True

    def drawn_in(self, region: Region) -> np.ndarray:
        """The simulations that are a uniform sample of the region last drawn from."""
        return np.flatnonzero(region.contains(self.done.levels) & ~self._ignored[: len(self.done)])

    def tighten(self) -> None:
        """Add a test unless the rounds are focused, and move the region."""
        levels, simulated = self.done.levels, self.done.compared
        valid = np.isin(np.arange(len(levels)), self.drawn_in(self.region))
        valid &= np.isfinite(simulated).all(axis=1)
        passed = np.all([valid, *(test(simulated) <= limit for test, limit in self._tests)], axis=0)
        distance = Distance.learn(levels[valid], simulated[valid], self.observed, self._owners)
        distances = distance(simulated)
        rows = np.flatnonzero(passed)[np.argsort(distances[passed], kind="stable")]
        blurred = is_blurred(levels[rows], simulated[rows], self.observed)
        # In a focus every simulation counts, as long as the regression can undo its distance.
        self._is_focused &= not blurred
        if self._is_focused:
            self.rows = rows
        else:
            tolerance = self._tolerance(levels[rows], distances[rows], blurred)
            self._tests.append((distance, tolerance))
            self.rows = rows[distances[rows] <= tolerance]
            self.region = Region.around(levels[self.rows])
        if self._may_focus and len(self.region.ellipsoids) == 1:
            self._focus(adjust(levels[self.rows], simulated[self.rows], self.observed))

    def _focus(self, adjusted: np.ndarray) -> None:
        """Go straight to a posterior that would take the tolerance many rounds to reach."""
        (current,), posterior = self.region.ellipsoids, Ellipsoid.around(adjusted)
        width = posterior.width_within(current)
        if self._is_focused:
            at_the_edge = np.sqrt(current.squared_radius(posterior.centre[None])[0]) + width > 1
            moves = at_the_edge or ROOM * width < WORTH_ANOTHER
        else:
            moves = ROOM * width < WORTH_A_FOCUS
        if moves:
            self.region = Region((Ellipsoid(posterior.centre, posterior.shape * ROOM**2),))
            self._is_focused = True

    def _tolerance(self, accepted: np.ndarray, distances: np.ndarray, blurred: bool) -> float:
        """The tightest that should still leave enough draws once the budget is spent."""
        levels, budget = self.done.levels, self._budget
        n, d = levels.shape
        # Fewer draws are a better bargain than blurred ones.
        wanted = (0.17 if blurred else 0.3) * budget * min(1, 600 / budget) ** 0.3 / np.sqrt(d)
        fewest = min(20 + 10 * d + budget // 50, n // 3)
        for share in SHARES_KEPT:
            count = max(fewest, int(share * len(accepted)))
            if count >= len(accepted):
                break
            kept = accepted[distances <= distances[count - 1]]
            rate = len(kept) / len(self.drawn_in(Region.around(kept)))
            if len(kept) + rate * (budget - n) >= wanted:
                return distances[count - 1]
        return np.inf
