"""What is known of each bank besides its links, matched to a network's banks and periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..datasets._utils.errors import InputError
from ..datasets._utils.words import listing
from ..datasets.balance_sheets import FIGURES, BalanceSheets
from ..datasets.labels import Label, as_label

Capital: TypeAlias = BalanceSheets | pd.Series | pd.DataFrame | Mapping[Any, float]


@dataclass(frozen=True, eq=False)
class Accounts:
    """Balance sheets in one form, whichever way they were given.

    Attributes:
        tables: for each period, or under None for all, `FIGURES` by the bank's label as text.
            NaN stands for a figure that is not known.
    """

    banks: tuple[Label, ...]
    tables: dict[Label | None, pd.DataFrame]

    @classmethod
    def of(cls, given: Capital, name: str = "capital") -> "Accounts":
        """From balance sheets, a table like theirs, or one figure by bank or by period and bank."""
        table = _long_table(given, name)
        banks = [_label(bank) for bank in table["bank"].tolist()]
        index, values = pd.Index(list(map(str, banks))), np.full((len(FIGURES), len(banks)), np.nan)
        for figure, row in zip(FIGURES, values, strict=True):
            if figure in table:
                row[:] = pd.to_numeric(table[figure], errors="coerce").astype(float)
                if (bad := table[figure].notna().to_numpy() & ~np.isfinite(row)).any():
                    raise InputError(
                        f"{name} must hold numbers, but does not for {named(index[bad])}."
                    )
        numbers = pd.DataFrame(values.T, index, list(FIGURES))
        tables: dict[Label | None, pd.DataFrame] = {None: numbers}
        if "period" in table:
            periods = np.array([_label(period) for period in table["period"]], object)
            tables = {period: numbers[periods == period] for period in dict.fromkeys(periods)}
        for rows in tables.values():
            if rows.index.has_duplicates:
                twice = rows.index[rows.index.duplicated()].unique()
                raise InputError(
                    f"{name} has several values for {named(twice)}. Keep one for each bank, or "
                    "tell them apart by a column or an index level named period."
                )
        return cls(tuple({str(bank): bank for bank in banks}.values()), tables)

    def has(self, figure: str) -> bool:
        """Whether any bank has this figure."""
        return any(table[figure].notna().any() for table in self.tables.values())

    def match(self, periods: Sequence[Label]) -> tuple[list[pd.DataFrame], list[str]]:
        """The table for each of a network's periods, and notes on how they were matched."""
        found = [self._period_within(period) for period in periods]
        if len(self.tables) == 1 and all(key is None for key in found):
            ((only, table),) = self.tables.items()
            which = "The same figures" if only is None else f"The figures of {only}"
            plain = only is None and len(periods) == 1
            return [table] * len(periods), [] if plain else [f"{which} serve for every period."]
        if lacking := [period for period, key in zip(periods, found, strict=True) if key is None]:
            raise InputError(
                f"There is no capital for the period {listing(lacking)}; it is given for "
                f"{listing(self.tables)}. Label the periods alike, or leave some out with "
                "exclude_periods= (--exclude-period)."
            )
        return [self.tables[key] for key in found], []

    def _period_within(self, period: Label) -> Label | None:
        """The same label, or else the last reporting date that falls in the period."""
        keys = {str(key): key for key in self.tables if key is not None}
        if str(period) in keys or (span := _span(period)) is None:
            return keys.get(str(period))
        inside = {
            own.end_time: key
            for key in keys.values()
            if (own := _span(key)) and span.start_time <= own.start_time <= own.end_time
            if own.end_time <= span.end_time
        }
        return inside[max(inside)] if inside else None


def named(banks: Any, most: int = 8) -> str:
    """Such as "the bank A" or "3 banks (A, B and C)"."""
    labels = list(banks)
    if len(labels) == 1:
        return f"the bank {labels[0]}"
    return f"{len(labels):,} banks ({listing(labels, most)})"


def _label(given: object) -> Label:
    """pandas turns a column of whole numbers into floats at the least excuse."""
    if type(given) is int or type(given) is str:
        return given
    return as_label(int(given) if isinstance(given, float) and given.is_integer() else given)


def _span(label: Label) -> pd.Period | None:
    try:
        span = pd.Period(str(label).replace(" Q", "Q"))
    except (ValueError, OverflowError):
        return None
    return span if isinstance(span, pd.Period) and 1800 < span.year < 2200 else None


def _long_table(given: Capital, name: str) -> pd.DataFrame:
    if isinstance(given, BalanceSheets):
        return given.to_frame()
    if isinstance(given, Mapping):
        given = pd.Series(dict(given), dtype=object)
    if isinstance(given, pd.Series):
        given = given.to_frame("capital")
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"{name} must be a Series or dict by bank, or come from interbank.read_balance_sheets; "
            f"got {type(given).__name__}."
        )
    if given.empty or not set(FIGURES) & set(given.columns):
        raise InputError(
            f"{name} holds no figures. A table needs the column bank and some of "
            f"{listing(FIGURES)}. Read any other with interbank.read_balance_sheets."
        )
    if "bank" in given.columns:
        return given
    levels = list(given.index.names)
    if len(levels) > 2:
        raise InputError(f"{name} must be indexed by bank, or by period and bank.")
    if len(levels) == 2 and (levels[0] == "bank" or levels[1] == "period"):
        return given.rename_axis(["bank", "period"]).reset_index()
    return given.rename_axis(["period", "bank"][-len(levels) :]).reset_index()
