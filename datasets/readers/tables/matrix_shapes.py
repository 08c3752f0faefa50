"""Telling a matrix from a list of links, and finding its labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils.errors import InputError
from ..._utils.words import counted, listing
from ...labels import Label
from ..formats.typed_tables import frame_table
from ..reading import Reading, flag
from ..values.bank_labels import is_total, label_of, loosely
from ..values.numerals import NUMBER_LIKE
from .table import MISSING, Table, trimmed

MOST_TITLE_ROWS = 12
MOST_ROWS_PER_COLUMN = 100
WIDEST_EDGE_LIST = 4

Labels = Sequence[Label | None]


class Matrix(NamedTuple):
    """A table of numbers, and its labels, and what is written beside and above them."""

    body: Table
    rows: Labels | None
    columns: Labels | None
    corner: str = ""
    above: str = ""


def not_square(source: str, n_rows: int, n_columns: int) -> InputError:
    """The error for a matrix whose rows cannot be matched to its columns."""
    return InputError(
        f"{source} has {counted(n_rows, 'row')} and {counted(n_columns, 'column')}. "
        "A matrix needs to be square, or to have labels on its rows and columns."
    )


def matrix_in_grid(grid: Table, reading: Reading) -> Matrix | None:
    """The matrix in a grid of text, or None if it holds something else."""
    forced, width = reading.layout == "matrix", len(grid.columns)
    if width < 2 or (len(grid) > MOST_ROWS_PER_COLUMN * width and not forced):
        return None
    first = next(k for k in range(width) if any(_cells(grid, k)))
    grid = _columns(grid, range(first, width))
    labelled = None if reading.header is False else _labelled(grid, reading)
    return labelled or _square(grid, reading)


def _cells(grid: Table, position: int) -> list[str]:
    return [trimmed(cell) for cell in grid.columns[position].to_pylist()]


def _columns(grid: Table, positions: Sequence[int]) -> Table:
    names, columns = ([items[k] for k in positions] for items in (grid.names, grid.columns))
    return replace(grid, names=names, columns=columns)


def _is_word(cell: str) -> bool:
    return not NUMBER_LIKE.fullmatch(cell) and cell.lower() not in MISSING


def _holds_words(cells: Sequence[str]) -> bool:
    """Whether most filled cells are words. A few among numbers are reported when they are read."""
    return 2 * sum(map(_is_word, cells)) > sum(map(bool, cells))


def _lone_cells(grid: Table) -> np.ndarray:
    """The rows with one filled cell at most, as titles and footnotes have."""
    return np.sum([column.is_valid().to_numpy() for column in grid.columns], axis=0) <= 1


def _labelled(grid: Table, reading: Reading) -> Matrix | None:
    width = len(grid.columns)
    sides = {k: _cells(grid, k) for k in (0, 1, 2, width - 1) if k < width}
    head = grid.head(MOST_TITLE_ROWS + 20)
    for top, row in enumerate(head[:MOST_TITLE_ROWS]):
        # R writes no cell over the row labels.
        shifted = [["", *row[:-1]]] if row[0] and not row[-1] and grid.delimiter else []
        wordy = {k for k in range(width) if _holds_words([r[k] for r in head[top + 1 :]])}
        for names in (*shifted, row):
            for side, cells in sides.items():
                down = cells[top + 1 :]
                if names is not row and (side or not any(r[-1] for r in head[top + 1 :])):
                    continue
                kept = [
                    k for k in range(width) if k != side and (k not in wordy or names[k] in down)
                ]
                across = [names[k] for k in kept]
                if (
                    len(wordy - {side}) <= min(2, len(kept) // 2)
                    and (side == 0 or 0 in wordy or any(map(_is_word, down)))
                    and _name_same_banks(across, down)
                    and not _may_be_amounts(names[side], across, down, head[top:], grid, reading)
                ):
                    if unused := [names[k] or str(k + 1) for k in sorted(wordy - {side, *kept})]:
                        reading.notes.say(f"Columns of text not used: {listing(unused)}.")
                    matrix = _cut_out(grid, top + 1, kept, down, across, reading)
                    # A pivot table names its rows under the corner, and its columns above.
                    under = down[0] if top + 1 < len(head) and not any(head[top + 1][1:]) else ""
                    is_lone = side > 0 and sum(map(bool, sides[0][top:])) == 1
                    beside = sides[0][top + 1] if is_lone else ""
                    above = "".join(head[top - 1][k] for k in kept) if top else ""
                    return matrix._replace(corner=names[side] or under or beside, above=above)
    return None


def _name_same_banks(across: list[str], down: list[str]) -> bool:
    columns, rows = ({loosely(x) for x in xs if x and not is_total(x)} for xs in (across, down))
    return len(columns & rows) >= max(2, min(len(columns), len(rows)) / 2)


def _may_be_amounts(
    corner: str,
    across: list[str],
    down: list[str],
    head: list[list[str]],
    grid: Table,
    reading: Reading,
) -> bool:
    """Whether labels that are numbers are really the first row and column of the data."""
    across, down = ([x for x in xs if x and not is_total(x)] for xs in (across, down))
    if reading.header or _holds_words(across):
        return False
    down = [x for x in down if not _is_word(x)]
    columns, rows = set(map(loosely, across)), set(map(loosely, down))
    if len(columns ^ rows) > len(columns) // 4 and not (
        _is_word(corner) and (columns <= rows or rows <= columns)
    ):
        return True
    if len(columns) < 0.75 * len(across) or len(rows) < 0.75 * len(down):
        return True
    # In a symmetric matrix, too, the first row equals the first column.
    counts_up = [loosely(x) for x in across] == [str(k + 1) for k in range(len(across))]
    diagonal = {row[k] for k, row in enumerate(head) if k < len(row)}
    if corner and not _is_word(corner):
        if not counts_up or len(across) < 3 or len(down) != len(across):
            return True
    elif counts_up or diagonal != {""} or across != down:
        return False
    raise InputError(
        f"{grid.source}: the first row and column could be labels or amounts. Say which with "
        "header=True or False (--header or --no-header)."
    )


def _square(grid: Table, reading: Reading) -> Matrix | None:
    """A matrix with labels on one side, on none, or else on both but with few in common."""
    width, forced, first = len(grid.columns), reading.layout == "matrix", _cells(grid, 0)
    is_note = _lone_cells(grid) & np.array([_is_word(cell) for cell in first])
    start = int(is_note.argmin())
    head = grid.keep(~is_note).head(20)
    if not head:
        return None
    has_header = _holds_words(head[0][1:]) if reading.header is None else reading.header
    has_labels = _holds_words([row[0] for row in head[has_header:]]) or (
        has_header and not head[0][0]
    )
    cells = [row[has_labels:] for row in head[has_header:]]
    size, n_rows = width - has_labels, int((~is_note).sum()) - has_header
    if not forced:
        has_totals = is_total(first[-1]) or (size > WIDEST_EDGE_LIST and not has_header)
        is_square = n_rows == size or (has_totals and abs(n_rows - size) == 1)
        if not is_square or any(map(_holds_words, zip(*cells, strict=True))):
            return None
        diagonal = [row[k] for k, row in enumerate(cells[:size])]
        hollow = all(not cell.strip("0.,eE+ ") or cell.lower() in MISSING for cell in diagonal)
        if (has_header and has_labels) or (not hollow and (has_header or has_labels or size < 3)):
            return None
        if not hollow and size <= WIDEST_EDGE_LIST:
            raise InputError(
                f"{grid.source} is {size} by {size} with no header, so it could be a matrix or a "
                f"list of links. Say which with {flag('layout')}: matrix or table."
            )
    rows = first[start + has_header :] if has_labels else None
    columns = head[0][has_labels:] if has_header else None
    return _cut_out(grid, start + has_header, range(has_labels, width), rows, columns, reading)


def _cut_out(
    grid: Table,
    start: int,
    positions: Sequence[int],
    rows: list[str] | None,
    columns: list[str] | None,
    reading: Reading,
) -> Matrix:
    if n_titles := start - (columns is not None):
        reading.notes.say(f"Skipped {counted(n_titles, 'row')} above the matrix in {grid.source}.")
    grid = grid.after(start)
    body, first = _columns(grid, positions), _cells(grid, 0)
    is_note = _lone_cells(grid) & np.array([_is_word(cell) for cell in first], bool)
    if rows is not None and columns is not None:
        is_note &= ~np.isin(rows, columns)
        for k in (k for k, label in enumerate(rows) if not label):
            is_note[k] = _holds_words(body.after(k).head(1)[0])
    body = body.drop(is_note, "row{s} of notes beside the matrix", reading)
    if not len(body):
        raise InputError(f"{grid.source} is empty: it has a header but no rows of data.")
    if rows is not None:
        return Matrix(body, [rows[k] for k in np.flatnonzero(~is_note)], columns)
    has_gaps = body.rows[-1] - body.rows[0] >= len(body)
    if has_gaps and sum(column.null_count for column in body.columns) > len(body):
        raise InputError(
            f"{grid.source} has empty rows and empty cells, so its rows cannot be matched to its "
            "columns. Label the rows, or write zeros."
        )
    return Matrix(body, None, columns)


def matrix_in_frame(
    frame: pd.DataFrame, source: str, reading: Reading, *, in_memory: bool
) -> Matrix | None:
    """The matrix in a DataFrame, labelled by its index, first column or header, or None."""
    forced, (n_rows, width) = reading.layout == "matrix", frame.shape
    if width < 2 or (n_rows > MOST_ROWS_PER_COLUMN * width and not forced):
        return None

    def labels(values: pd.Index) -> list[Label | None]:
        return [label_of(value, in_memory=in_memory) for value in values]

    def matrix(option: pd.DataFrame) -> Matrix:
        body = frame_table(option.reset_index(drop=True), source)
        corner, above = (str(axis.name or "") for axis in option.axes)
        return Matrix(body, labels(option.index), labels(option.columns), corner, above)

    options = [frame.iloc[:, 1:].set_axis(frame.iloc[:, 0])]
    if has_index := not frame.index.equals(pd.RangeIndex(n_rows)):
        options.insert(0, frame)
    elif n_rows == width and (forced or _is_bare_matrix(frame)):
        return matrix(frame.set_axis(frame.columns))
    # Columns numbered from 0 are what pandas calls those of any table with no header.
    if not frame.columns.equals(pd.RangeIndex(width)) or n_rows == width:
        for option in options:
            down, across = ([str(label) for label in labels(axis)] for axis in option.axes)
            if _name_same_banks(across, down) and len(set(down)) * 2 > len(down):
                return matrix(option)
    return matrix(frame if has_index else options[0]) if forced else None


def _is_bare_matrix(frame: pd.DataFrame) -> bool:
    if not all(pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes):
        return False
    diagonal = np.diag(frame.to_numpy(np.float64, na_value=np.nan))
    is_numbered = frame.columns.equals(frame.index) and len(frame) > WIDEST_EDGE_LIST
    return is_numbered or not np.nan_to_num(diagonal).any()
