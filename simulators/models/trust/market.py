"""The state of a trust market."""

import numpy as np

from ....datasets._utils.errors import InputError
from ...capacity import require_memory
from .kernel import BANK, LOAN, TrustParameters, advance

BYTES_PER_PAIR = 64  # trust, debts, balances, two lists of banks, and room for one step's loans
LOANS_PER_CALL = 2**16  # keeps each call of the kernel short, so that Ctrl-C is heard
PAIR_STEPS_PER_CALL = 2**30


def require_room(n_banks: int) -> None:
    """Refuse a market whose tables of pairs cannot be held."""
    require_memory(
        BYTES_PER_PAIR * n_banks**2,
        f"The trust model is quadratic in banks, since each trusts every other: {n_banks:,} banks",
        "Use fewer banks, for example with net.select(banks=...).",
    )


class TrustMarket:
    """Banks, their trust and their debts. They take their turns in the order of `sizes`."""

    def __init__(
        self, sizes: np.ndarray, theta: float, rules: TrustParameters, rng: np.random.Generator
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
        self._loans = np.empty(n_banks**2 + LOANS_PER_CALL, LOAN)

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
            stop = min(n_steps, step + 1 + PAIR_STEPS_PER_CALL // self.debt.size)
            step, count = advance(*state, balances, self._loans, self.rules, self.rng, step, stop)
            for name, parts in (kept or {}).items():
                parts.append(self._loans[name][:count].copy())
        if not np.isfinite(self.banks["liquidity"]).all():
            raise InputError(
                "The trust model's balance sheets grew without bound. Lower sigma, r0 or r1."
            )
