"""The state of a trust market, and the length of a period that suits observed data."""

import numpy as np

from interbank.datasets.errors import InputError
from interbank.datasets.network import TemporalNetwork
from interbank.simulators.capacity import require_memory
from interbank.simulators.trust_kernel import BANK, LOAN, Rules, advance

BYTES_A_PAIR = 64  # trust, debts, balances, two lists of banks, and room for one step's loans
LOANS_A_CALL = 2**16  # keeps each call of the kernel short, so that Ctrl-C is heard
PAIR_STEPS_A_CALL = 2**30
PILOT_STEPS = 1000
COUNTED_TRADES_A_LINK = 1.5  # a table of exposures may well repeat a few of its pairs
MOST_STEPS_A_TRADE = 50  # in steps of one bank; bounds the cost where the model hardly lends


def require_room(n_banks: int) -> None:
    """Refuse a market whose tables of pairs cannot be held."""
    require_memory(
        BYTES_A_PAIR * n_banks**2,
        f"The trust model is quadratic in banks, since each trusts every other: {n_banks:,} banks",
        "Use fewer banks, for example with net.select(banks=...).",
    )


class Market:
    """Banks, their trust and their debts. They take their turns in the order of `sizes`."""

    def __init__(
        self, sizes: np.ndarray, theta: float, rules: Rules, rng: np.random.Generator
    ) -> None:
        n_banks = len(sizes)
        self.rules, self.rng, self.sizes = rules, rng, sizes
        self.banks = np.zeros(n_banks, BANK)
        self.banks["external"] = theta * sizes
        self.banks["liquidity"] = (1 - theta) * sizes
        self.banks["deposits"] = (1 - rules.gamma) * sizes
        self.banks["equity"] = self.banks["first_equity"] = rules.gamma * sizes
        self.trust = rng.random((n_banks, n_banks))
        np.fill_diagonal(self.trust, np.nan)  # which sorts last, so no bank is its own contact
        self.contacts = np.argsort(-self.trust, axis=1)[:, :-1].astype(np.int32)
        self.debt = np.zeros((n_banks, n_banks))
        self._creditors = np.empty((n_banks, n_banks), np.int32)
        self._loans = np.empty(n_banks**2 + LOANS_A_CALL, LOAN)

    def skip(self, n_steps: int) -> None:
        """Run without keeping the loans."""
        self._advance(n_steps, np.empty((0, 0)), None)

    def loans(self, n_steps: int) -> dict[str, np.ndarray]:
        """Run, and return the step (from 0), lender, borrower and amount of each loan granted."""
        kept: dict[str, list[np.ndarray]] = {name: [] for name in LOAN.names or ()}
        self._advance(n_steps, np.empty((0, 0)), kept)
        return {name: np.concatenate(parts) for name, parts in kept.items()}

    def balances(self, n_steps: int) -> dict[str, np.ndarray]:
        """Run, and return the lender, borrower and mean closing debt of each pair that had any."""
        total = np.zeros_like(self.debt)
        self._advance(n_steps, total, None)
        pairs = np.flatnonzero(total > 0)
        borrower, lender = np.divmod(pairs, len(total))
        return {"lender": lender, "borrower": borrower, "amount": total.ravel()[pairs] / n_steps}

    def _advance(
        self, n_steps: int, balances: np.ndarray, kept: dict[str, list[np.ndarray]] | None
    ) -> None:
        state = (self.banks, self.trust, self.contacts, self.debt, self._creditors)
        step = 0
        while step < n_steps:
            stop = min(n_steps, step + 1 + PAIR_STEPS_A_CALL // self.debt.size)
            step, count = advance(*state, balances, self._loans, self.rules, self.rng, step, stop)
            for name, parts in (kept or {}).items():
                parts.append(self._loans[name][:count].copy())
        if not np.isfinite(self.banks["liquidity"]).all():
            raise InputError(
                "The trust model's balance sheets grew without bound. Lower sigma, r0 or r1."
            )


def counts_trades(net: TemporalNetwork) -> bool:
    """Whether the data tells how often pairs traded, or only that they did."""
    return net.n_trades >= COUNTED_TRADES_A_LINK * len(net.links.lender)


def matching_steps(pilot: dict[str, np.ndarray], like: TemporalNetwork) -> int:
    """The steps in which a market that made the `pilot` loans is as busy as a period of `like`."""
    if counts_trades(like):
        loans_a_step = max(len(pilot["step"]) / PILOT_STEPS, like.n_banks / MOST_STEPS_A_TRADE)
        return max(1, round(like.n_trades / like.n_periods / loans_a_step))
    latest = np.full(like.n_banks**2, -1, np.int32)
    pair = pilot["lender"].astype(np.int64) * like.n_banks + pilot["borrower"]
    np.maximum.at(latest, pair, pilot["step"].astype(np.int32))
    links_within = np.bincount(latest[latest >= 0], minlength=PILOT_STEPS)[::-1].cumsum()
    wanted = len(like.links.lender) / like.n_periods
    return min(PILOT_STEPS, 1 + int(np.searchsorted(links_within, wanted)))
