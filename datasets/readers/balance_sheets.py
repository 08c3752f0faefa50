"""`read_balance_sheets`: banks' sizes and interbank positions from a table."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._utils.errors import InputError
from .._utils.words import counted, listing
from ..balance_sheets import AMOUNTS, BalanceSheets
from ..labels import Label, first_repeated
from .formats.delimited import read_delimited
from .formats.typed_tables import frame_table, read_frame
from .formats.unpack import unpack
from .formats.workbooks import read_workbook, usable_sheets
from .read import ColumnName
from .reading import NotRecognised, Reading, flag
from .sources import is_path
from .tables.column_names import ROLES_OF_SHEETS, candidates, likeness, words_of
from .tables.headers import is_value, with_header, without_clutter
from .tables.roles import Roles, columns_in_words, describe_roles, named_roles, taken, unclear
from .tables.row_filter import filtered, require_filter_matched
from .tables.table import Table
from .values.bank_labels import is_total, label_of, report_lookalikes
from .values.numerals import parse_columns

MEANINGS = {
    "total_assets": "total assets",
    "assets": "interbank assets",
    "liabilities": "interbank liabilities",
}


def read_balance_sheets(
    source: Any,
    *,
    total_assets: ColumnName = None,
    assets: ColumnName = None,
    liabilities: ColumnName = None,
    bank: ColumnName = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    limits: Mapping[str, int] | None = None,
) -> BalanceSheets:
    """Read a table with a row for each bank, from a file or a DataFrame.

    `total_assets`, `assets` and `liabilities` name the columns of each bank's size, interbank
    assets and interbank liabilities, and `bank` that of its label. Usual names are recognised, the
    FDIC's among them. Banks whose three values are not all positive are left out and counted, as
    the model of Cuenda et al. (2018) requires. The other options are those of `read`.

    >>> table = pd.DataFrame({"bank": ["A"], "size": [90], "lent": [5], "owed": [8]})
    >>> read_balance_sheets(table, assets="lent", liabilities="owed").total_assets
    array([90.])
    """
    reading = Reading(
        columns=dict(zip(ROLES_OF_SHEETS, (bank, total_assets, assets, liabilities), strict=True)),
        where=where,
        sheet=sheet,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        limits=limits,
    )
    table, roles = _table(source, reading)
    reading.notes.say(describe_roles(table, roles, ROLES_OF_SHEETS))
    table = filtered(table, reading)
    require_filter_matched(reading)
    reading.require_within("banks", len(table), f"{table.source} has")
    if roles["bank"]:
        table = table.drop(_marked(table, roles, is_total), "row{s} of totals", reading)
        unnamed = _marked(table, roles, lambda label: label is None)
        table = table.drop(unnamed, "row{s} with a bank's label missing", reading)
    banks, columns = _labels(table, roles), [table.column(roles[role][0]) for role in AMOUNTS]
    values = parse_columns(columns, reading, table.delimiter)
    _require_one_record_each(banks, table)
    keep = _usable(values, table, reading)
    banks, values = [banks[k] for k in np.flatnonzero(keep)], values[:, keep]
    report_lookalikes(banks, reading.notes)
    if n_larger := int((values[1:] > values[0]).any(axis=0).sum()):
        reading.notes.doubt(
            f"Kept {counted(n_larger, 'bank')} with an interbank position above total assets. "
            "Check the columns and their units."
        )
    amounts = dict(zip(AMOUNTS, values, strict=True))
    return BalanceSheets(banks=tuple(banks), **amounts, notes=reading.notes.close())


def _table(source: Any, reading: Reading) -> tuple[Table, Roles]:
    def with_roles(table: Table) -> tuple[Table, Roles]:
        if not table.has_header:
            table = with_header(without_clutter(table, reading), ROLES_OF_SHEETS, reading)
        return table, _roles(table, reading)

    if isinstance(source, pd.DataFrame):
        return with_roles(frame_table(source, "the DataFrame"))
    if not is_path(source):
        raise InputError(
            f"Cannot read the type {type(source).__name__}. Give a path or a DataFrame."
        )
    kind, data = unpack(path := Path(source).expanduser(), reading)
    if kind == "text":
        return with_roles(read_delimited(data, str(path), reading))
    if kind in ("parquet", "stata"):
        frame = read_frame(kind, data, str(path), reading)
        return with_roles(frame_table(frame, str(path), in_memory=False))
    if kind != "excel":
        raise InputError(
            f"{path} is a graph. Balance sheets need a table with a row for each bank."
        )
    grids = read_workbook(data, str(path), reading)
    sheets = usable_sheets(grids, with_roles, ROLES_OF_SHEETS, reading)
    if len(sheets) > 1:
        raise InputError(
            f"{path} has balance sheets in {listing(sheets)}. Choose with {flag('sheet')}."
        )
    return next(iter(sheets.values()))


def _roles(table: Table, reading: Reading) -> Roles:
    roles = named_roles(table, reading)
    names = table.names if table.has_header else []
    spelled = [words_of(name) for name in names]
    # Bare "assets" and "liabilities" are interbank ones only beside total assets and each other.
    if all(words_of(role) in spelled for role in AMOUNTS):
        for role in AMOUNTS[1:]:
            bare = spelled.index((role,))
            if not any(likeness(name, role) for name in names) and bare not in taken(roles):
                roles.setdefault(role, [bare])
    for role in (*AMOUNTS, "bank"):
        if role not in roles:
            options = candidates(names, role, taken(roles))
            if len(options) > 1 and role != "bank":
                raise unclear(table, role, options)
            roles[role] = options[:1]
    if missing := [role for role in AMOUNTS if not roles[role]]:
        raise NotRecognised(
            f"{table.source}: cannot tell which column holds the "
            f"{listing(MEANINGS[role] for role in missing)}. Name them with "
            f"{listing(map(flag, missing))}. {columns_in_words(table)}"
        )
    if not roles["bank"] and "bank" not in reading.columns and 0 not in taken(roles):
        cells = [row[0] for row in replace(table, columns=table.columns[:1]).head(len(table))]
        if len(set(cells)) == len(cells) and not all(map(is_value, cells)):
            roles["bank"] = [0]
    return roles


def _labels(table: Table, roles: Roles) -> list[Any]:
    if not roles["bank"]:
        return [k - 1 if table.in_memory else str(k) for k in range(1, len(table) + 1)]
    cells = table.columns[roles["bank"][0]].to_pylist()
    return [label_of(cell, in_memory=table.in_memory) for cell in cells]


def _marked(table: Table, roles: Roles, test: Callable[[Label | None], bool]) -> np.ndarray:
    return np.array([test(label) for label in _labels(table, roles)], bool)


def _require_one_record_each(banks: list[Label], table: Table) -> None:
    if (repeated := first_repeated(banks)) is not None:
        raise InputError(
            f"{table.source} has several rows for the bank {repeated!r}. Keep one date with "
            "where= (--balance-sheets-where), or name a column of distinct labels, or none, with "
            "bank= (--bank-column)."
        )


def _usable(values: np.ndarray, table: Table, reading: Reading) -> np.ndarray:
    total = np.zeros(len(table), bool)
    total[-1:] = len(table) > 3 and np.allclose(np.nansum(values[:, :-1], 1), values[:, -1], atol=0)
    faults = {
        "row{s} of totals": total,
        "bank{s} with a missing value": np.isnan(values).any(axis=0),
        "bank{s} with a negative value": (values < 0).any(axis=0),
        "bank{s} with a zero value": (values == 0).any(axis=0),
    }
    keep = reading.notes.keep_unless(faults, table.places())
    if not keep.any():
        raise InputError(
            f"No bank in {table.source} has three positive values. {reading.notes.why_empty()}"
        )
    return keep
