"""What sets a scenario off: banks named as failed, and losses on other assets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import require_number, several
from ..datasets._utils.errors import InputError, unknown
from ..datasets.labels import Label
from .accounts import Accounts, named
from .claims import Claims
from .exposures import warn
from .markets import SLACK, Market

Losses: TypeAlias = float | pd.Series | Mapping[Any, float]


@dataclass(frozen=True, eq=False)
class Shock:
    """The codes of the named banks, a share of other assets, and amounts by period and bank."""

    banks: pd.Index
    named: np.ndarray
    share: float
    amounts: dict[Label, np.ndarray]

    @classmethod
    def of(
        cls,
        fail: Label | Iterable[Label] | None,
        shock: Losses | None,
        banks: Sequence[Label],
        periods: Sequence[Label],
    ) -> "Shock":
        """From the arguments of `interbank.stress`."""
        index = pd.Index([str(bank) for bank in banks])
        labels = [] if fail is None else [str(label) for label in several(fail)]
        share, amounts = 0.0, dict.fromkeys(periods, np.zeros(len(index)))
        if isinstance(shock, pd.Series | Mapping):
            amounts = _amounts(shock, index, periods) if len(shock) else amounts
        elif shock is not None:
            name = "shock, a share of other assets such as 0.02 for 2%,"
            share = require_number(name, shock, at_least=0, at_most=1)
        return cls(index, np.unique(_codes(labels, index)), share, amounts)

    def direct_losses(self, market: Market, claims: Claims) -> np.ndarray:
        """What each bank loses on its other assets."""
        if self.share:
            return self.share * np.maximum(market.total_assets - claims.lent, 0)
        return self.amounts[market.period] * market.kept

    def check(self, market: Market) -> None:
        """Refuse a scenario that lost its failed bank, and warn of a loss that cannot be."""
        if len(gone := self.named[market.dropped[self.named]]):
            raise InputError(
                f"The scenario needs {named(self.banks[gone])}, which was left out of period "
                f"{market.period} for want of figures. Give them, or leave that period out with "
                "exclude_periods= (--exclude-period)."
            )
        direct, size = self.amounts[market.period], market.total_assets
        other_assets = size * (1 + SLACK) - market.claims[0].lent
        if (beyond := market.kept & (direct > 0) & (direct > other_assets)).any():
            warn(
                f"The shock exceeds all the other assets of {named(self.banks[beyond])}. It was "
                "used as given: check its unit."
            )


def _codes(labels: list[str], banks: pd.Index) -> np.ndarray:
    codes = banks.get_indexer(pd.Index(labels)).astype(np.int64)
    if (codes < 0).any():
        raise unknown("bank", labels[codes.argmin()], banks)
    return codes


def _amounts(
    given: pd.Series | Mapping[Any, float], banks: pd.Index, periods: Sequence[Label]
) -> dict[Label, np.ndarray]:
    amounts = {}
    for period, table in zip(periods, Accounts.of(given, "shock").match(periods)[0], strict=True):
        losses = table["capital"]
        if (bad := ~(losses >= 0)).any():
            raise InputError(
                f"shock must give losses as numbers of at least 0, but does not for "
                f"{named(losses.index[bad])}."
            )
        amounts[period] = np.zeros(len(banks))
        amounts[period][_codes(list(losses.index), banks)] = losses
    return amounts
