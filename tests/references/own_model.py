"""A user's model in one file, written to the documented interface and no more."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import interbank as ib


@dataclass(frozen=True)
class Coin:
    """Every pair of banks tosses the same coin in every period."""

    p: float = 0.1
    default_priors: ClassVar = {"p": "uniform(0, 1)"}
    default_summaries: ClassVar = ["density"]

    def simulate(self, like, *, seed=None):
        return self.toss(like, np.random.default_rng(seed))

    def toss(self, like, rng):
        n = like.n_banks
        linked = (rng.random((like.n_periods, n, n)) < self.p) & ~np.eye(n, dtype=bool)
        return ib.TemporalNetwork.from_codes(
            *np.nonzero(linked), banks=like.banks, periods=like.periods
        )
