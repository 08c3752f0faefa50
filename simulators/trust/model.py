"""An interbank market in which borrowers turn to the lenders they trust (Lux, 2014)."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from interbank.datasets.arguments import require_choice, require_number
from interbank.datasets.balance_sheets import BalanceSheets
from interbank.datasets.errors import InputError, InterbankWarning
from interbank.datasets.labels import Label, as_label, first_repeated
from interbank.datasets.network import TemporalNetwork
from interbank.simulators.model import check_integers, check_numbers
from interbank.simulators.seeds import Seed
from interbank.simulators.trust.run import TrustRun, closing_state, tabulate
from interbank.simulators.trust.session import Session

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


@dataclass(frozen=True, kw_only=True)
class TrustModel:
    """Banks hit by deposit outflows borrow from the most trusted bank that can spare the sum.

    Trust rises with each loan and falls with each refusal. Large banks refuse least, and become
    the core of the network.

    Attributes:
        tau: the tail exponent of bank sizes. Lower is more unequal; "uniform" is equal sizes.
        beta: the share of the gap to their target that deposits close in a step.
        sigma: the standard deviation of a step's deposit shock, as a share of deposits.
        min_size, max_size: the bounds of the drawn sizes.
        sizes: sizes to use in place of drawn ones: a mapping from bank to size, `BalanceSheets`,
            or a sequence for banks numbered from 0. Then `tau` has no effect.
        theta, gamma: external assets and equity at the start, as shares of size.
        mu: the liquidity floor, as a share of total assets.
        trust_up, trust_down: the relative change of trust after a loan and after a refusal.
        r0: the rate on liquidity, and of dividends on equity, in each step.
        r1: the interbank rate in each step, in the flat regime.
        regime: "flat", or "trust", where the interbank rate is `r0 * (2 - trust)`.
        burn_in: the steps before the first period.
        steps_per_period: None makes a period as busy as those of `like`: as many trades on
            average or, where the data does not count trades, as many links (in at most 1,000
            steps). Without `like` it is 250.
        record: "loans", a trade for each loan granted, or "balances", a row for each pair that
            had a debt in the period, whose amount is the mean debt over the steps.

    >>> TrustModel(tau=2.0).simulate(n_banks=30, n_periods=4, seed=1).n_periods
    4

    Reference: Lux (2014), Emergence of a core-periphery structure in a simple dynamic model of
    the interbank market, FinMaP Working Paper 3.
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
        """The network, on the banks and periods of `like`, or else of 50 banks in 20 periods."""
        return Session(self, like, seed, n_banks, n_periods).all_periods()

    def run(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TrustRun:
        """The network of `simulate`, with balance sheets, rates, rationing and trust.

        >>> run = TrustModel().run(n_banks=30, n_periods=2, seed=1)
        >>> run.balance_sheets.shape[0], run.steps_per_period
        (60, 250)
        """
        session = Session(self, like, seed, n_banks, n_periods)
        rows, states = [], [closing_state(session.market)]
        for _ in session.periods:
            rows.append(session.next_period())
            states.append(closing_state(session.market))
        run = tabulate(session.network(rows), session.market, states, session.code, session.steps)
        if (insolvent := run.market["insolvent"]).any():
            warnings.warn(
                f"Some banks have negative equity from period "
                f"{session.periods[insolvent.ne(0).argmax()]} on. Banks never fail in the trust "
                "model, so the run means little from there. Shorten it or lower the rates.",
                InterbankWarning,
                stacklevel=2,
            )
        return run


def _sizes_by_bank(sizes: Any) -> dict[Label, float]:
    """Given sizes as a dict, so that they meet their banks by label and never by position."""
    if isinstance(sizes, BalanceSheets):
        pairs = list(zip(sizes.banks, sizes.total_assets, strict=True))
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
