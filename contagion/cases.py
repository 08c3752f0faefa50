"""One set of networks with its banks' capital: its ranking, and a scenario round by round."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..datasets._utils.arrays import ratio
from ..simulators.parallel.runner import Runner
from .exposures import Exposures
from .rules import Rule
from .scenarios import Scenarios
from .shocks import Shock
from .stress_tests import stress_summary
from .systems import BankingSystem
from .tables import SingleFailures, losses_table, single_failures

FIRST_ROUNDS = 6  # as many as a reader will follow


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scenario in one period. The named banks, and those with negative capital, do not count.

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
    systems: list[BankingSystem]
    rule: Rule
    runner: Runner

    @cached_property
    def failures(self) -> SingleFailures:
        """What happens as each bank fails in turn."""
        return single_failures(self.exposures, self.systems, self.rule, self.runner)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The summary of the banks' importance, with a row for each period and bank."""
        return stress_summary(self.failures.importance)

    def outcome(self, shock: Shock, t: int) -> Outcome:
        """What the shock does in the period with this code."""
        system, banks = self.systems[t], self.systems[t].banks
        losses = losses_table(self.exposures.only([t]), [system], self.rule, shock, self.runner)
        final = np.zeros((len(system.claims), len(system.kept)))
        final[:, system.kept] = losses["loss"].to_numpy().reshape(len(final), -1)
        lost, failures = [], []
        for claims, end in zip(system.claims, final, strict=True):
            direct = shock.direct_losses(system, claims)
            rounds = Scenarios(claims, banks, self.rule, direct).first_rounds(
                shock.named, FIRST_ROUNDS
            )
            counted = (system.trading | (direct > 0)) & (banks.capital >= 0)
            counted[shock.named] = False
            path, capital = np.vstack([rounds, end])[:, counted], banks.capital[counted]
            lost.append(ratio(np.minimum(path, capital).sum(axis=1), capital.sum()))
            failures.append((path > banks.limit[counted]).sum(axis=1))
        return Outcome(losses, np.nan_to_num(lost), np.array(failures))


def band(draws: np.ndarray) -> tuple[Any, Any]:
    """The central 90% along the first axis, taken outwards as in `interbank.stress_summary`."""
    low = np.quantile(draws, 0.05, axis=0, method="lower")
    return low, np.quantile(draws, 0.95, axis=0, method="higher")
