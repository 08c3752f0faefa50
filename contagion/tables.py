"""Running the scenarios of every draw and period, and laying the results out as tables."""

from functools import partial

import numpy as np
import pandas as pd

from ..datasets._utils.arrays import ratio
from ..simulators.parallel.runner import Runner
from .claims import sum_of_others
from .exposures import Exposures
from .kernel import NOT_FAILED
from .markets import Market
from .rules import Rule
from .scenarios import Scenarios
from .shocks import Shock

# If the median debtor's failure does this share of the worst one's harm, and that is large, then
# losses feed on themselves. It is under 0.05 on Argentine and US data, and 0.98 on European data.
ALL_ALIKE, LARGE_HARM, FEWEST_ALIKE = 0.8, 0.25, 10
BANKS_A_TASK = 4096  # so that workers can share one large network


def losses_table(
    exposures: Exposures, markets: list[Market], rule: Rule, shock: Shock, runner: Runner
) -> pd.DataFrame:
    """The table of `interbank.stress`."""
    for market in markets:
        shock.check(market)
    cases = _cases(exposures)
    found = runner.map(partial(_losses, markets, rule, shock), cases, label="Stressing")
    loss, failed_in = (np.concatenate(column) for column in zip(*found, strict=True))
    return _rows(exposures, markets).assign(
        loss=loss,
        failed=failed_in != NOT_FAILED,
        capital=np.concatenate([markets[t].capital[markets[t].kept] for _, t in cases]),
        round=pd.arrays.IntegerArray(failed_in, failed_in == NOT_FAILED),
    )


def importance_table(
    exposures: Exposures, markets: list[Market], rule: Rule, runner: Runner
) -> pd.DataFrame:
    """The table of `interbank.systemic_importance`."""
    parts = range(0, len(exposures.banks), BANKS_A_TASK)
    cases = [(draw, t, first) for draw, t in _cases(exposures) for first in parts]
    found = runner.map(partial(_importance, markets, rule), cases, label="Failing each bank")
    lost, failures = (np.concatenate(column) for column in zip(*found, strict=True))
    return _rows(exposures, markets).assign(lost=lost, failures=failures)


def single_failures(
    market: Market, draw: int, rule: Rule, banks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each of `banks`, the share of the others' capital that it takes, and their failures."""
    no_shock = np.zeros(len(market.capital))
    scenarios = Scenarios(market.claims[draw], market.capital, market.total_assets, rule, no_shock)
    lost, failures = scenarios.single_failures(banks)
    return np.nan_to_num(ratio(lost, sum_of_others(market.at_stake)[banks])), failures


def are_all_alike(lost: np.ndarray) -> bool:
    """Whether most failures end in the same collapse, so that their order means nothing."""
    lost = lost[lost > 0]
    return len(lost) >= FEWEST_ALIKE and np.median(lost) > ALL_ALIKE * lost.max() > LARGE_HARM


def _cases(exposures: Exposures) -> list[tuple[int, int]]:
    return list(np.ndindex(len(exposures.claims), len(exposures.periods)))  # type: ignore[arg-type]


def _losses(
    markets: list[Market], rule: Rule, shock: Shock, case: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    market = markets[case[1]]
    claims = market.claims[case[0]]
    direct = shock.direct_losses(market, claims)
    scenarios = Scenarios(claims, market.capital, market.total_assets, rule, direct)
    loss, failed_in = scenarios.losses(shock.named)
    return loss[market.kept], failed_in[market.kept]


def _importance(
    markets: list[Market], rule: Rule, case: tuple[int, int, int]
) -> tuple[np.ndarray, np.ndarray]:
    draw, t, first = case
    banks = np.flatnonzero(markets[t].kept)[first : first + BANKS_A_TASK]
    return single_failures(markets[t], draw, rule, banks)


def _rows(exposures: Exposures, markets: list[Market]) -> pd.DataFrame:
    period, bank = np.nonzero([market.kept for market in markets])
    n_draws = len(exposures.claims)
    rows = {
        "period": pd.Index(exposures.periods)[np.tile(period, n_draws)],
        "bank": pd.Index(exposures.banks)[np.tile(bank, n_draws)],
    }
    draw = {"draw": np.repeat(np.arange(n_draws), len(bank))} if exposures.is_sample else {}
    return pd.DataFrame(draw | rows)
