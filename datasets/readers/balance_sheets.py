"""`read_balance_sheets`: banks' sizes, interbank positions and capital from a table."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._utils.errors import InputError
from .._utils.words import counted, listing
from ..balance_sheets import AMOUNTS, FIGURES, MEANINGS, BalanceSheets
from ..joins import conversion
from ..labels import Label, first_repeated
from ..units import NO_UNIT, Unit, split_unit
from .bank_tables import label_column, with_named_index
from .formats.workbooks import usable_sheets
from .pseudonymous import pseudonymous
from .read import ColumnName
from .reading import NotRecognised, Reading, flag
from .sources import plain_tables
from .tables.column_names import ROLES_OF_SHEETS, candidates, likeness, words_of
from .tables.headers import with_header, without_clutter
from .tables.roles import columns_in_words, describe_roles, named_roles, unclear
from .tables.row_filter import filtered, require_filter_matched
from .tables.table import Roles, Table, taken
from .tables.totals import summing_rows
from .values.bank_labels import label_of, report_lookalikes
from .values.numerals import parse_columns
from .values.periods import period_labels

# A column of dates that has one of these words, or a usual name, is the date of the figures.
REPORTING = {"report", "reporting", "reference", "ref", "balance", "as", "end"}
NEARLY_ALL = 0.9  # of the banks


@pseudonymous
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
        unnamed = np.array([label is None for label in _labels(table, roles)], bool)
        table = table.drop(unnamed, "row{s} with a bank's label missing", reading)
    if not len(table):
        raise InputError(f"There is no bank in {table.source}. {reading.notes.why_empty()}")
    names = [name for name in FIGURES if roles.get(name)]
    columns = [table.column(roles[x][0]) for x in names]
    values = parse_columns(columns, reading, table.delimiter).copy()
    unit = _in_one_unit(values, [table.names[roles[x][0]] for x in names], reading)
    banks = _labels(table, roles)
    dates = _dates(table, roles, reading)
    periods = _periods(banks, table, roles, reading)
    is_bank = ~_totals(values.T, banks, periods, reading)
    keep = np.flatnonzero(_usable(dict(zip(names, values, strict=True)), is_bank, table, reading))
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
        dates=tuple(dates[k] for k in keep) if dates and not periods else None,
        currency=unit.currency,
        unit=unit.scale,
        notes=reading.notes.close(),
    )


@pseudonymous
def read_any_sheets(source: Any) -> BalanceSheets:
    """A table that was given in place of balance sheets: with capital, or else the totals alone."""
    source, named = with_named_index(source), dict[str, Any]()
    if isinstance(source, pd.DataFrame):
        # These are the names of `BalanceSheets.to_frame`. Both sides together are told by content.
        given = {*source.columns, *source.index.names}
        exact = ["bank", "total_assets", "capital"]
        if not {"assets", "liabilities"} <= given:
            exact += ["assets", "liabilities"]
        named = {name: name for name in exact if name in given}
        if "period" in given:
            named["time"] = "period"
    try:
        return read_balance_sheets(source, capital=named.pop("capital", True), **named)
    except NotRecognised as error:
        with suppress(NotRecognised):
            return read_balance_sheets(source, capital=False, **named)
        raise InputError(f"{error} Give those names to interbank.read_balance_sheets.") from None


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
    names = [split_unit(name)[0] for name in table.names] if table.has_header else []
    roles = _bare_sides(table, names, roles, reading) | roles
    for role in FIGURES if find_capital else AMOUNTS:
        if role not in roles:
            options = candidates(names, role, taken(roles))
            if len(options) > 1:
                raise unclear(table, role, options)
            roles[role] = options[:1]
    needed: tuple[str, ...] = ("capital",) if find_capital or roles.get("capital") else AMOUNTS
    if find_capital is False:
        needed, roles["total_assets"] = () if roles["liabilities"] else ("assets",), []
    if missing := [role for role in needed if not roles[role]]:
        other = f" For a stress test, {flag('capital')} is enough." if needed == AMOUNTS else ""
        raise NotRecognised(
            f"{table.source}: cannot tell which column holds the "
            f"{listing(MEANINGS[role] for role in missing)}. Name them with "
            f"{listing(map(flag, missing))}.{other} {columns_in_words(table)}"
        )
    if "bank" not in roles:
        roles["bank"] = label_column(table, taken(roles))
        if not roles["bank"] and roles.get("capital"):
            reading.notes.doubt(
                "No column of labels was found, so the banks are numbered in the order of the "
                "rows. To match them to a network by label, name one with bank= (--bank-column).",
                "no_label_column",
            )
    if re.search(r"(?i)%|ratio", name := "".join(table.names[k] for k in roles.get("capital", []))):
        reading.notes.doubt(
            f"{name} looks like a ratio, but capital must be a sum of money.", "capital_is_ratio"
        )
    return roles


def _bare_sides(table: Table, names: list[str], roles: Roles, reading: Reading) -> Roles:
    """The columns called just "assets" and "liabilities", unless they are of the whole bank."""
    spelled = [words_of(name) for name in names]
    if ("assets",) not in spelled or ("liabilities",) not in spelled:
        return {}
    bare = {role: spelled.index((role,)) for role in AMOUNTS[1:]}
    free = {
        role: [k]
        for role, k in bare.items()
        if k not in taken(roles) and not any(likeness(name, role) for name in names)
    }
    if "total_assets" in roles or any(likeness(name, "total_assets") > 1 for name in names):
        return free
    if len(free) < 2:
        return {}
    columns = [table.column(k) for k in bare.values()]
    assets, liabilities = parse_columns(
        columns, Reading(columns={}, decimal=reading.decimal), table.delimiter
    )
    # In a whole balance sheet, liabilities are a little less than assets. In the interbank market,
    # what one bank lends another borrows.
    if np.mean((0.6 * assets < liabilities) & (liabilities < assets)) >= NEARLY_ALL:
        return {}
    reading.notes.say(
        f"Took {listing(table.names[k] for k in bare.values())} as interbank ones. If the first "
        f"is each bank's size, name it with {flag('total_assets')}."
    )
    return free


def _in_one_unit(values: np.ndarray, headers: list[str], reading: Reading) -> Unit:
    """Put the rows of `values` in the last unit that a header states, and return that."""
    units = {header: split_unit(header)[1] for header in headers}
    last = next((header for header in headers[::-1] if any(units[header])), None)
    if last is None:
        return NO_UNIT
    for row, header in zip(values, headers, strict=True):
        factor, notices = conversion(header, units[header], last, units[last])
        row *= factor
        for notice in notices:
            reading.notes.doubt(notice, notice.code)
    return units[last]


def _dates(table: Table, roles: Roles, reading: Reading) -> list[Label] | None:
    """The date of each row's capital, if just one column plainly gives it."""
    dated = [
        k
        for k in candidates(table.names, "time", taken(roles))
        if likeness(table.names[k], "time") == 3 or REPORTING & set(words_of(table.names[k]))
    ]
    if len(dated) == 1 and roles.get("capital"):
        with suppress(InputError):  # the figures can be used without them
            quiet = Reading(columns={}, date_order=reading.date_order)
            return period_labels(table.column(dated[0]), quiet)
    return None


def _labels(table: Table, roles: Roles) -> list[Any]:
    if not roles["bank"]:
        return [k - 1 if table.in_memory else str(k) for k in range(1, len(table) + 1)]
    cells = table.columns[roles["bank"][0]].to_pylist()
    return [label_of(cell, in_memory=table.in_memory) for cell in cells]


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
        if table.in_memory and pa.types.is_integer(table.columns[dated[0]].type):
            periods = [int(x) if str(x).isdecimal() else x for x in periods]
        reading.notes.say(f"Each bank has a row for each {table.names[dated[0]]}.")
    keys = [f"{bank}\0{periods and periods[k]}" for k, bank in enumerate(banks)]
    if (repeated := first_repeated(keys)) is not None:
        raise InputError(
            f"{table.source} has several rows for the bank {repeated.split(chr(0))[0]!r}. Keep one "
            "date with where= (--balance-sheets-where), or name a column of distinct labels, or "
            "none, with bank= (--bank-column)."
        )
    return periods


def _totals(
    values: np.ndarray, banks: list[Label], periods: list[Label] | None, reading: Reading
) -> np.ndarray:
    """Which rows surely add up others of their period. Those that may do are pointed out."""
    is_sum, is_sure = np.zeros((2, len(banks)), bool)
    when = np.array(periods or [0] * len(banks), object)
    for period in dict.fromkeys(when):
        rows = np.flatnonzero(when == period)
        for k, certain in summing_rows(values[rows], [banks[k] for k in rows]).items():
            is_sum[rows[k]], is_sure[rows[k]] = True, certain
    # What adds up in only a few of its periods does so by chance.
    shares = (
        pd.DataFrame({"sum": is_sum, "sure": is_sure})
        .groupby(np.array(banks, object), sort=False)
        .mean()
    )
    sure = dict.fromkeys(shares.index[shares["sure"] >= 0.5])
    if sure:
        text = f"Left out {listing(sure)}, whose figures are the sums of other rows."
        reading.notes.doubt(text, "totals_left_out")
    if unsure := [bank for bank in shares.index[shares["sum"] >= 0.5] if bank not in sure]:
        reading.notes.doubt(
            f"Kept {listing(unsure)}, though the figures are the sums of other rows. If such a "
            "row is a total, delete it from the table.",
            "may_be_total",
        )
    return np.array([bank in sure for bank in banks], bool)


def _usable(
    figures: dict[str, np.ndarray], is_bank: np.ndarray, table: Table, reading: Reading
) -> np.ndarray:
    values, faults = np.array(list(figures.values())), dict[str, Any]()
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
                f"with {flag('capital')}.",
                "zeros_left_out",
            )
    faults = {what: wrong & is_bank for what, wrong in faults.items()}
    keep = is_bank & reading.notes.keep_unless(faults, table.places()) if faults else is_bank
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
                reading.notes.doubt(f"Kept {who} with {MEANINGS[name]} {what}.", "odd_figures")
