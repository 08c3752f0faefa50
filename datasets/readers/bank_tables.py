"""Tables with a row for each bank: which column labels the rows, and one figure read from them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from .._utils.errors import InputError
from .._utils.words import listing
from ..labels import Label
from ..units import Unit, split_unit
from .pseudonymous import pseudonymous
from .reading import Reading
from .sources import plain_tables
from .tables.column_names import IDENTIFIERS, candidates, likeness, words_of
from .tables.headers import is_value, with_header, without_clutter
from .tables.table import Table, as_text, matching
from .values.bank_labels import label_of
from .values.numerals import parse_columns
from .values.periods import period_labels

LABEL_WORDS = IDENTIFIERS | {"node", "key", "entity", "institution", "abi", "blz"}
USUAL_NAMES = {"shock": {"loss", "losses", "shock", "impairment", "impairments"}, "lgd": {"lgd"}}


class ByBank(NamedTuple):
    """One figure in each row. Those written in per cent are shares here."""

    banks: list[Label]
    periods: list[Label] | None
    values: np.ndarray
    unit: Unit
    in_per_cent: bool


@pseudonymous
def read_by_bank(source: Any, name: str) -> ByBank:
    """A key of `USUAL_NAMES` from a table of labels, perhaps dates, and that figure."""
    reading = Reading(columns={})
    table = one_table(with_named_index(source), name, reading)
    if not table.has_header:
        table = with_header(without_clutter(table, reading), ("bank", "time"), reading)
    time = candidates(table.names, "time", set())[:1]
    free = [k for k in range(len(table.names)) if k not in time]
    figures = [k for k in free if USUAL_NAMES[name] & set(words_of(table.names[k]))]
    bank = label_column(table, {*time, *figures}) or free[:1]
    figures = figures or [k for k in free if k not in bank and not counts_rows(table, k)]
    if len(figures) != 1 or figures == bank:
        raise InputError(
            f"{table.source}: cannot tell which column holds the {name}. Its columns are "
            f"{listing(table.names)}. Keep one of the banks' labels, and one named {name}."
        )
    column, header = table.column(figures[0]), table.names[figures[0]]
    signed = matching(as_text(column.values), "%")
    if signed.any():
        column = column._replace(values=pc.replace_substring(column.values, "%", ""))
    in_per_cent = signed | ("%" in header or bool({"pct", "percent"} & set(words_of(header))))
    values = parse_columns([column], reading, table.delimiter)[0] / np.where(in_per_cent, 100, 1)
    cells = table.columns[bank[0]].to_pylist()
    banks = [label_of(cell, in_memory=table.in_memory) for cell in cells]
    if None in banks:
        raise table.column(bank[0]).refuse(banks.index(None), "is no label. Fill it in.")
    periods = period_labels(table.column(time[0]), reading) if time else None
    reading.notes.close()
    unit = split_unit(header)[1]
    return ByBank(list(map(str, banks)), periods, values, unit, bool(in_per_cent.any()))


def with_named_index(source: Any) -> Any:
    """A DataFrame whose index holds the banks, perhaps after the periods, under those names.

    Whole numbers with no name may only count the rows, so any column of labels comes before them.
    """
    if not isinstance(source, pd.DataFrame) or "bank" in [*source.columns, *source.index.names]:
        return source
    *outer, inner = source.index.names
    if outer:
        return source.rename_axis(
            ["bank", inner] if inner == "period" else [*outer[:-1], "period", "bank"]
        )
    if inner is None and source.index.inferred_type == "integer":
        return source.rename_axis("index")
    is_dated = likeness(str(inner), "time") or isinstance(
        source.index, pd.DatetimeIndex | pd.PeriodIndex
    )
    return source if is_dated else source.rename_axis("bank")


def one_table(source: Any, what: str, reading: Reading) -> Table:
    """The only table of a DataFrame or a file."""
    table, *others = plain_tables(source, reading).values()
    if others:
        raise InputError(f"{source} has {len(others) + 1} sheets. Save that of the {what} alone.")
    return table


def label_column(table: Table, used: set[int]) -> list[int]:
    """The best free column of labels, if any: one so named, one of text, codes, or row numbers."""
    if named := candidates([split_unit(name)[0] for name in table.names], "bank", used):
        return named[:1]
    ranks = {}
    for k in set(range(len(table.names))) - used:
        cells, words = _filled_cells(table, k), set(words_of(table.names[k]))
        if len(set(cells)) < len(cells) or 2 * len(cells) < len(table):
            continue
        if not all(map(is_value, cells)):
            ranks[k] = 0 if k == 0 else 2
        elif LABEL_WORDS & words and not words & {"of", "index", "unnamed"}:
            ranks[k] = 1
        elif counts_rows(table, k):
            ranks[k] = 3
    return sorted(ranks, key=lambda k: (ranks[k], k))[:1]


def counts_rows(table: Table, k: int) -> bool:
    """Whether this is the column of row numbers that pandas and R write first."""
    if k != 0 or not all(map(str.isdecimal, cells := _filled_cells(table, k))):
        return False
    return set(words_of(table.names[k])) <= {"index", "unnamed", "0"} or cells[:3] == list("012")


def _filled_cells(table: Table, k: int) -> list[str]:
    return [cell for (cell,) in replace(table, columns=[table.columns[k]]).head(len(table)) if cell]
