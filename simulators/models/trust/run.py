"""The tables of one run of the trust model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ....datasets.network import TemporalNetwork
from ..tables import by_period_and_bank
from .kernel import TALLIES
from .market import TrustMarket

if TYPE_CHECKING:
    import pandas as pd

EXTREME_BANKS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class TrustRun:
    """One run of the trust model. No bank fails in it, so there is no bad debt.

    Attributes
    ----------
    network : TemporalNetwork
        The loans, or the mean balances.
    steps_per_period : int
        As given, or as matched to the data.
    balance_sheets : pandas.DataFrame
        A row for each `period` and `bank`, at the period's end: `size` (at the start of the run),
        `external_assets`, `interbank_assets`, `liquidity`, `total_assets`, `deposits`,
        `interbank_liabilities` and `equity`.
    market : pandas.DataFrame
        A row for each `period`: `step` (at its end, without the burn-in), `requests` for loans,
        `split_requests` (those that no one bank could meet), `unfilled_requests`, `unmet` (their
        shortfall), `outstanding` (the closing debt), `rate` (paid on debt in a step) and
        `insolvent` (banks with negative equity).
    trust : pandas.DataFrame
        The closing trust of each borrower (row) in each lender (column).

    Examples
    --------
    >>> import interbank as ib
    >>> run = ib.TrustModel().run(n_banks=30, n_periods=2, seed=1)
    >>> run.trust.shape
    (30, 30)
    """

    network: TemporalNetwork
    steps_per_period: int
    balance_sheets: pd.DataFrame
    market: pd.DataFrame
    trust: pd.DataFrame

    def outcomes(self) -> dict[str, float]:
        """The run's headline numbers.

        Returns
        -------
        dict of str to float
            `split_share` and `unfilled_share` are shares of all requests, and `rate` is the mean
            rate. The rest describe the end of the run: `interbank_share` of all assets, the number
            of `insolvent` banks, and `equity_ratio_smallest` and `equity_ratio_largest`, which are
            means over the five banks that started smallest and largest.

        Examples
        --------
        >>> import interbank as ib
        >>> run = ib.TrustModel().run(n_banks=30, n_periods=2, seed=1)
        >>> run.outcomes()["insolvent"]
        0.0
        """
        market = self.market
        closing = self.balance_sheets.tail(self.network.n_banks).sort_values("size", kind="stable")
        equity_ratio = closing["equity"] / closing["total_assets"]
        requests = float(market["requests"].sum()) or np.nan
        return {
            "split_share": float(market["split_requests"].sum() / requests),
            "unfilled_share": float(market["unfilled_requests"].sum() / requests),
            "rate": float(market["rate"].mean()),
            "interbank_share": float(
                closing["interbank_assets"].sum() / closing["total_assets"].sum()
            ),
            "equity_ratio_smallest": float(equity_ratio.head(EXTREME_BANKS).mean()),
            "equity_ratio_largest": float(equity_ratio.tail(EXTREME_BANKS).mean()),
            "insolvent": float(market["insolvent"].iloc[-1]),
        }


def closing_state(market: TrustMarket) -> np.ndarray:
    """A copy of the banks' records, their interbank totals summed afresh from the debts."""
    banks = market.banks.copy()
    banks["lending"], banks["borrowing"] = market.debt.sum(axis=0), market.debt.sum(axis=1)
    return banks


def tabulate(
    network: TemporalNetwork,
    market: TrustMarket,
    states: list[np.ndarray],
    code: np.ndarray,
    steps: int,
) -> TrustRun:
    """Tables from the states before the first period and after each. `code` is by turn."""
    import pandas as pd

    turn = np.argsort(code)
    history = np.stack(states)[:, turn]
    sheets = history[1:]
    tally = {name: np.diff(history[name], axis=0).sum(axis=1) for name in TALLIES}
    balance_sheets = by_period_and_bank(
        network,
        size=np.tile(market.sizes[turn], network.n_periods),
        external_assets=sheets["external"],
        interbank_assets=sheets["lending"],
        liquidity=sheets["liquidity"],
        total_assets=sheets["external"] + sheets["lending"] + sheets["liquidity"],
        deposits=sheets["deposits"],
        interbank_liabilities=sheets["borrowing"],
        equity=sheets["equity"],
    )
    owed = tally["interest_base"]
    return TrustRun(
        network=network,
        steps_per_period=steps,
        balance_sheets=balance_sheets,
        market=pd.DataFrame(
            {
                "period": network.periods,
                "step": steps * np.arange(1, network.n_periods + 1),
                "requests": tally["requests"].astype(np.int64),
                "split_requests": tally["split"].astype(np.int64),
                "unfilled_requests": tally["unfilled"].astype(np.int64),
                "unmet": tally["unmet"],
                "outstanding": sheets["borrowing"].sum(axis=1),
                "rate": tally["interest_paid"] / np.where(owed > 0, owed, np.inf),
                "insolvent": (sheets["equity"] < 0).sum(axis=1),
            }
        ),
        trust=pd.DataFrame(
            market.trust[np.ix_(turn, turn)],
            index=pd.Index(network.banks, name="borrower"),
            columns=pd.Index(network.banks, name="lender"),
        ),
    )
