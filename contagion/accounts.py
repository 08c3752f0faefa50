"""What is known of each bank besides its links, matched to a network's banks and periods."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..datasets._utils.errors import InputError
from ..datasets._utils.files import PathLike
from ..datasets._utils.notices import warn
from ..datasets._utils.pseudonym_key import ACTIVE_KEY
from ..datasets.balance_sheets import FIGURES, BalanceSheets
from ..datasets.joins import check_dates, conversion, matched_periods, named
from ..datasets.labels import Label, as_label
from ..datasets.units import NO_UNIT, Unit

ByBank: TypeAlias = pd.Series | Mapping[Any, float] | pd.DataFrame | PathLike
Capital: TypeAlias = BalanceSheets | ByBank
TABLES = (pd.DataFrame, str, os.PathLike)


@dataclass(frozen=True, eq=False)
class Accounts:
    """Figures by bank in one form, whichever way they were given.

    Attributes:
        name: what messages call them, such as "capital".
        tables: for each period, or under None for all, the figures by the bank's label as text.
            NaN stands for a figure that is not known.
        dates: that of each bank's figures, where they serve for all periods.
        in_per_cent: whether the shares in the tables were written as percentages.
    """

    name: str
    banks: tuple[Label, ...]
    tables: dict[Label | None, pd.DataFrame]
    dates: Mapping[str, Label] = field(default_factory=dict)
    unit: Unit = NO_UNIT
    in_per_cent: bool = False

    @classmethod
    def of(cls, given: Capital) -> "Accounts":
        """`FIGURES` from balance sheets or a table of them, or else capital alone."""
        if not isinstance(sheets := as_sheets(given), BalanceSheets):
            return cls._of_rows(_long_table(sheets, "capital"), "capital", FIGURES)
        dates = dict(zip(map(str, sheets.banks), sheets.dates or (), strict=False))
        accounts = cls._of_rows(sheets.to_frame(), "capital", FIGURES)
        return replace(accounts, dates=dates, unit=Unit(sheets.currency, sheets.unit))

    @classmethod
    def of_figure(cls, given: ByBank, name: str) -> "Accounts":
        """The one figure `name`, such as "lgd"."""
        if not isinstance(given, TABLES):
            return cls._of_rows(_long_table(given, name), name, [name])
        from ..datasets.readers.bank_tables import read_by_bank

        read = read_by_bank(given, name)
        rows = pd.DataFrame({"bank": read.banks, name: read.values})
        accounts = cls._of_rows(
            rows.assign(period=read.periods) if read.periods else rows, name, [name]
        )
        return replace(accounts, unit=read.unit, in_per_cent=read.in_per_cent)

    @classmethod
    def _of_rows(cls, rows: pd.DataFrame, name: str, figures: Sequence[str]) -> "Accounts":
        banks = [_label(bank) for bank in rows["bank"].tolist()]
        index, values = pd.Index(list(map(str, banks))), np.full((len(figures), len(banks)), np.nan)
        for figure, row in zip(figures, values, strict=True):
            if figure in rows:
                row[:] = pd.to_numeric(rows[figure], errors="coerce").astype(float)
                if (bad := rows[figure].notna().to_numpy() & ~np.isfinite(row)).any():
                    raise InputError(
                        f"{name} must hold numbers, but does not for {named(index[bad])}."
                    )
        numbers = pd.DataFrame(values.T, index, list(figures))
        tables: dict[Label | None, pd.DataFrame] = {None: numbers}
        if "period" in rows:
            periods = np.array([_label(period) for period in rows["period"]], object)
            tables = {period: numbers[periods == period] for period in dict.fromkeys(periods)}
        for table in tables.values():
            if table.index.has_duplicates:
                twice = table.index[table.index.duplicated()].unique()
                raise InputError(
                    f"{name} has several values for {named(twice)}. Keep one for each bank, or "
                    "give their dates in a column or an index level named period."
                )
        return cls(name, tuple({str(bank): bank for bank in banks}.values()), tables)

    def has(self, figure: str) -> bool:
        """Whether any bank has this figure."""
        return any(table[figure].notna().any() for table in self.tables.values())

    def in_unit(self, unit: Unit, of: str) -> "Accounts":
        """These sums of money in the unit that something else has."""
        factor, notices = conversion(f"the {self.name}", self.unit, of, unit)
        warn(*notices)
        tables = {period: factor * table for period, table in self.tables.items()}
        return replace(self, tables=tables)

    def match(self, periods: Sequence[Label], *, lasting: bool = True) -> list[pd.DataFrame]:
        """The table for each of a network's periods. `lasting` figures hold until the next."""
        if None in self.tables:
            check_dates(self.dates, periods, self.name)
            return [self.tables[None]] * len(periods)
        given = tuple(period for period in self.tables if period is not None)
        return [self.tables[x] for x in matched_periods(periods, given, self.name, lasting=lasting)]


def as_sheets(given: Any) -> Any:
    """A table or a file read as balance sheets, and anything else as it is."""
    if not isinstance(given, TABLES):
        return given
    from ..datasets.readers.balance_sheets import read_any_sheets

    return read_any_sheets(given)


def _label(given: object) -> Label:
    """pandas turns a column of whole numbers into floats at the least excuse."""
    if type(given) is int or type(given) is str:
        return given
    if isinstance(given, pd.Timestamp):
        return str(given.date())
    return as_label(int(given) if isinstance(given, float) and given.is_integer() else given)


def _long_table(given: object, name: str) -> pd.DataFrame:
    if isinstance(given, Mapping):
        given = pd.Series(dict(given), dtype=object)
    if not isinstance(given, pd.Series):
        raise InputError(
            f"{name} must be a Series or dict by bank, a table or a file; got "
            f"{type(given).__name__}."
        )
    levels = list(given.index.names)
    if len(levels) > 2:
        raise InputError(f"{name} must be indexed by bank, or by period and bank.")
    is_bank_first = len(levels) == 2 and (levels[0] == "bank" or levels[1] == "period")
    names = ["bank", "period"] if is_bank_first else ["period", "bank"][-len(levels) :]
    rows = given.rename_axis(names).reset_index(name=name)
    if (key := ACTIVE_KEY.get()) is not None:
        rows["bank"] = key.masked(map(_label, rows["bank"].tolist()))
    return rows
