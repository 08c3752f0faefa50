"""Which simulations stay accepted, as the tolerance tightens from round to round."""

import numpy as np

from .adjustment import is_blurred
from .distance import Distance
from .region import Region
from .simulations import Simulations

SHARES_KEPT = (0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8)


class Acceptance:
    """A simulation stays accepted while it passes the test of every round.

    Those accepted are then a plain rejection sample from the prior, as long as `region` covers
    the parameters that can pass.
    """

    def __init__(self, done: Simulations, usable: np.ndarray, budget: int) -> None:
        summaries = done.problem.summaries
        self.observed = summaries.observed[usable]
        self.region = Region.whole(len(done.problem.priors))
        self._owners = list(np.array(summaries.owners)[usable])
        self._done, self._usable, self._budget = done, usable, budget
        self._tests: list[tuple[Distance, float]] = []

    def tighten(self) -> np.ndarray:
        """Add a test and move the region. Returns the accepted simulations, nearest first."""
        levels, simulated = self._done.levels, self._done.summaries[:, self._usable]
        valid = self.region.contains(levels) & np.isfinite(simulated).all(axis=1)
        passed = np.all([valid, *(test(simulated) <= limit for test, limit in self._tests)], axis=0)
        distance = Distance.learn(levels[valid], simulated[valid], self.observed, self._owners)
        distances = distance(simulated)
        rows = np.flatnonzero(passed)[np.argsort(distances[passed], kind="stable")]
        blurred = is_blurred(levels[rows], simulated[rows], self.observed)
        tolerance = self._tolerance(levels[rows], distances[rows], blurred)
        self._tests.append((distance, tolerance))
        rows = rows[distances[rows] <= tolerance]
        self.region = Region.around(levels[rows])
        return rows

    def _tolerance(self, accepted: np.ndarray, distances: np.ndarray, blurred: bool) -> float:
        """The tightest that should still leave enough draws once the budget is spent."""
        levels, budget = self._done.levels, self._budget
        n, d = levels.shape
        # Fewer draws are a better bargain than blurred ones.
        wanted = (0.17 if blurred else 0.3) * budget * min(1, 600 / budget) ** 0.3 / np.sqrt(d)
        fewest = min(20 + 10 * d + budget // 50, n // 3)
        for share in SHARES_KEPT:
            count = max(fewest, int(share * len(accepted)))
            if count >= len(accepted):
                break
            kept = accepted[distances <= distances[count - 1]]
            rate = len(kept) / Region.around(kept).contains(levels).sum()
            if len(kept) + rate * (budget - n) >= wanted:
                return distances[count - 1]
        return np.inf
