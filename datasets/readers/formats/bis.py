"""The banking statistics of the Bank for International Settlements, as SDMX CSV."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from ..._utils.errors import InputError
from ..._utils.words import listing
from ..part import Part
from ..reading import Reading, flag
from ..tables.headers import HEAD_ROWS
from ..tables.roles import named_roles
from ..tables.row_filter import filtered
from ..tables.table import Roles, Table, as_text, distinct, folded
from ..tables.trades import trades_part
from ..values.calendar_text import names_time

COLUMNS = {
    "lender": "L_REP_CTY",
    "borrower": "L_CP_COUNTRY",
    "time": "TIME_PERIOD",
    "amount": "OBS_VALUE",
}
DIMENSIONS = re.compile(r"L_[A-Z_]+|CBS_[A-Z_]+|FREQ|REM_MATURITY|CURR_TYPE_BOOK|UNIT_M[A-Z]+")
AGGREGATE = r"(\w?\d\w*|XM|XW|EU)\s*(:|$)"
LIABILITIES = {"L", "M"}  # total, and local
USUAL_CODES = {"L_MEASURE": "S", "L_POSITION": "C", "CBS_BANK_TYPE": "4R", "CBS_BASIS": "F"}


def bis_table(grid: Table) -> Table | None:
    """The table with codes in place of "code: label", if it is a BIS download."""
    rows = [grid.names] if grid.has_header else grid.head(HEAD_ROWS)
    for position, row in enumerate(rows):
        names = [cell.partition(":")[0].strip() for cell in row]
        if COLUMNS["lender"] in names and COLUMNS["borrower"] in names:
            table = grid if grid.has_header else grid.after(position + 1)
            columns = [
                pc.replace_substring_regex(as_text(column), r"^\s*(\w+)\s*:.*", r"\1")
                if DIMENSIONS.fullmatch(name)
                else column
                for name, column in zip(names, table.columns, strict=True)
            ]
            return replace(table, names=names, columns=columns, has_header=True)
    return None


def bis_part(table: Table, reading: Reading) -> Part:
    """One series for each pair of countries, from the lending country to the borrowing one."""
    table = filtered(table, reading)
    named = named_roles(table, reading)
    usual = {role: [table.names.index(n)] for role, n in COLUMNS.items() if n in table.names}
    roles = {"time": [], "amount": [], "count": [], "side": [], **usual, **named}
    countries = roles["lender"] + roles["borrower"]
    series = _series(table, countries, reading)
    key = ", ".join(f"{name}={'+'.join(codes)}" for name, codes in series.items())
    reading.notes.say(f"Read BIS banking statistics{f' with {key}' if key else ''}.")
    if series.get("L_MEASURE", ["S"]) != ["S"]:
        problem = "L_MEASURE is not S, so the values are not amounts outstanding."
        reading.notes.doubt(problem, "kind_of_amounts")
    elif "amount" not in named:
        reading.amounts = reading.amounts or "stocks"
    owed = {code in LIABILITIES for code in series.get("L_POSITION", [])}
    return _directed(
        table, roles, owed if not named.keys() & {"lender", "borrower"} else set(), reading
    )


def web_export_part(table: Table, reading: Reading) -> Part | None:
    """The same from a table saved from the BIS's website, or None for any other table."""
    names = [folded(name) for name in table.names]
    other = [k for k, x in enumerate(names) if re.fullmatch("counterparty (country|location)", x)]
    if "reporting country" not in names or not other:
        return None
    named = named_roles(table, reading)
    if named.keys() & {"lender", "borrower", "reporter"}:
        return trades_part(table, reading, named, AGGREGATE)
    # What the user chose says more than the titles do, which may list claims and liabilities.
    texts = [str(reading.where), str([*table.headings, *table.head(1)])]
    kinds = next(filter(None, (re.findall("claim|liabilit", text.lower()) for text in texts)), [])
    if any(map(names_time, table.names)):
        reading.amounts = reading.amounts or "stocks"
    roles = {"lender": [names.index("reporting country")], "borrower": other[:1], **named}
    return _directed(table, roles, {kind == "liabilit" for kind in kinds}, reading)


def _directed(table: Table, roles: Roles, owed: set[bool], reading: Reading) -> Part:
    if len(owed) > 1:
        raise InputError(
            f"{table.source} has claims and liabilities, which run opposite ways. Keep one with "
            f"{flag('where')}, or name {flag('lender')} and {flag('borrower')}."
        )
    roles["direction"] = []
    if True in owed:
        reading.notes.say("The positions are liabilities, so the reporting country borrows.")
        roles.update(lender=roles["borrower"], borrower=roles["lender"])
    return trades_part(table, reading, roles, AGGREGATE)


def _series(table: Table, countries: list[int], reading: Reading) -> dict[str, list[str]]:
    """The codes in each other dimension. Totals and their parts must not be added by accident."""
    series = {
        name: sorted(filter(None, table.columns[k].unique().to_pylist()))
        for k, name in enumerate(table.names)
        if DIMENSIONS.fullmatch(name) and k not in countries
    }
    chosen = {table.names[table.position(name)] for name in reading.where or {}}
    if mixed := {name: c for name, c in series.items() if len(c) > 1 and name not in chosen}:
        hint, rows = [], table
        for name in mixed:  # each choice is made among the rows that the earlier ones leave
            codes, cells = distinct(rows.columns[table.names.index(name)])
            usual = USUAL_CODES.get(name, "")
            code = usual if usual in cells else min(filter(None, cells), default="")
            hint.append(f"--where {name}={code}")
            rows = rows.keep(codes == cells.index(code or None))
        found = "; ".join(f"{name} has {listing(codes)}" for name, codes in mixed.items())
        raise InputError(
            f"{table.source} holds several BIS series, which would be counted on top of each "
            f"other: {found}. Choose with {flag('where')}, as in {' '.join(hint)}."
        )
    return {name: codes for name, codes in series.items() if codes}
