"""The strategy model: banks move their credit lines towards liquid or cheap lenders."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ....datasets._utils.arguments import require_choice, require_number
from ....datasets._utils.errors import InputError
from ....datasets.labels import Label
from ....datasets.network import TemporalNetwork
from ...base import check_integers, check_numbers, market_labels
from ...capacity import require_memory
from ...parallel.seeds import Seed, generator
from .kernel import run_market
from .run import Records, StrategyRun
from .state import BANK, LOAN, START_DEPOSITS, START_LIQUIDITY, TRADE, StrategyParameters
from .terms import QUOTES

DEFAULT_SIZE = (100, 1000)

BOUNDS: dict[str, dict[str, Any]] = {
    "beta": {"at_least": 0, "infinite": True},
    "epsilon": {"at_least": 0, "at_most": 1},
    "eta": {"at_least": 0},
    "recovery": {"at_least": 0, "at_most": 1},
    "lender_screening": {"above": 0},
    "borrower_screening": {"at_least": 0},
    "reserve_ratio": {"at_least": 0, "at_most": START_LIQUIDITY / START_DEPOSITS},
    "fire_sale_price": {"above": 0, "at_most": 1},
    "rate_floor": {"above": 0},
    "reference_rate": {"at_least": 0},
    "entrant_spread": {"at_least": 0, "below": 1},
    "core_threshold": {"above": 0, "at_most": 1},
}
WHOLE_BOUNDS = {
    "n_lines": {"at_least": 1},
    "burn_in": {"at_most": 10**9},
    "steps_per_period": {"at_least": 1},
}


@dataclass(frozen=True, kw_only=True)
class StrategyModel:
    """Banks meet deposit shocks by borrowing over credit lines, which they move to fitter lenders.

    A lender's fitness weighs its cash against the cheapness of its quote. A bank that cannot
    borrow enough sells assets at a loss, and one that fails is replaced under the same label.

    Parameters
    ----------
    beta : float, default 5
        The intensity of choice. At 0 lines move at random, and it may be infinite.
    epsilon : float, default 0.5
        The weight of liquidity in fitness. At 0 only cheapness counts.
    eta : float, default 0.035
        The size of the shock to the growth of deposits.
    eta_is : {"variance", "sd"}, default "variance"
        The paper's text calls `eta` a variance, and its equation a standard deviation.
    quote : str, default "lender_size"
        The rate by which a lender is judged, which the paper does not define. "lender_size" is the
        part of its loan rate that depends on the lender. The others are its mean rate to
        "all_borrowers", to its "clients" or on its "latest_loans".
    n_lines : int, default 1
        The credit lines of each bank.
    record : {"loans", "lines"}, default "loans"
        Whether the network holds the loans that were made, or the credit lines.
    burn_in : int, default 100
        The steps that are discarded before the first period.
    steps_per_period : int, optional
        A period holds the loans of so many steps, or the lines of the last of them. By default a
        simulation takes 1, and a fit derives it from the data.
    uniform_shock : (float, float), optional
        The bounds of a uniform factor on deposits, in place of the normal shock.
    recovery : float, default 0.3
        The share of the collateral's value that is recovered in a default.
    lender_screening, borrower_screening : float, default 0.02 and 0.05
        What a unit of the lender's assets adds to the cost of screening, and what a unit of the
        borrower's takes from it.
    reversed_screening : bool, default False
        Whether those two effects change sign.
    reserve_ratio : float, default 0.02
        Reserves over deposits.
    fire_sale_price : float, default 0.3
        What a unit of long-term assets fetches in a forced sale.
    rate_floor : float, default 0.02
        The least spread of a loan over `reference_rate`.
    reference_rate : float, default 0
        A rate under every loan.
    entrant_spread : float, default 0.5
        Entrants have the starting size, give or take this share of it.
    core_threshold : float, default 0.5
        A core bank has at least this share of the most clients of any lender. It affects only what
        `run` reports.

    Raises
    ------
    InputError
        If a parameter is out of its range.

    References
    ----------
    Berardi and Tedeschi (2017), From banks' strategies to financial (in)stability.

    Examples
    --------
    >>> import interbank as ib
    >>> model = ib.StrategyModel(beta=10, epsilon=1, record="lines")
    >>> model.simulate(n_banks=50, n_periods=20, seed=1)
    <TemporalNetwork: 50 banks, 20 periods, 1,000 trades>
    """

    beta: float = 5.0
    epsilon: float = 0.5
    eta: float = 0.035
    eta_is: Literal["variance", "sd"] = "variance"
    quote: Literal["lender_size", "all_borrowers", "clients", "latest_loans"] = "lender_size"
    n_lines: int = 1
    record: Literal["loans", "lines"] = "loans"
    burn_in: int = 100
    steps_per_period: int | None = None
    uniform_shock: tuple[float, float] | None = None
    recovery: float = 0.3
    lender_screening: float = 0.02
    borrower_screening: float = 0.05
    reversed_screening: bool = False
    reserve_ratio: float = 0.02
    fire_sale_price: float = 0.3
    rate_floor: float = 0.02
    reference_rate: float = 0.0
    entrant_spread: float = 0.5
    core_threshold: float = 0.5

    def __post_init__(self) -> None:
        require_choice("eta_is", self.eta_is, ("variance", "sd"))
        require_choice("quote", self.quote, QUOTES)
        require_choice("record", self.record, ("loans", "lines"))
        require_choice("reversed_screening", self.reversed_screening, (False, True))
        check_numbers(self, BOUNDS)
        check_integers(self, WHOLE_BOUNDS)
        if self.uniform_shock is not None:
            vars(self)["uniform_shock"] = _shock_range(self.uniform_shock)

    def simulate(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TemporalNetwork:
        """Simulate a market.

        Parameters
        ----------
        like : TemporalNetwork, optional
            A market that gives the labels of the banks and periods, and nothing else.
        seed : int, optional
            The same seed gives the same market.
        n_banks, n_periods : int, optional
            The size of the market, where there is no `like`. By default 100 banks and 1,000
            periods.

        Returns
        -------
        TemporalNetwork
            The loans or the lines. Amounts are in the model's own unit, in which a bank starts with
            assets of 150.

        Raises
        ------
        InputError
            If there are fewer than ``n_lines + 2`` banks, or the run would not fit in memory.

        Examples
        --------
        >>> StrategyModel().simulate(n_banks=50, n_periods=20, seed=1).n_periods
        20
        """
        banks, periods = market_labels(like, n_banks, n_periods, default=DEFAULT_SIZE)
        records = self._trade(len(banks), len(periods), seed, with_banks=False)
        return self._network(records, banks, periods)

    def run(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> StrategyRun:
        """Simulate a market, and keep its balance sheets, rates, rationing and failures.

        Parameters
        ----------
        like : TemporalNetwork, optional
            A market that gives the labels of the banks and periods, and nothing else.
        seed : int, optional
            The same seed gives the same market.
        n_banks, n_periods : int, optional
            The size of the market, where there is no `like`. By default 100 banks and 1,000
            periods.

        Returns
        -------
        StrategyRun
            The tables, and the `network` that `simulate` gives for the same seed.

        Raises
        ------
        InputError
            If there are fewer than ``n_lines + 2`` banks, or the run would not fit in memory.

        Examples
        --------
        >>> run = StrategyModel().run(n_banks=50, n_periods=20, seed=1)
        >>> len(run.balance_sheets), 0 < run.outcomes()["rationing"] < 1
        (1000, True)
        """
        banks, periods = market_labels(like, n_banks, n_periods, default=DEFAULT_SIZE)
        records = self._trade(len(banks), len(periods), seed, with_banks=True)
        settings = self.reserve_ratio, self.core_threshold, self.steps_per_period
        return StrategyRun(self._network(records, banks, periods), records, *settings)

    def _trade(self, n_banks: int, n_periods: int, seed: Seed, *, with_banks: bool) -> Records:
        if n_banks < self.n_lines + 2:
            raise InputError(
                f"With n_lines={self.n_lines} the strategy model needs at least "
                f"{self.n_lines + 2} banks, so that a line has somewhere to move; got {n_banks}."
            )
        n_steps, shape = n_periods * (self.steps_per_period or 1), (n_banks, self.n_lines)
        bytes_a_bank = self.n_lines * (TRADE.itemsize + 4) + with_banks * BANK.itemsize
        require_memory(
            n_steps * n_banks * bytes_a_bank,
            f"A market of {n_banks:,} banks over {n_steps:,} steps",
            "Use fewer banks, periods or steps_per_period.",
        )
        banks = np.zeros(n_banks, BANK)
        history = np.empty((n_steps if with_banks else 0, n_banks), BANK)
        lines = np.empty((n_steps, *shape), np.int32)
        trades = np.empty(lines.size, TRADE)
        market = (banks, np.empty(shape, np.int32), np.zeros(shape, LOAN))
        n_trades = run_market(
            self._rules(), generator(seed), self.burn_in, *market, history, lines, trades
        )
        if not np.isfinite(banks["opening_assets"] + banks["cash"]).all():
            raise InputError(
                "Deposits grew beyond what a number can hold. Use a smaller shock or fewer steps."
            )
        return Records(history, lines, trades[:n_trades].copy())

    def _rules(self) -> StrategyParameters:
        if self.uniform_shock is not None:
            base, scale = self.uniform_shock[0], self.uniform_shock[1] - self.uniform_shock[0]
        else:
            base, scale = 1.0, math.sqrt(self.eta) if self.eta_is == "variance" else self.eta
        sign = -1 if self.reversed_screening else 1
        return StrategyParameters(
            beta=self.beta,
            epsilon=self.epsilon,
            quote=QUOTES.index(self.quote),
            uniform_shock=self.uniform_shock is not None,
            shock_base=base,
            shock_scale=scale,
            recovery=self.recovery,
            lender_screening=sign * self.lender_screening,
            borrower_screening=sign * self.borrower_screening,
            reserve_ratio=self.reserve_ratio,
            fire_sale_price=self.fire_sale_price,
            rate_floor=self.rate_floor,
            reference_rate=self.reference_rate,
            entrant_spread=self.entrant_spread,
        )

    def _network(
        self, records: Records, banks: tuple[Label, ...], periods: tuple[Label, ...]
    ) -> TemporalNetwork:
        steps, boundaries = self.steps_per_period or 1, np.arange(len(periods) + 1)
        if self.record == "lines":
            borrowers = np.arange(len(banks), dtype=np.int32).repeat(self.n_lines)
            return TemporalNetwork(
                banks=banks,
                periods=periods,
                offsets=boundaries * len(borrowers),
                lender=records.lines[steps - 1 :: steps].ravel(),
                borrower=np.tile(borrowers, len(periods)),
            )
        trades = records.trades
        return TemporalNetwork(
            banks=banks,
            periods=periods,
            offsets=np.searchsorted(trades["step"], boundaries * steps),
            lender=trades["lender"],
            borrower=trades["borrower"],
            amount=trades["amount"],
            ordered=True,
        )


def _shock_range(given: object) -> tuple[float, float]:
    if not isinstance(given, tuple | list | np.ndarray) or len(given) != 2:
        raise InputError(f"uniform_shock must be (low, high), such as (0.6, 1.2); got {given!r}.")
    low = require_number("The low end of uniform_shock", given[0], at_least=0)
    return low, require_number("The high end of uniform_shock", given[1], at_least=low)
