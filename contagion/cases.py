"""One set of networks with its banks' capital: its ranking, and a scenario round by round."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..datasets._utils.arrays import ratio
from ..simulators.parallel.runner import Runner
from .exposures import Exposures
from .markets import Market
from .rules import Rule
from .scenarios import Scenarios
from .shocks import Shock
from .stress_tests import stress_summary
from .tables import importance_table, losses_table

FIRST_ROUNDS = 6  # as many as a reader will follow


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scenario in one period. The named banks, and those that had failed before, do not count.

    Attributes:
        losses: the table of `interbank.stress`.
        lost, failures: the share of capital that is gone and the banks that have failed. There is
            a row for each draw, and a column for the shock, each of the first rounds and the end.
    """

    losses: pd.DataFrame
    lost: np.ndarray
    failures: np.ndarray


@dataclass(frozen=True, eq=False)
class Case:
    """Networks and capital that have been checked against each other, under one rule."""

    exposures: Exposures
    markets: list[Market]
    rule: Rule
    runner: Runner

    @cached_property
    def importance(self) -> pd.DataFrame:
        """The table of `interbank.systemic_importance`."""
        return importance_table(self.exposures, self.markets, self.rule, self.runner)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Its summary, with a row for each period and bank."""
        return stress_summary(self.importance)

    def outcome(self, shock: Shock, t: int) -> Outcome:
        """What the shock does in the period with this code."""
        market = self.markets[t]
        alone = replace(self.exposures, periods=(market.period,))
        losses = losses_table(alone, [market], self.rule, shock, self.runner)
        final = np.zeros((len(market.claims), len(market.kept)))
        final[:, market.kept] = losses["loss"].to_numpy().reshape(len(final), -1)
        lost, failures = [], []
        for claims, end in zip(market.claims, final, strict=True):
            direct = shock.direct_losses(market, claims)
            scenarios = Scenarios(claims, market.capital, market.total_assets, self.rule, direct)
            counted = (market.trading | (direct > 0)) & (market.capital >= 0)
            counted[shock.named] = False
            path = np.vstack([scenarios.first_rounds(shock.named, FIRST_ROUNDS), end])[:, counted]
            capital = market.capital[counted]
            lost.append(ratio(np.minimum(path, capital).sum(axis=1), capital.sum()))
            failures.append((path > scenarios.response.limit[counted]).sum(axis=1))
        return Outcome(losses, np.nan_to_num(lost), np.array(failures))
