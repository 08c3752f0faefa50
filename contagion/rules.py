"""The rules of contagion: what share of its debts a bank fails to honour, given its loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import require_choice, require_number
from ..datasets._utils.errors import InputError
from ..datasets.labels import Label
from .accounts import Accounts, ByBank

RULES = ("cascade", "debtrank", "clearing")
# A loss within this share of the capital equals it. Otherwise 0.1 + 0.2 would exceed 0.3, and who
# fails would depend on the unit of money.
TIE = 1e-12
# Rounds stop once no share grows by more than this part of itself, over the number of rounds. As
# DebtRank is concave, what is still to come is then below this part of each loss, however slowly
# it comes. The other rules have no such bound, and go on until only rounding is left.
CONCAVE_TOLERANCE = 1e-11


class Banks(NamedTuple):
    """What the rules need to know of each bank. One that is not `known` has zeros, but for `lgd`.

    `buffer` is the capital above the minimum, and `lgd` what its creditors lose if it fails.
    """

    capital: np.ndarray
    total_assets: np.ndarray
    buffer: np.ndarray
    lgd: np.ndarray
    known: np.ndarray

    @property
    def limit(self) -> np.ndarray:
        """The largest loss that each bank survives."""
        return np.where(self.known, self.buffer + TIE * np.abs(self.capital), np.inf)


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
    lgd: float | Accounts = 1.0
    alpha: float = 1.0
    beta: float = 1.0
    minimum: float = 0.0

    @classmethod
    def of(
        cls, name: str, lgd: float | ByBank, alpha: float, beta: float, minimum: float
    ) -> "Rule":
        """From the arguments of `interbank.stress`."""
        return cls(
            name,
            _share("lgd", lgd) if isinstance(lgd, Real) else Accounts.of_figure(lgd, "lgd"),
            _share("alpha", alpha),
            _share("beta", beta),
            _share("minimum, a share of total assets such as 0.03 for 3%,", minimum),
        )

    def __post_init__(self) -> None:
        require_choice("rule", self.name, RULES)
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

    @property
    def banks_with_lgd(self) -> tuple[Label, ...]:
        """Those that were given their own, or none if all have the same."""
        return self.lgd.banks if isinstance(self.lgd, Accounts) else ()

    def lgd_by_period(self, banks: pd.Index, periods: Sequence[Label]) -> list[np.ndarray]:
        """That of each bank, or NaN."""
        if not isinstance(self.lgd, Accounts):
            return [np.full(len(banks), self.lgd)] * len(periods)
        return [table["lgd"].reindex(banks).to_numpy() for table in self.lgd.match(periods)]

    def response(
        self, banks: Banks, lent: np.ndarray, borrowed: np.ndarray, shock: np.ndarray
    ) -> Response:
        """The rule for these banks."""
        capital, total_assets, buffer, lgd, _ = banks
        limit, owes = banks.limit, borrowed > 0
        start, origin, slope = limit, capital, np.zeros(len(capital))
        jump = cap = lgd * owes
        if self.name == "debtrank":
            gradual = buffer > 0  # a bank with nothing to spare passes on its first loss in full
            start, origin, jump = (np.where(gradual, 0.0, x) for x in (start, origin, jump))
            np.divide(cap, buffer, out=slope, where=gradual)
        elif self.name == "clearing":
            debts = np.where(owes, np.maximum(total_assets - capital, borrowed), 1.0)
            other_assets = np.where(owes, np.maximum(total_assets - lent - shock, 0), 0.0)
            paid_at_failure = lent + shock - capital
            costs = (1 - self.alpha) * other_assets + (1 - self.beta) * paid_at_failure
            cap = 1.0 * owes
            jump, slope = cap * costs / debts, cap * self.beta / debts
            # A bank under the minimum still pays in full while its capital covers the costs.
            covered = (
                capital - costs / self.beta if self.beta else np.where(costs > 0, limit, np.inf)
            )
            start = np.where(buffer < capital, np.maximum(limit, covered), limit)
        return Response(start, origin, jump, slope, cap, limit)


def _share(name: str, value: Any) -> float:
    return require_number(name, value, at_least=0, at_most=1)
