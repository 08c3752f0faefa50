"""Running the trust model: the burn-in, and steps gathered into labelled periods."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from interbank.datasets.arguments import require_integer
from interbank.datasets.errors import InputError
from interbank.datasets.network import TemporalNetwork
from interbank.datasets.wording import listing
from interbank.simulators.capacity import require_memory
from interbank.simulators.model import market_labels
from interbank.simulators.seeds import Seed, generator
from interbank.simulators.trust.kernel import Rules
from interbank.simulators.trust.market import Market, require_room
from interbank.simulators.trust.period_length import PILOT_STEPS, matching_steps

if TYPE_CHECKING:
    from interbank.simulators.trust.model import TrustModel

DEFAULT_SIZE = (50, 20)
DEFAULT_STEPS = 250
DUST = 1e-12  # of the smallest bank, so that the unit of money does not matter
BYTES_PER_BANK_STEP = 24  # about a third of the banks borrow in a step, and rows are copied


class Session:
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
        rules = Rules(
            **{name: value for name, value in vars(model).items() if name in Rules._fields},
            rates_follow_trust=model.regime == "trust",
            dust=DUST * float(sizes.min()),
        )
        self.market = Market(sizes, model.theta, rules, rng)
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
            np.concatenate([part[name] for part in parts])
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
