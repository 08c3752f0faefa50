"""Finding the table among titles, comments, empty rows and totals."""

import re
from collections import Counter
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.arguments import several
from ..._utils.errors import InputError
from ..._utils.words import counted, listing
from ..formats.delimited import split_line
from ..reading import NotRecognised, Reading, flag, no_rows
from ..values.bank_labels import is_code, is_total
from ..values.calendar_text import names_time
from ..values.numerals import NUMBER_LIKE
from .column_names import likeness
from .table import MISSING, PADDING, Table, concatenated, folded, text_column

HEAD_ROWS = 60


def without_clutter(grid: Table, reading: Reading) -> Table:
    """The grid without comment lines, empty rows, and empty columns on its right."""
    if not len(grid):
        raise no_rows(grid.source)
    blank, comment = _blank_rows(grid), _comment_rows(grid)
    if n_comments := int(comment.sum()) + len(re.findall("(?m)^[#%]", grid.comments)):
        reading.notes.say(f"Skipped {counted(n_comments, 'comment line')} in {grid.source}.")
    if blank.any() or comment.any():
        grid = grid.keep(~(blank | comment))
    if not len(grid):
        raise no_rows(grid.source)
    width = len(grid.columns)
    while width > 1 and _is_all_blank(grid.columns[width - 1]):
        width -= 1
    return replace(grid, columns=grid.columns[:width], names=grid.names[:width])


def _is_blank(column: pa.ChunkedArray) -> np.ndarray:
    return pc.equal(pc.utf8_trim(column, PADDING), "").fill_null(True).to_numpy()


def _is_all_blank(column: pa.ChunkedArray) -> bool:
    return bool(_is_blank(column[:HEAD_ROWS]).all() and _is_blank(column).all())


def _blank_rows(grid: Table) -> np.ndarray:
    # Spaces sort before all that can be seen, which rules out most rows cheaply.
    blank = pc.less(grid.columns[0], "!").fill_null(True).to_numpy().copy()
    for column in grid.columns:
        if not blank.any():
            break
        blank[blank] = _is_blank(column.filter(blank))
    return blank


def _comment_rows(grid: Table) -> np.ndarray:
    first = grid.columns[0]
    marked = pc.or_(pc.starts_with(first, "#"), pc.starts_with(first, "%"))
    comment = pc.or_(marked, pc.starts_with(first, "```")).fill_null(False).to_numpy().copy()
    if comment.any():
        rows = grid.keep(comment).head(len(grid))
        comment[comment] = [row[0][1:2] == " " or not any(row[1:]) for row in rows]
    return comment


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, date or time, and so not like a column's name."""
    return bool(
        NUMBER_LIKE.fullmatch(cell) or re.search(r"\d:\d\d", cell) or (cell and names_time(cell))
    )


def known_names(cells: list[str], roles: tuple[str, ...], reading: Reading) -> int:
    """How many of the roles have a column in this row, by a usual name or one the user gave."""
    present = set(map(folded, cells))
    n_found = 0
    for role in roles:
        named = [folded(str(name)) for name in several(reading.columns.get(role, []))]
        parts = {*named, *(part.strip() for name in named for part in name.split(","))}
        n_found += any(name in present and not name.isdecimal() for name in parts) or any(
            likeness(cell, role) for cell in cells[:200] if not cell[:1].isdigit()
        )
    return n_found


def with_header(grid: Table, roles: tuple[str, ...], reading: Reading) -> Table:
    """The table under its column names, or under numbers if it has none."""
    grid = _with_commented_header(grid, roles, reading)
    head = grid.head(HEAD_ROWS)
    position = _named_row(head, roles, reading) if reading.header is not False else None
    has_header = position is not None
    if position is None:
        position, has_header = _first_row(head, reading)
    if position:
        reading.notes.say(f"Skipped {counted(position, 'row')} above the table in {grid.source}.")
    stop = position + has_header
    while has_header and stop + 1 < len(head) and _continues(*head[stop - 1 : stop + 2]):
        stop += 1
    table = grid.after(stop)
    if has_header:
        names, over = head[position], head[max(position - 1, 0)]
        if sum(map(bool, over)) > 1 and any(likeness(x, "amount") for x in over[2:]):
            names = [name or upper for name, upper in zip(names, over, strict=True)]
        for row in head[position + 1 : stop]:
            names = [
                f"{upper} {lower}".strip() if lower and lower != upper else name
                for name, upper, lower in zip(names, filled_right(names), row, strict=True)
            ]
        table = _named(table, names)
        table = replace(table, headings=head[:stop] if table.names == names else ())
    if not len(table):
        raise NotRecognised(f"{grid.source} is empty: it has a header but no rows of data.")
    return _without_totals(table, reading)


def filled_right(row: list[str]) -> list[str]:
    """A row of headings, each over the empty cells on its right too."""
    return list(accumulate(row, lambda left, cell: cell or left, initial=""))[1:]


def _continues(above: list[str], row: list[str], below: list[str]) -> bool:
    """Whether a row is a further row of the header: words under gaps or twins, over numbers."""
    numbers = [[k for k, x in enumerate(r) if NUMBER_LIKE.fullmatch(x)] for r in (row, below)]
    is_spread = any(x and (not above[k] or above.count(above[k]) > 1) for k, x in enumerate(row))
    is_spread |= any(x and names_time(f"{above[k]} {x}") for k, x in enumerate(row))
    has_words = any(row[k].lower() not in MISSING for k in numbers[1])
    return is_spread and has_words and all(names_time(row[k]) and not row[0] for k in numbers[0])


def _with_commented_header(grid: Table, roles: tuple[str, ...], reading: Reading) -> Table:
    """The grid under its last opening comment, where that names the columns."""
    lines = [line for line in grid.comments.splitlines() if line.strip()]
    if not lines or not grid.delimiter or reading.header is False:
        return grid
    cells = split_line(lines[-1].lstrip("#% "), grid.delimiter)
    best_below = max(known_names(row, roles, reading) for row in grid.head(HEAD_ROWS))
    if len(cells) != len(grid.columns) or known_names(cells, roles, reading) < max(
        2, best_below + 1
    ):
        return grid
    joined = [concatenated([text_column([c]), x]) for c, x in zip(cells, grid.columns, strict=True)]
    return replace(grid, columns=joined, rows=np.append(0, np.asarray(grid.rows)))


def _named_row(head: list[list[str]], roles: tuple[str, ...], reading: Reading) -> int | None:
    # A title such as "From, 2020, To, 2021" has known words too, but also values.
    scores = [(known_names(row, roles, reading), not any(map(is_value, row))) for row in head]
    best = max(range(len(head)), key=scores.__getitem__)
    return best if scores[best][0] >= 2 else None


def _first_row(head: list[list[str]], reading: Reading) -> tuple[int, bool]:
    """Where a table with unknown names begins, and whether it begins with a header."""
    filled = [sum(map(bool, row)) for row in head]
    usual = max(Counter(filled).items(), key=lambda item: (item[0] > 1, item[1], item[0]))[0]
    start = next(k for k, n in enumerate(filled) if n >= min(usual, 2))
    full = next(k for k, n in enumerate(filled) if n >= usual)
    if reading.header is not False and not any(map(is_value, head[full])) and usual > 2:
        start = full
    first, below = head[start], head[start + 1 :]
    if reading.header is not None:
        return start, reading.header
    recurs = any(cell in row for cell in filter(None, first) for row in below)
    has_header = not (recurs or any(map(is_value, first)))
    if has_header and reading.columns and not any(is_value(c) for row in below for c in row):
        reading.notes.doubt(
            f"Took {listing(first, 4)} as the names of columns. If they are data, set "
            "header=False (--no-header).",
            "assumed_header",
        )
    return start, has_header


def _named(table: Table, names: list[str]) -> Table:
    last = max(k for k, name in enumerate(names) if name)
    if last == len(names) - 2 and _counts_rows(table):
        # R writes no name over its row names.
        names, last = ["", *names[:-1]], last + 1
    if table.delimiter:
        for column in table.columns[last + 1 :]:
            if not (blank := _is_blank(column)).all():
                raise InputError(
                    f"{table.places()(int(blank.argmin()))} has more cells than the header has "
                    f"names ({last + 1}). Put quotation marks around a cell that holds "
                    f"{table.delimiter!r}, name every column, or set {flag('delimiter')}."
                )
    return replace(table, names=names, has_header=True)


def _counts_rows(table: Table) -> bool:
    head = table.head(HEAD_ROWS)
    return len(head) > 2 and all(row[0] == str(k + 1) and row[-1] for k, row in enumerate(head))


def _without_totals(table: Table, reading: Reading) -> Table:
    start = max(len(table) - 3, 0)
    total = np.zeros(len(table), bool)
    first, *last = (list(filter(None, x)) for x in table.head(1) + table.after(start).head(3))
    # A loan names a second bank, but the foot of a table has little beside its numbers.
    is_foot = [2 * len(x) <= len(first) or all(map(NUMBER_LIKE.fullmatch, x[1:])) for x in last]
    names = [
        cells[0] if 0 < len(cells) < len(first) and foot else ""
        for cells, foot in zip(last, is_foot, strict=True)
    ]
    total[start:] = [is_total(name) and not is_code(name) for name in names]
    named = listing(name for name, is_sum in zip(names, total[start:], strict=True) if is_sum)
    return table.drop(total, f"row{{s}} of totals, marked {named}", reading)
