"""What sets a scenario off: banks named as failed, and losses on other assets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import require_choice, require_number, several
from ..datasets._utils.errors import InputError, unknown
from ..datasets._utils.notices import DataWarning, Notice, warn
from ..datasets._utils.pseudonym_key import pseudonym_of
from ..datasets.joins import named, near_matches
from ..datasets.labels import Label
from ..datasets.units import NO_UNIT, Unit
from .accounts import TABLES, Accounts, ByBank
from .claims import Claims
from .exposures import Exposures
from .systems import SLACK, BankingSystem

Losses: TypeAlias = float | ByBank
SHOCK_KINDS = {
    "amounts": "",
    "shares": "other assets",
    "shares_of_total_assets": "total assets",
    "shares_of_capital": "capital",
}
"""What the numbers of a shock may be, and what each is a share of."""
SAY_WHICH = (
    'Say what they are with shock_as= (--shock-as): "amounts", "shares" of other assets, '
    '"shares_of_total_assets" or "shares_of_capital".'
)
SMALL_LOSS = 0.1  # of capital
MEANT_FOR_ALL = 0.75  # a table that has this share of the banks probably lost the rest by mistake


@dataclass(frozen=True, eq=False)
class Shock:
    """The codes of the named banks, and each bank's loss in each period.

    Attributes:
        kind: what the `sizes` are, a key of `SHOCK_KINDS`.
        is_stated: whether the user said so.
    """

    banks: pd.Index
    named: np.ndarray
    sizes: dict[Label, np.ndarray]
    kind: str = "amounts"
    is_stated: bool = True

    @classmethod
    def of(
        cls,
        fail: Label | Iterable[Label] | None,
        shock: Losses | None,
        kind: str | None,
        exposures: Exposures,
        unit: Unit = NO_UNIT,
    ) -> "Shock":
        """From the arguments of `interbank.stress`. `unit` is that of the banks' capital."""
        banks, periods = pd.Index([str(bank) for bank in exposures.banks]), exposures.periods
        labels = [] if fail is None else [pseudonym_of(label) for label in several(fail)]
        failed = np.unique(_codes(labels, banks))
        if kind is not None:
            require_choice("shock_as", kind, SHOCK_KINDS)
        if shock is None or (isinstance(shock, pd.Series | Mapping) and not len(shock)):
            return cls(banks, failed, dict.fromkeys(periods, np.zeros(len(banks))))
        if isinstance(shock, Real):
            if (kind := kind or "shares") == "amounts":
                size = require_number("shock", shock, at_least=0)
            else:
                name = f"shock, a share of {SHOCK_KINDS[kind]} such as 0.02 for 2%,"
                size = require_number(name, shock, at_least=0, at_most=1)
            return cls(banks, failed, dict.fromkeys(periods, np.full(len(banks), size)), kind)
        losses = Accounts.of_figure(shock, "shock")
        if kind in (None, "amounts"):
            if losses.in_per_cent:
                raise InputError(f"The losses are in per cent, so they are no amounts. {SAY_WHICH}")
            losses = losses.in_unit(exposures.unit.filled_from(unit), "the loans and capital")
        tables = zip(periods, losses.match(periods, lasting=False), strict=True)
        is_table = isinstance(shock, TABLES)
        sizes = {period: _sizes(table["shock"], banks, kind, is_table) for period, table in tables}
        return cls(banks, failed, sizes, kind or "amounts", kind is not None)

    @property
    def needs_total_assets(self) -> bool:
        is_sized = self.kind in ("shares", "shares_of_total_assets")
        return is_sized and any(sizes.any() for sizes in self.sizes.values())

    def direct_losses(self, system: BankingSystem, claims: Claims) -> np.ndarray:
        """What each bank loses on its other assets."""
        bases = {
            "amounts": system.kept,
            "shares": system.banks.total_assets - claims.lent,
            "shares_of_total_assets": system.banks.total_assets,
            "shares_of_capital": system.banks.capital,
        }
        return self.sizes[system.period] * np.fmax(bases[self.kind], 0.0, dtype=float)

    def check(self, system: BankingSystem) -> None:
        """Refuse a scenario that lost its failed bank, and warn of losses that look wrong."""
        if len(gone := self.named[system.dropped[self.named]]):
            raise InputError(
                f"The scenario needs {named(self.banks[gone])}, which was left out of period "
                f'{system.period} for want of figures. Give them, or use missing="keep" '
                "(--missing keep)."
            )
        direct, banks = self.direct_losses(system, system.claims[0]), system.banks
        struck = banks.known & (direct > 0)
        other_assets = banks.total_assets * (1 + SLACK) - system.claims[0].lent
        if len(beyond := self.banks[struck & (direct > other_assets)]):
            text = (
                f"The shock exceeds all the other assets of {named(beyond)}. It was used as given: "
                "check its unit."
            )
            warn(Notice(text, DataWarning, "shock_exceeds_assets", about=beyond))
        is_small = direct < np.minimum(1, SMALL_LOSS * banks.capital)
        if not self.is_stated and struck.any() and is_small[struck].all():
            text = (
                "The losses by bank were taken as amounts of money, but all are small and under 1, "
                f"as shares would be. {SAY_WHICH}"
            )
            warn(Notice(text, DataWarning, "shock_may_be_shares"))


def _codes(labels: list[str], banks: pd.Index) -> np.ndarray:
    codes = banks.get_indexer(pd.Index(labels)).astype(np.int64)
    if (codes < 0).any():
        raise unknown("bank", labels[codes.argmin()], banks)
    return codes


def _sizes(losses: pd.Series, banks: pd.Index, kind: str | None, is_table: bool) -> np.ndarray:
    """Each bank's figure, or 0. Only a table, written for a whole system, may have other banks."""
    if len(bad := losses.index[~(losses >= 0)]):
        raise InputError(
            f"shock must give losses as numbers of at least 0, but does not for {named(bad)}."
        )
    if kind in ("shares", "shares_of_total_assets") and len(bad := losses.index[losses > 1]):
        raise InputError(
            f"shock is over 1 for {named(bad)}, so it is no share of assets. Write 2% as 0.02, or "
            "put % in the column's name."
        )
    others, spared = losses.index.difference(banks), banks.difference(losses.index)
    if not is_table or len(others) == len(losses):
        _codes(list(others), banks)
    said = []
    if len(others):
        said.append(f"The network lacks {named(others, 4)}, whose losses were left out.")
    if is_table and 0 < len(spared) <= (1 - MEANT_FOR_ALL) * len(banks):
        said.append(f"The shock has no row for {named(spared, 4)}, so no direct loss was counted.")
    if said:
        text = " ".join(said) + near_matches(banks, losses.index)
        warn(Notice(text, DataWarning, "shock_not_matched", about=[*others, *spared]))
    return losses.reindex(banks, fill_value=0.0).to_numpy()
