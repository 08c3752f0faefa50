"""`read_balance_sheets`: banks' sizes, interbank positions and capital from a table."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.errors import InputError
from .._utils.words import counted, listing
from ..balance_sheets import AMOUNTS, FIGURES, MEANINGS, BalanceSheets
from ..labels import Label, first_repeated
from .formats.workbooks import usable_sheets
from .read import ColumnName
from .reading import NotRecognised, Reading, flag
from .sources import plain_tables
from .tables.column_names import IDENTIFIERS, ROLES_OF_SHEETS, candidates, likeness, words_of
from .tables.headers import is_value, with_header, without_clutter
from .tables.roles import columns_in_words, describe_roles, named_roles, unclear
from .tables.row_filter import filtered, require_filter_matched
from .tables.table import Roles, Table, taken
from .values.bank_labels import is_total, label_of, report_lookalikes
from .values.numerals import parse_columns
from .values.periods import period_labels

LABEL_WORDS = IDENTIFIERS | {
    "index",
    "unnamed",
    "node",
    "key",
    "entity",
    "institution",
    "abi",
    "blz",
}


def read_balance_sheets(
    source: Any,
    *,
    total_assets: ColumnName = None,
    assets: ColumnName = None,
    liabilities: ColumnName = None,
    capital: ColumnName | bool = None,
    bank: ColumnName = None,
    time: ColumnName = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    limits: Mapping[str, int] | None = None,
) -> BalanceSheets:
    """Read a table with a row for each bank, from a file or a DataFrame.

    Parameters
    ----------
    source : path or DataFrame
        A table in any format that `read` takes.
    total_assets, assets, liabilities : str or int, optional
        The columns of each bank's size, interbank assets and interbank liabilities. Usual names
        are recognised, the FDIC's among them.
    capital : str, int or bool, optional
        The column of capital, or True to find it by its name. With capital, every bank that has
        it or an interbank position is kept, and the other figures are optional. Without it, only
        banks with three positive figures are kept, as the model of Cuenda et al. (2018) requires.
        False reads just the interbank assets and liabilities of every bank, for `reconstruct`.
    bank, time : str or int, optional
        The column of labels and, with capital, that of dates if banks have several rows.
    where, sheet, header, delimiter, decimal, encoding, date_order, limits : optional
        As in `read`.

    Returns
    -------
    BalanceSheets
        Its `notes` say what was recognised and left out.

    Raises
    ------
    InputError
        If a column cannot be told, a cell is no number, or a bank has two rows for one date.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"bank": ["A"], "size": [90], "lent": [5], "owed": [8]})
    >>> read_balance_sheets(table, assets="lent", liabilities="owed").total_assets
    array([90.])
    """
    find_capital, capital = (capital, None) if isinstance(capital, bool) else (None, capital)
    given = (bank, total_assets, assets, liabilities, capital)
    reading = Reading(
        columns={**dict(zip(ROLES_OF_SHEETS, given, strict=True)), "time": time},
        date_order=date_order,
        where=where,
        sheet=sheet,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        limits=limits,
    )
    table, roles = _table(source, reading, find_capital=find_capital)
    reading.notes.say(describe_roles(table, roles, ROLES_OF_SHEETS))
    table = filtered(table, reading)
    require_filter_matched(reading)
    reading.require_within("banks", len(table), f"{table.source} has")
    if roles["bank"]:
        table = table.drop(_marked(table, roles, is_total), "row{s} of totals", reading)
        unnamed = _marked(table, roles, lambda label: label is None)
        table = table.drop(unnamed, "row{s} with a bank's label missing", reading)
    names = [name for name in FIGURES if roles.get(name)]
    values = parse_columns([table.column(roles[x][0]) for x in names], reading, table.delimiter)
    banks = _labels(table, roles)
    periods = _periods(banks, table, roles, reading)
    keep = np.flatnonzero(_usable(dict(zip(names, values, strict=True)), table, reading))
    banks, figures = [banks[k] for k in keep], dict(zip(names, values[:, keep], strict=True))
    report_lookalikes(dict.fromkeys(banks), reading.notes)
    _report_odd_figures(figures, banks, reading)
    return BalanceSheets(
        banks=tuple(banks),
        **{
            name: x if name == "capital" else np.where(x < 0, np.nan, x)
            for name, x in figures.items()
        },
        periods=tuple(periods[k] for k in keep) if periods else None,
        notes=reading.notes.close(),
    )


def _table(source: Any, reading: Reading, *, find_capital: bool | None) -> tuple[Table, Roles]:
    def with_roles(table: Table) -> tuple[Table, Roles]:
        if not table.has_header:
            table = with_header(without_clutter(table, reading), ROLES_OF_SHEETS, reading)
        return table, _roles(table, reading, find_capital)

    sheets = usable_sheets(plain_tables(source, reading), with_roles, ROLES_OF_SHEETS, reading)
    if len(sheets) > 1:
        raise InputError(
            f"{listing(sheets)} each hold balance sheets. Choose with {flag('sheet')}."
        )
    return next(iter(sheets.values()))


def _roles(table: Table, reading: Reading, find_capital: bool | None) -> Roles:
    roles = named_roles(table, reading)
    names = table.names if table.has_header else []
    spelled = [words_of(name) for name in names]
    # Bare "assets" and "liabilities" are interbank ones only beside total assets and each other.
    if all(words_of(role) in spelled for role in AMOUNTS):
        for role in AMOUNTS[1:]:
            bare = spelled.index((role,))
            if not any(likeness(name, role) for name in names) and bare not in taken(roles):
                roles.setdefault(role, [bare])
    for role in (*(FIGURES if find_capital else AMOUNTS), "bank"):
        if role not in roles:
            options = candidates(names, role, taken(roles))
            if len(options) > 1 and role != "bank":
                raise unclear(table, role, options)
            roles[role] = options[:1]
    needed: tuple[str, ...] = ("capital",) if find_capital or roles.get("capital") else AMOUNTS
    if find_capital is False:
        needed, roles["total_assets"] = ("assets",), []
    if missing := [role for role in needed if not roles[role]]:
        other = f" For a stress test, {flag('capital')} is enough." * (needed == AMOUNTS)
        raise NotRecognised(
            f"{table.source}: cannot tell which column holds the "
            f"{listing(MEANINGS[role] for role in missing)}. Name them with "
            f"{listing(map(flag, missing))}.{other} {columns_in_words(table)}"
        )
    if not roles["bank"] and "bank" not in reading.columns:
        roles["bank"] = _label_columns(table, taken(roles))[:1]
        if not roles["bank"] and roles.get("capital"):
            reading.notes.doubt(
                "No column of labels was found, so the banks are numbered in the order of the "
                "rows. To match them to a network by label, name one with bank= (--bank-column)."
            )
    if re.search(r"(?i)%|ratio", name := "".join(table.names[k] for k in roles.get("capital", []))):
        reading.notes.doubt(f"{name} looks like a ratio, but capital must be a sum of money.")
    return roles


def _label_columns(table: Table, used: set[int]) -> list[int]:
    """Free columns that tell the rows apart: by text, else by a code, else by counting them."""
    ranks = {}
    for k in set(range(len(table.names))) - used:
        cells = [row[0] for row in replace(table, columns=[table.columns[k]]).head(len(table))]
        cells, words = list(filter(None, cells)), set(words_of(table.names[k]))
        if len(set(cells)) < len(cells) or 2 * len(cells) < len(table):
            continue
        if not all(map(is_value, cells)):
            ranks[k] = 0 if k == 0 else 2
        elif LABEL_WORDS & words and not words & {"of", "index", "unnamed"}:
            ranks[k] = 1
        elif k == 0 and (words <= {"index", "unnamed", "0"} or cells[:3] == ["0", "1", "2"]):
            ranks[k] = 3
    return sorted(ranks, key=lambda k: (ranks[k], k))


def _labels(table: Table, roles: Roles) -> list[Any]:
    if not roles["bank"]:
        return [k - 1 if table.in_memory else str(k) for k in range(1, len(table) + 1)]
    cells = table.columns[roles["bank"][0]].to_pylist()
    return [label_of(cell, in_memory=table.in_memory) for cell in cells]


def _marked(table: Table, roles: Roles, test: Callable[[Label | None], bool]) -> np.ndarray:
    return np.array([test(label) for label in _labels(table, roles)], bool)


def _periods(
    banks: list[Label], table: Table, roles: Roles, reading: Reading
) -> list[Label] | None:
    """The period of each row, if banks have several."""
    periods, dated = None, roles.get("time", candidates(table.names, "time", taken(roles)))
    if (
        (roles.get("capital") or not roles["total_assets"])
        and dated
        and (first_repeated(banks) or "time" in roles)
    ):
        if len(dated) > 1:
            raise unclear(table, "time", dated)
        periods = period_labels(table.column(dated[0]), reading)
        reading.notes.say(f"Each bank has a row for each {table.names[dated[0]]}.")
    keys = [f"{bank}\0{periods and periods[k]}" for k, bank in enumerate(banks)]
    if (repeated := first_repeated(keys)) is not None:
        raise InputError(
            f"{table.source} has several rows for the bank {repeated.split(chr(0))[0]!r}. Keep one "
            "date with where= (--balance-sheets-where), or name a column of distinct labels, or "
            "none, with bank= (--bank-column)."
        )
    return periods


def _usable(figures: dict[str, np.ndarray], table: Table, reading: Reading) -> np.ndarray:
    values = np.array(list(figures.values()))
    total: np.ndarray = np.zeros(len(table), bool)
    if len(table) > 2 and (len(table) - 1) * len(values) > 3:  # fewer cells add up by chance
        total |= np.isclose(2 * values, np.nansum(values, 1, keepdims=True), atol=0).all(axis=0)
    faults: dict[str, Any] = {"row{s} of totals": total}
    wanted = "capital"
    if "capital" in figures:
        faults["bank{s} with no capital"] = np.isnan(figures["capital"])
        for side in set(figures) & {"assets", "liabilities"}:  # its partners' losses depend on it
            faults["bank{s} with no capital"] &= ~(figures[side] > 0)
    elif "total_assets" in figures:
        wanted = "three positive values"
        faults["bank{s} with a missing value"] = np.isnan(values).any(axis=0)
        faults["bank{s} with a negative value"] = (values < 0).any(axis=0)
        faults["bank{s} with a zero value"] = (values == 0).any(axis=0)
        if (values == 0).any():
            reading.notes.doubt(
                "To keep banks that only lend or only borrow, name the column of their capital "
                f"with {flag('capital')}."
            )
    keep = reading.notes.keep_unless(faults, table.places())
    if not keep.any():
        raise InputError(f"No bank in {table.source} has {wanted}. {reading.notes.why_empty()}")
    return keep


def _report_odd_figures(
    figures: dict[str, np.ndarray], banks: list[Label], reading: Reading
) -> None:
    size = figures.get("total_assets", np.inf)
    for name, values in figures.items():
        odd = {
            "above total assets. Check the columns and their units": values > size,
            "of zero or less": (values <= 0) & (name == "capital"),
            "missing or negative, and so not known": ~(values >= 0) & (name != "capital"),
        }
        for what, wrong in odd.items():
            if named := list(dict.fromkeys(banks[k] for k in np.flatnonzero(wrong))):
                who = f"{counted(len(named), 'bank')} ({listing(named, 4)})"
                reading.notes.doubt(f"Kept {who} with {MEANINGS[name]} {what}.")
