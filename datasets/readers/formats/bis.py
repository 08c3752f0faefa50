"""The banking statistics of the Bank for International Settlements, as SDMX CSV."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ..._utils.errors import InputError
from ..._utils.words import listing
from ..part import Part
from ..reading import Reading, flag
from ..tables.headers import HEAD_ROWS
from ..tables.roles import named_roles
from ..tables.row_filter import filtered
from ..tables.table import Table, as_text, matching
from ..tables.trades import trades_part

COLUMNS = {
    "lender": "L_REP_CTY",
    "borrower": "L_CP_COUNTRY",
    "time": "TIME_PERIOD",
    "amount": "OBS_VALUE",
}
DIMENSIONS = re.compile(r"L_[A-Z_]+|CBS_[A-Z_]+|FREQ|REM_MATURITY|CURR_TYPE_BOOK|UNIT_M[A-Z]+")
AGGREGATE = r"\d|^(XM|XW|EU)$"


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
    aggregate = np.logical_or.reduce([matching(table.columns[k], AGGREGATE) for k in countries])
    table = table.drop(aggregate, "row{s} on aggregates of countries such as 5A or 5J", reading)
    series = _series(table, countries, reading)
    key = ", ".join(f"{name}={'+'.join(codes)}" for name, codes in series.items())
    reading.notes.say(f"Read BIS banking statistics{f' with {key}' if key else ''}.")
    if series.get("L_MEASURE", ["S"]) != ["S"]:
        reading.notes.doubt("L_MEASURE is not S, so the values are not amounts outstanding.")
    if "L" in series.get("L_POSITION", []) and not named.keys() & {"lender", "borrower"}:
        if len(series["L_POSITION"]) > 1:
            raise InputError("Claims and liabilities run opposite ways. Keep one L_POSITION.")
        reading.notes.say("The positions are liabilities, so the reporting country borrows.")
        roles.update(lender=roles["borrower"], borrower=roles["lender"])
    return trades_part(table, reading, roles)


def _series(table: Table, countries: list[int], reading: Reading) -> dict[str, list[str]]:
    """The codes in each other dimension. Totals and their parts must not be added by accident."""
    series = {
        name: sorted(filter(None, table.columns[k].unique().to_pylist()))
        for k, name in enumerate(table.names)
        if DIMENSIONS.fullmatch(name) and k not in countries
    }
    chosen = {table.names[table.position(name)] for name in reading.where or {}}
    if mixed := {name: c for name, c in series.items() if len(c) > 1 and name not in chosen}:
        name, codes = next(iter(mixed.items()))
        found = "; ".join(f"{name} has {listing(codes)}" for name, codes in mixed.items())
        raise InputError(
            f"{table.source} holds several BIS series, which would be counted on top of each "
            f"other: {found}. Choose with {flag('where')}, as in --where {name}={codes[0]}."
        )
    return {name: codes for name, codes in series.items() if codes}
