"""Tables laid out for the eye: a column for each period, and labels that are written once."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..._utils.errors import InputError
from ..._utils.words import counted, listing
from ..reading import Reading, flag
from ..values.bank_labels import is_total
from ..values.calendar_text import names_time, with_short_years
from .column_names import likeness
from .headers import filled_right
from .table import Roles, Table, concatenated, distinct, taken, text_column


def long_form(table: Table, roles: Roles, reading: Reading) -> Table:
    """A table with a column for each period, as one with a row for each link and period.

    Other rows of the header that tell the columns apart become columns too. `roles` is updated.
    """
    if not table.has_header or roles.get("time") or roles.get("amount"):
        return table
    rows = table.headings or [table.names]
    spread = [*map(filled_right, rows[:-1]), with_short_years(rows[-1])]
    # A year may stand over its quarters.
    joined = [list(map(" ".join, zip(*two, strict=True))) for two in pairwise(spread)]
    free = [k for k, name in enumerate(table.names) if name and k not in taken(roles)]
    for dates in (*joined, *spread[::-1]):
        dated = [k for k in free if names_time(dates[k]) and not is_total(rows[-1][k])]
        if len({dates[k] for k in dated}) > (dates is not spread[-1]):
            break
    else:
        return table
    others = [k for k in range(len(table.names)) if k not in dated]
    names = [table.names[k] for k in others]
    if any(
        likeness(x, role) and not is_total(x)
        for x in names
        for role in {"time", "amount"} - {*roles}
    ):
        return table
    reading.require_within("rows", len(table) * len(dated), f"{table.source} has")
    reading.notes.say(f"Each column from {dates[dated[0]]} onwards is a period.")
    levels: dict[str, list[str]] = {}
    keys = [dates[k] for k in dated]
    for row, cells in zip(rows[::-1], spread[::-1], strict=True):
        finer = [f"{key} {cells[k]}" for key, k in zip(keys, dated, strict=True)]
        own = next((x for x in row[: dated[0]][::-1] if x and x not in names), None)
        if len(set(finer)) > len(set(keys)) or own in (reading.where or {}):
            levels[own or f"heading{len(levels) or ''}"], keys = [cells[k] for k in dated], finer
    for name, cells in levels.items():
        if name.casefold() not in (str(x).casefold() for x in reading.where or {}):
            raise InputError(
                f"{table.source} has a column for each {name}: {listing(dict.fromkeys(cells))}. "
                f'Choose with {flag("where")}, as in --where "{name}={cells[0]}".'
            )
    levels["the headings"] = [dates[k] for k in dated]
    roles.update({role: [others.index(k) for k in at] for role, at in roles.items()})
    roles.update(time=[len(others) + len(levels) - 1], amount=[len(others) + len(levels)])
    amounts = concatenated([table.columns[k] for k in dated])
    filled = np.flatnonzero(amounts.is_valid().to_numpy())
    column, line = np.divmod(filled, max(len(table), 1))
    table = filled_down(table, others, reading)
    down = [table.columns[k].take(line) for k in others]
    across = [text_column(cells).take(column) for cells in levels.values()]
    return replace(
        table,
        names=[*names, *levels, "the cells"],
        columns=[*down, *across, amounts.take(filled)],
        rows=np.asarray(table.rows)[line],
    )


def filled_down(table: Table, positions: list[int], reading: Reading) -> Table:
    """The table with each label that is written once, as a pivot table does, in all its rows.

    The last of the columns tells the rows apart, so it is never filled.
    """
    columns, begins = list(table.columns), np.zeros(len(table), bool)
    for k in sorted(positions)[:-1]:
        if not columns[k].null_count or table.marks_gaps:
            continue
        written = columns[k].is_valid().to_numpy()
        gaps = ~written & columns[max(positions)].is_valid().to_numpy()
        if gaps[: written.argmax() + 1].any():
            continue
        codes = distinct(columns[k])[0][written]
        # A label that is written again at once, or one gap in many rows, shows a missing value.
        is_repeated = (codes[1:] == codes[:-1]) & ~begins[written][1:]
        if is_repeated.any() or (begins & ~written).any() or gaps.sum() < max(2, len(table) / 10):
            continue
        last = np.maximum.accumulate(np.where(written, np.arange(len(table)), 0))
        columns[k], begins = columns[k].take(pa.array(last)), begins | written
        reading.notes.doubt(
            f"Filled {counted(gaps.sum(), 'empty cell')} of {table.names[k]} with the label above.",
            "filled_labels",
        )
    return replace(table, columns=columns)
