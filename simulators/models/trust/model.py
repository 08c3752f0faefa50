"""An interbank market in which borrowers turn to the lenders they trust (Lux, 2014)."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_choice, require_integer, require_number
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ModelWarning, Notice, warn
from ....datasets._utils.words import listing
from ....datasets.balance_sheets import BalanceSheets, known_figure
from ....datasets.labels import Label, as_label, first_repeated
from ....datasets.network import TemporalNetwork
from ...base import check_integers, check_numbers, market_labels
from ...capacity import require_memory
from ...parallel.seeds import Seed, generator
from .kernel import TrustParameters
from .market import TrustMarket, require_room
from .period_length import PILOT_STEPS, matching_steps
from .run import TrustRun, closing_state, tabulate

BOUNDS: dict[str, dict[str, Any]] = {
    "beta": {"at_least": 0, "at_most": 1},
    "sigma": {"at_least": 0, "at_most": 1},
    "theta": {"at_least": 0, "at_most": 1},
    "gamma": {"at_least": 0, "below": 1},
    "mu": {"at_least": 0, "below": 1},
    "min_size": {"above": 0},
    "max_size": {"above": 0},
    "trust_up": {"at_least": 0},
    "trust_down": {"at_least": 0, "at_most": 1},
    "r0": {"at_least": 0, "below": 1},
    "r1": {"at_least": 0, "below": 1},
}


DEFAULT_SIZE = (50, 20)
DEFAULT_STEPS = 250
DUST = 1e-12  # of the smallest bank, so that the unit of money does not matter
BYTES_PER_BANK_STEP = 24  # about a third of the banks borrow in a step, and rows are copied


@dataclass(frozen=True, kw_only=True)
class TrustModel:
    """Banks hit by deposit outflows borrow from the most trusted bank that can spare the sum.

    Trust rises with each loan and falls with each refusal. Large banks refuse least, and become
    the core of the network.

    Parameters
    ----------
    tau : float or "uniform", default 1.2
        The tail exponent of bank sizes. Lower is more unequal, and "uniform" gives equal sizes.
    beta : float, default 0.5
        The share of the gap to their target that deposits close in a step.
    sigma : float, default 0.025
        The standard deviation of a step's deposit shock, as a share of deposits.
    min_size, max_size : float, default 5 and 200
        The bounds of the drawn sizes.
    sizes : mapping, BalanceSheets or sequence, optional
        Sizes to use in place of drawn ones, by bank. A sequence is for banks numbered from 0. `tau`
        then has no effect.
    theta, gamma : float, default 0.9 and 0.08
        External assets and equity at the start, as shares of size.
    mu : float, default 0.04
        The liquidity floor, as a share of total assets.
    trust_up, trust_down : float, default 0.1
        The relative change of trust after a loan and after a refusal.
    r0 : float, default 0
        The rate on liquidity, and of dividends on equity, in each step.
    r1 : float, default 0
        The interbank rate in each step, in the flat regime.
    regime : {"flat", "trust"}, default "flat"
        Under "trust" the interbank rate is ``r0 * (2 - trust)``.
    burn_in : int, default 5000
        The steps before the first period.
    steps_per_period : int, optional
        By default 250. With `like`, the default makes a period as busy as the data's: it has as
        many trades or, where the data does not count trades, as many links.
    record : {"loans", "balances"}, default "loans"
        "loans" gives a trade for each loan granted. "balances" gives a row for each pair that had a
        debt in the period, with the mean debt as its amount.

    Raises
    ------
    InputError
        If a parameter is out of its range.

    References
    ----------
    Lux (2014), Emergence of a core-periphery structure in a simple dynamic model of the interbank
    market, FinMaP Working Paper 3.

    Examples
    --------
    >>> import interbank as ib
    >>> ib.TrustModel(tau=2.0).simulate(n_banks=30, n_periods=4, seed=1).n_periods
    4
    """

    tau: float | str = 1.2
    beta: float = 0.5
    sigma: float = 0.025
    min_size: float = 5.0
    max_size: float = 200.0
    sizes: Mapping[Label, float] | BalanceSheets | Sequence[float] | np.ndarray | None = None
    theta: float = 0.9
    gamma: float = 0.08
    mu: float = 0.04
    trust_up: float = 0.1
    trust_down: float = 0.1
    r0: float = 0.0
    r1: float = 0.0
    regime: str = "flat"
    burn_in: int = 5000
    steps_per_period: int | None = None
    record: str = "loans"

    def __post_init__(self) -> None:
        if isinstance(self.tau, str):
            if self.tau != "uniform":
                raise InputError(f'tau must be a number above 0, or "uniform"; got {self.tau!r}.')
        else:
            check_numbers(self, {"tau": {"above": 0}})
        check_numbers(self, BOUNDS)
        require_number("max_size", self.max_size, at_least=self.min_size)
        require_choice("regime", self.regime, ("flat", "trust"))
        require_choice("record", self.record, ("loans", "balances"))
        if self.regime == "trust" and self.r0 == 0:
            raise InputError('regime="trust" charges r0 * (2 - trust), so give r0 above 0.')
        check_integers(self, {"burn_in": {}, "steps_per_period": {"at_least": 1}})
        if self.sizes is not None:
            vars(self)["sizes"] = _sizes_by_bank(self.sizes)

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
            A market whose banks and periods the simulation takes, and whose level of activity sets
            the length of a period.
        seed : int, optional
            The same seed gives the same market.
        n_banks, n_periods : int, optional
            The size of the market, where there is no `like`. By default 50 banks and 20 periods.

        Returns
        -------
        TemporalNetwork
            The loans, or the mean balances, in the unit of the banks' sizes.

        Raises
        ------
        InputError
            If `sizes` lacks a bank, or the market would not fit in memory.

        Examples
        --------
        >>> TrustModel().simulate(n_banks=30, n_periods=2, seed=1).n_banks
        30
        """
        return TrustSimulation(self, like, seed, n_banks, n_periods).all_periods()

    def run(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TrustRun:
        """Simulate a market, and keep its balance sheets, rates, rationing and trust.

        Parameters
        ----------
        like : TemporalNetwork, optional
            A market whose banks and periods the simulation takes, and whose level of activity sets
            the length of a period.
        seed : int, optional
            The same seed gives the same market.
        n_banks, n_periods : int, optional
            The size of the market, where there is no `like`. By default 50 banks and 20 periods.

        Returns
        -------
        TrustRun
            The tables, and the `network` that `simulate` gives for the same seed.

        Raises
        ------
        InputError
            If `sizes` lacks a bank, or the market would not fit in memory.

        Warns
        -----
        ModelWarning
            If a bank's equity turns negative, since no bank fails in this model.

        Examples
        --------
        >>> run = TrustModel().run(n_banks=30, n_periods=2, seed=1)
        >>> len(run.balance_sheets), run.steps_per_period
        (60, 250)
        """
        simulation = TrustSimulation(self, like, seed, n_banks, n_periods)
        rows, states = [], [closing_state(simulation.market)]
        for _ in simulation.periods:
            rows.append(simulation.next_period())
            states.append(closing_state(simulation.market))
        run = tabulate(
            simulation.network(rows), simulation.market, states, simulation.code, simulation.steps
        )
        if (insolvent := run.market["insolvent"]).any():
            warn(
                Notice(
                    "Some banks have negative equity from period "
                    f"{simulation.periods[insolvent.ne(0).argmax()]} on. Banks never fail in the "
                    "trust model, so the run means little from there. Shorten it or lower the "
                    "rates.",
                    ModelWarning,
                    "negative_equity",
                ),
            )
        return run


def _sizes_by_bank(sizes: Any) -> dict[Label, float]:
    """Given sizes as a dict, so that they meet their banks by label and never by position."""
    if isinstance(sizes, BalanceSheets):
        pairs = list(zip(sizes.banks, known_figure(sizes, "total_assets"), strict=True))
    elif hasattr(sizes, "items"):
        pairs = list(sizes.items())
    elif isinstance(sizes, list | tuple) or np.ndim(sizes) == 1:
        pairs = list(enumerate(sizes))
    else:
        raise InputError(
            "sizes must be a mapping from bank to size, BalanceSheets or a sequence; "
            f"got {type(sizes).__name__}."
        )
    if len(pairs) < 2 or first_repeated(bank for bank, _ in pairs) is not None:
        raise InputError("sizes must hold at least 2 banks, each of them once.")
    return {
        as_label(bank): require_number(f"The size of bank {bank}", size, above=0)
        for bank, size in pairs
    }


class TrustSimulation:
    """A market after its burn-in, with the labels under which it is recorded."""

    def __init__(
        self,
        model: TrustModel,
        like: TemporalNetwork | None,
        seed: Seed,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> None:
        self.model, rng = model, generator(seed)
        self.banks, self.periods = market_labels(like, n_banks, n_periods, default=DEFAULT_SIZE)
        if isinstance(model.sizes, Mapping) and like is None:
            if n_banks not in (None, len(model.sizes)):
                raise InputError(f"sizes holds {len(model.sizes)} banks: leave n_banks out.")
            self.banks = tuple(model.sizes)
        require_integer("The number of banks", len(self.banks), at_least=2)
        require_room(len(self.banks))
        sizes, self.code = self._line_up(rng)
        rules = TrustParameters(
            **{
                name: value
                for name, value in vars(model).items()
                if name in TrustParameters._fields
            },
            rates_follow_trust=model.regime == "trust",
            dust=DUST * float(sizes.min()),
        )
        self.market = TrustMarket(sizes, model.theta, rules, rng)
        self.steps = self._burn_in(like)
        if model.record == "loans":
            n_steps = self.steps * len(self.periods)
            require_memory(
                BYTES_PER_BANK_STEP * len(self.banks) * n_steps,
                f"Recording the loans of {len(self.banks):,} banks over {n_steps:,} steps",
                'Lower steps_per_period, or use record="balances".',
            )

    def _line_up(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The size and the code of the bank that takes each turn."""
        model, n_banks = self.model, len(self.banks)
        # Early turns meet other conditions than late ones, so the order must not follow the data's.
        code = rng.permutation(n_banks).astype(np.int32)
        if isinstance(model.sizes, Mapping):
            given = {str(bank): size for bank, size in model.sizes.items()}
            if missing := [bank for bank in self.banks if str(bank) not in given]:
                raise InputError(
                    f"sizes has no entry for bank {listing(missing)}. "
                    "Give a mapping from every bank's label to its size."
                )
            return np.array([given[str(self.banks[k])] for k in code]), code
        if isinstance(model.tau, str):
            return np.full(n_banks, model.min_size), code
        # The inverse of the truncated Pareto distribution, in a form that is exact for a small tau.
        mass = -math.expm1(model.tau * math.log(model.min_size / model.max_size))
        return model.min_size * np.exp(-np.log1p(-mass * rng.random(n_banks)) / model.tau), code

    def _burn_in(self, like: TemporalNetwork | None) -> int:
        """Run the burn-in, and return the steps in a period."""
        model, market = self.model, self.market
        if model.steps_per_period is not None or like is None or not len(like.lender):
            market.skip(model.burn_in)
            return model.steps_per_period or DEFAULT_STEPS
        if model.burn_in >= PILOT_STEPS:
            market.skip(model.burn_in - PILOT_STEPS)
            pilot = market.loans(PILOT_STEPS)
        else:
            market.skip(model.burn_in)
            pilot = copy.deepcopy(market).loans(PILOT_STEPS)
        return matching_steps(pilot, like)

    def all_periods(self) -> TemporalNetwork:
        """Run to the end, without a pause between the periods where none is needed."""
        if self.model.record == "balances":
            return self.network([self.next_period() for _ in self.periods])
        loans = self.market.loans(self.steps * len(self.periods))
        starts = self.steps * np.arange(len(self.periods) + 1)
        return self.network([loans], np.searchsorted(loans["step"], starts))

    def next_period(self) -> dict[str, np.ndarray]:
        """Run one period, and return its rows."""
        record = self.market.loans if self.model.record == "loans" else self.market.balances
        return record(self.steps)

    def network(
        self, parts: list[dict[str, np.ndarray]], offsets: np.ndarray | None = None
    ) -> TemporalNetwork:
        """The rows as a network. Without `offsets`, each part is a period."""
        lender, borrower, amount = (
            parts[0][name] if len(parts) == 1 else np.concatenate([part[name] for part in parts])
            for name in ("lender", "borrower", "amount")
        )
        if offsets is None:
            offsets = np.cumsum([0, *(len(part["amount"]) for part in parts)])
        return TemporalNetwork(
            banks=self.banks,
            periods=self.periods,
            offsets=offsets,
            lender=self.code[lender],
            borrower=self.code[borrower],
            amount=amount,
            ordered=self.model.record == "loans",
            notes=(
                f"Simulated by the trust model: {self.steps:,} steps a period, "
                f"after a burn-in of {self.model.burn_in:,}.",
            ),
        )
