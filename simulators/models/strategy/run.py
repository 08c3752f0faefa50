"""One run of the strategy model, as tidy tables. Each is built when it is asked for."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....datasets.network import TemporalNetwork
from .outcomes import in_core, run_outcomes

if TYPE_CHECKING:
    import pandas as pd


class Records(NamedTuple):
    """What the kernel kept: `banks[step, bank]`, `lines[step, borrower, k]` and the trades."""

    banks: np.ndarray
    lines: np.ndarray
    trades: np.ndarray


@dataclass(frozen=True, eq=False)
class StrategyRun:
    """One run of the strategy model, as tables.

    Every table begins with `period`, a label of `network`, and `step`, which counts from 0 after
    the burn-in.

    Attributes
    ----------
    network : TemporalNetwork
        The loans or the lines, as `simulate` gives them.

    Examples
    --------
    >>> import interbank as ib
    >>> run = ib.StrategyModel().run(n_banks=50, n_periods=20, seed=1)
    >>> len(run.market), len(run.lines), len(run.loans) == run.network.n_trades
    (20, 1000, True)
    """

    network: TemporalNetwork
    _records: Records = field(repr=False)
    _reserve_ratio: float = field(repr=False)
    _core_threshold: float = field(repr=False)
    _steps_per_period: int | None = field(repr=False)

    @property
    def balance_sheets(self) -> pd.DataFrame:
        """Each bank's balance sheet at the end of each step.

        Returns
        -------
        pandas.DataFrame
            `bank`, `cash`, `reserves`, `long_term_assets`, `interbank_assets`, `total_assets`,
            `deposits`, `interbank_liabilities`, `equity` and `failed`. Where the bank failed, the
            sheet is that of the entrant that replaced it.
        """
        banks = self._records.banks
        assets = {
            "cash": banks["cash"],
            "reserves": self._reserve_ratio * banks["deposits"],
            "long_term_assets": banks["long_term"],
            "interbank_assets": banks["claims"],
        }
        return self._bank_table(
            **assets,
            total_assets=sum(assets.values()),
            deposits=banks["deposits"],
            interbank_liabilities=banks["debt"],
            equity=banks["equity"],
            failed=banks["failed"],
        )

    @property
    def activity(self) -> pd.DataFrame:
        """What happened to each bank in each step.

        Returns
        -------
        pandas.DataFrame
            `bank`; as a lender, its `quote`, `fitness`, number of `clients`, whether it is in the
            `core`, and what it `lent`; as a borrower, its `demand` and the `unmet` part of it; and
            its `fire_sales`, the `bad_debt` that it wrote off, and whether it `failed`.
        """
        banks = self._records.banks
        return self._bank_table(
            quote=banks["quote"],
            fitness=banks["fitness"],
            clients=banks["n_clients"],
            core=in_core(banks["n_clients"], self._core_threshold),
            lent=banks["lent"],
            demand=banks["demand"],
            unmet=banks["unmet"],
            fire_sales=banks["sold"],
            bad_debt=banks["bad_debt"],
            failed=banks["failed"],
        )

    @property
    def loans(self) -> pd.DataFrame:
        """Each loan, in the order in which it was granted.

        Returns
        -------
        pandas.DataFrame
            `lender`, `borrower`, `amount`, and the `rate` for one step.
        """
        trades = self._records.trades
        return self._table(
            trades["step"],
            lender=self._labels(trades["lender"]),
            borrower=self._labels(trades["borrower"]),
            amount=trades["amount"],
            rate=trades["rate"],
        )

    @property
    def lines(self) -> pd.DataFrame:
        """Each credit line in each step.

        Returns
        -------
        pandas.DataFrame
            `lender` and `borrower`, in the order in which the borrower tries its lines.
        """
        lines = self._records.lines
        step, borrower, _ = np.indices(lines.shape).reshape(3, -1)
        return self._table(
            step, lender=self._labels(lines.ravel()), borrower=self._labels(borrower)
        )

    @property
    def market(self) -> pd.DataFrame:
        """The market's totals in each step.

        Returns
        -------
        pandas.DataFrame
            The number of `loans`, their sum (`credit`) and mean `rate` weighted by size; `demand`,
            its `unmet` part and their ratio (`rationing`); `fire_sales`, `bad_debt` and the number
            of `failures`.
        """
        banks, trades = self._records.banks, self._records.trades
        credit, demand, unmet = (banks[name].sum(axis=1) for name in ("lent", "demand", "unmet"))
        interest = np.bincount(trades["step"], trades["amount"] * trades["rate"], len(banks))
        return self._table(
            np.arange(len(banks)),
            loans=np.bincount(trades["step"], minlength=len(banks)),
            credit=credit,
            rate=interest / np.where(credit > 0, credit, np.nan),
            demand=demand,
            unmet=unmet,
            rationing=unmet / np.where(demand > 0, demand, np.nan),
            fire_sales=banks["sold"].sum(axis=1),
            bad_debt=banks["bad_debt"].sum(axis=1),
            failures=banks["failed"].sum(axis=1),
        )

    def outcomes(self) -> dict[str, float]:
        """The paper's statistics of this run, over all its steps.

        Returns
        -------
        dict of str to float
            NaN where undefined. In-degree is a bank's number of clients: banks with a line to it.

            - `failures`, `credit`, `bad_debt`, `loans_per_period`: a step's share of banks that
              fail, new lending, write-offs and loans. `_sd` is the standard deviation over steps.
            - `rationing`, `core_client_rationing`: the share of demand that is unmet, for all
              banks and for those whose first line is to the core.
            - `loan_rate_median`, `max_indegree`, `line_centralisation` (Freeman's, on in-degree).
            - `clusters`, `cluster_size`: the banks with clients, and the size of one with them.
            - `line_switching`: the share of lines to a lender that is new since the step before.
            - `fitness_degree_corr`: the correlation of fitness and in-degree across banks.
            - `tail_fitness`, `tail_indegree`: the power-law exponent of the largest 30% of values.
            - `core_count`, `core_turnover`: its banks, and the share of all that enter or leave it.
            - `core_cash_sd`, `core_indegree_sd`, `core_rate_iqr`: the spread of its means in time.
            - After `core_` or `periphery_`: the mean `indegree`, `equity` and `failures`; `rate`,
              the median quote; `leverage`, loans granted over equity; `asset_leverage`, closing
              assets over equity, with a rationed bank's cash as zero; and the mean `loan` and
              `bad_debt` where there is any.

        Examples
        --------
        >>> import interbank as ib
        >>> run = ib.StrategyModel().run(n_banks=50, n_periods=20, seed=1)
        >>> 0 < run.outcomes()["failures"] < 0.2
        True
        """
        return run_outcomes(*self._records, self._core_threshold)

    def _bank_table(self, **columns: np.ndarray | int) -> pd.DataFrame:
        step, bank = np.indices(self._records.banks.shape).reshape(2, -1)
        flat = {name: np.ravel(values) for name, values in columns.items()}
        return self._table(step, bank=self._labels(bank), **flat)

    def _table(self, step: np.ndarray, **columns: np.ndarray | pd.Index) -> pd.DataFrame:
        import pandas as pd

        period = pd.Index(self.network.periods)[step // (self._steps_per_period or 1)]
        return pd.DataFrame({"period": period, "step": step, **columns})

    def _labels(self, banks: np.ndarray) -> pd.Index:
        import pandas as pd

        return pd.Index(self.network.banks)[banks]
