"""A model of your own: links that appear and last by chance."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import interbank as ib


@dataclass(frozen=True)
class StickyLinks:
    density: float = 0.1
    stickiness: float = 0.5  # the chance that a pair stays as it was
    default_priors: ClassVar = {"density": "uniform(0.01, 1)", "stickiness": "uniform(0, 1)"}
    default_summaries: ClassVar = ["density", "jaccard"]

    def simulate(self, like: ib.TemporalNetwork, *, seed: int | None = None) -> ib.TemporalNetwork:
        rng, n = np.random.default_rng(seed), like.n_banks
        linked = rng.random((like.n_periods, n, n)) < self.density
        for t in range(1, like.n_periods):
            linked[t] = np.where(rng.random((n, n)) < self.stickiness, linked[t - 1], linked[t])
        period, lender, borrower = np.nonzero(linked & ~np.eye(n, dtype=bool))
        return ib.TemporalNetwork.from_codes(
            period, lender, borrower, banks=like.banks, periods=like.periods
        )


layout = ib.TemporalNetwork.from_codes([], [], [], banks=30, periods=10)
net = StickyLinks(density=0.2, stickiness=0.7).simulate(layout, seed=1)  # synthetic

fit = ib.fit(StickyLinks(), net, seed=1)
print(fit)
print(fit.predictive(seed=1))
