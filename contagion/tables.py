"""Running the scenarios of every draw and period, and laying the results out as tables."""

from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..datasets._utils.arrays import ratio
from ..simulators.parallel.runner import Runner
from .claims import sum_of_others
from .exposures import Exposures
from .kernel import NOT_FAILED, Harm
from .rules import Rule
from .scenarios import Scenarios
from .shocks import Shock
from .systems import BankingSystem

# If the median debtor's failure does this share of the worst one's harm, and that is large, then
# losses feed on themselves. It is under 0.05 on Argentine and US data, and 0.98 on European data.
ALL_ALIKE, LARGE_HARM, FEWEST_ALIKE = 0.8, 0.25, 10
BANKS_A_TASK = 4096  # so that workers can share one large network


class SingleFailures(NamedTuple):
    """The tables of `interbank.systemic_importance` and `interbank.vulnerability`."""

    importance: pd.DataFrame
    vulnerability: pd.DataFrame


def losses_table(
    exposures: Exposures, systems: list[BankingSystem], rule: Rule, shock: Shock, runner: Runner
) -> pd.DataFrame:
    """The table of `interbank.stress`."""
    cases = _cases(exposures)
    found = runner.map(partial(_losses, systems, rule, shock), cases, label="Stressing")
    loss, failed_in, direct = (np.concatenate(column) for column in zip(*found, strict=True))
    return _rows(exposures, systems).assign(
        loss=loss,
        failed=failed_in != NOT_FAILED,
        capital=np.concatenate([systems[t].shown_capital for _, t in cases]),
        round=pd.arrays.IntegerArray(failed_in, failed_in == NOT_FAILED),
        direct_loss=direct,
    )


def single_failures(
    exposures: Exposures, systems: list[BankingSystem], rule: Rule, runner: Runner
) -> SingleFailures:
    """Let each bank fail in turn."""
    cases, parts = _cases(exposures), range(0, len(exposures.banks), BANKS_A_TASK)
    tasks = [(draw, t, first) for draw, t in cases for first in parts]
    found = iter(runner.map(partial(_harm, systems, rule), tasks, label="Failing each bank"))
    columns = []
    for _, t in cases:
        system, harm = systems[t], reduce(Harm.plus, [next(found) for _ in parts])
        exposed = ratio(harm.suffered, system.at_stake * (system.trading.sum() - 1))
        exposed[system.banks.known & (harm.suffered == 0)] = 0
        own = (share_lost(system, harm), harm.toppled, exposed, harm.fatal, *harm[4:])
        columns.append([column[system.kept] for column in own])
    lost, toppled, exposed, fatal, worst, cause = map(np.concatenate, zip(*columns, strict=True))
    rows = _rows(exposures, systems)
    vulnerability = rows.assign(
        vulnerability=exposed,
        fatal_failures=fatal,
        worst_loss=worst,
        worst_failure=pd.Series(np.array([*exposures.banks, None], object)[cause], dtype=object),
        capital=np.concatenate([systems[t].shown_capital for _, t in cases]),
    )
    return SingleFailures(rows.assign(lost=lost, failures=toppled), vulnerability)


def harm_in(system: BankingSystem, draw: int, rule: Rule, banks: np.ndarray) -> Harm:
    """What happens in one network as each of `banks` fails in turn.

    A solvent bank under the minimum stands until its first loss. Were it to fail at once, the
    collapse that it may set off would leave nothing for the others' failures to take.
    """
    own, no_shock = system.banks, np.zeros(len(system.kept))
    own = own._replace(buffer=np.maximum(own.buffer, np.minimum(own.capital, 0)))
    return Scenarios(system.claims[draw], own, rule, no_shock).single_failures(banks)


def share_lost(system: BankingSystem, harm: Harm) -> np.ndarray:
    """The share of the others' capital that each bank's failure takes."""
    return np.nan_to_num(ratio(harm.caused, sum_of_others(system.at_stake)))


def are_all_alike(lost: np.ndarray) -> bool:
    """Whether most failures end in the same collapse, so that their order means nothing."""
    lost = lost[lost > 0]
    return len(lost) >= FEWEST_ALIKE and np.median(lost) > ALL_ALIKE * lost.max() > LARGE_HARM


def _cases(exposures: Exposures) -> list[tuple[int, int]]:
    return list(np.ndindex(len(exposures.claims), len(exposures.periods)))  # type: ignore[arg-type]


def _losses(
    systems: list[BankingSystem], rule: Rule, shock: Shock, case: tuple[int, int]
) -> list[np.ndarray]:
    system = systems[case[1]]
    claims = system.claims[case[0]]
    direct = shock.direct_losses(system, claims)
    loss, failed_in = Scenarios(claims, system.banks, rule, direct).losses(shock.named)
    return [column[system.kept] for column in (loss, failed_in, direct)]


def _harm(systems: list[BankingSystem], rule: Rule, task: tuple[int, int, int]) -> Harm:
    draw, t, first = task
    banks = np.flatnonzero(systems[t].kept)[first : first + BANKS_A_TASK]
    return harm_in(systems[t], draw, rule, banks)


def _rows(exposures: Exposures, systems: list[BankingSystem]) -> pd.DataFrame:
    period, bank = np.nonzero([system.kept for system in systems])
    n_draws = len(exposures.claims)
    rows = {
        "period": pd.Index(exposures.periods)[np.tile(period, n_draws)],
        "bank": pd.Index(exposures.banks)[np.tile(bank, n_draws)],
    }
    draw = {"draw": np.repeat(np.arange(n_draws), len(bank))} if exposures.is_sample else {}
    return pd.DataFrame(draw | rows)
