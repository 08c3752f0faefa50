"""Draws of the compensation model on the banks' own totals."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...simulators.capacity import require_memory
from ...simulators.models.compensation.kernel import compensate
from ...simulators.parallel.seeds import generator
from ..claims import Claims

MOST_ROUNDS = 4096  # a density that needs more is as good as that of maximum entropy
# The rounds for a density come from trial draws with a seed of their own, so that they are the
# same whatever the user's seed. So many links in all give their mean to a fraction of 1%.
TRIAL_SEED, TRIAL_LINKS, MOST_TRIALS = 0, 20_000, 100
BYTES_PER_LOAN = 40


@dataclass(frozen=True, eq=False)
class Compensation:
    """Each draw takes its number of rounds at random from `rounds`."""

    assets: np.ndarray
    liabilities: np.ndarray
    rounds: np.ndarray

    @classmethod
    def with_links(
        cls, assets: np.ndarray, liabilities: np.ndarray, links: float
    ) -> "Compensation":
        """The model with the number of rounds that comes nearest to so many links."""
        trials = int(np.clip(TRIAL_LINKS / links, 1, MOST_TRIALS))

        @cache
        def mean_links(n_rounds: int) -> float:
            model, rng = cls(assets, liabilities, np.array([n_rounds])), generator(TRIAL_SEED)
            return float(np.mean([model.draw(rng).n_links for _ in range(trials)]))

        enough = 1
        while mean_links(enough) < links and enough < MOST_ROUNDS:
            enough *= 2
        above = bisect_left(range(enough), links, lo=enough // 2 + 1, key=mean_links)
        nearest = min({max(above - 1, 1), above}, key=lambda n: (abs(mean_links(n) - links), n))
        return cls(assets, liabilities, np.array([nearest]))

    def draw(self, rng: np.random.Generator) -> Claims:
        """Every total is met, but for what a bank could only lend to itself."""
        n_rounds = int(rng.choice(self.rounds))
        room = n_rounds * int(np.count_nonzero(self.assets) + np.count_nonzero(self.liabilities))
        require_memory(
            BYTES_PER_LOAN * room,
            f"A market of up to {room:,} loans",
            "Ask for fewer rounds or a lower density.",
        )
        lender, borrower, amount = (np.empty(room, kind) for kind in (np.int32, np.int32, float))
        positions = self.assets[None], self.liabilities[None]
        made = slice(compensate(*positions, n_rounds, rng, lender, borrower, amount)[-1])
        return Claims.of_links(len(self.assets), lender[made], borrower[made], amount[made])
