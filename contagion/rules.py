"""The rules of contagion: what share of its debts a bank fails to honour, given its loss."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..datasets._utils.arguments import require_choice
from ..datasets._utils.errors import InputError
from ..simulators.base import check_numbers

RULES = ("cascade", "debtrank", "clearing")
# A loss within this share of the capital equals it. Otherwise 0.1 + 0.2 would exceed 0.3, and who
# fails would depend on the unit of money.
TIE = 1e-12
# Rounds stop once no share grows by more than this part of itself, over the number of rounds. As
# DebtRank is concave, what is still to come is then below this part of each loss, however slowly
# it comes. The other rules have no such bound, and go on until only rounding is left.
CONCAVE_TOLERANCE = 1e-11


class Response(NamedTuple):
    """Every rule in one form, with an entry for each bank.

    The share not honoured is 0 up to a loss of `start`, and `jump + slope * (loss - origin)`
    beyond it, up to `cap`. A bank fails with a loss above `limit`.
    """

    start: np.ndarray
    origin: np.ndarray
    jump: np.ndarray
    slope: np.ndarray
    cap: np.ndarray
    limit: np.ndarray

    def share(self, loss: np.ndarray) -> np.ndarray:
        """The share of its debts that each bank does not honour after this loss."""
        rising = np.minimum(self.cap, self.jump + self.slope * (loss - self.origin))
        return np.where(loss > self.start, rising, 0.0)


@dataclass(frozen=True)
class Rule:
    """A rule with its settings, which `interbank.stress` describes."""

    name: str = "debtrank"
    lgd: float = 1.0
    alpha: float = 1.0
    beta: float = 1.0

    def __post_init__(self) -> None:
        require_choice("rule", self.name, RULES)
        share = {"at_least": 0, "at_most": 1}
        check_numbers(self, dict.fromkeys(("lgd", "alpha", "beta"), share))
        if self.has_costs and self.name != "clearing":
            raise InputError(
                'alpha and beta are the default costs of rule="clearing" (--rule clearing). '
                f"Under {self.name}, set what creditors lose with lgd= (--lgd)."
            )

    @property
    def has_costs(self) -> bool:
        return min(self.alpha, self.beta) < 1

    @property
    def tolerance(self) -> float:
        return CONCAVE_TOLERANCE if self.name == "debtrank" else 0.0

    def response(
        self,
        capital: np.ndarray,
        total_assets: np.ndarray,
        lent: np.ndarray,
        borrowed: np.ndarray,
        shock: np.ndarray,
    ) -> Response:
        """The rule for these banks. Only clearing reads their total assets."""
        limit, owes = capital + TIE * np.abs(capital), borrowed > 0
        start, origin, slope = limit, capital, np.zeros(len(capital))
        jump = cap = self.lgd * owes
        if self.name == "debtrank":
            gradual = capital > 0  # a bank with no capital passes on its first loss in full
            start, origin, jump = (np.where(gradual, 0.0, x) for x in (start, origin, jump))
            np.divide(cap, capital, out=slope, where=gradual)
        elif self.name == "clearing":
            debts = np.where(owes, np.maximum(total_assets - capital, borrowed), 1.0)
            other_assets = np.where(owes, np.maximum(total_assets - lent - shock, 0), 0.0)
            paid_at_failure = lent + shock - capital
            costs = (1 - self.alpha) * other_assets + (1 - self.beta) * paid_at_failure
            cap = 1.0 * owes
            jump, slope = cap * costs / debts, cap * self.beta / debts
        return Response(start, origin, jump, slope, cap, limit)
