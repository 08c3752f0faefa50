"""The sheets of an Excel workbook, as tables of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..._utils.errors import InputError, unknown
from ..._utils.words import listing
from ..reading import NotRecognised, Reading, flag, no_rows
from ..tables.headers import HEAD_ROWS, known_names
from ..tables.table import Table, numbered, text_column
from .typed_tables import cell_text
from .unpack import damaged

Found = TypeVar("Found")


def read_workbook(data: bytes, source: str, reading: Reading) -> dict[str, Table]:
    """The chosen sheet, or else every visible sheet that has cells, as text."""
    import openpyxl

    with damaged(source, "an Excel workbook"), warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which hold data.
        warnings.simplefilter("ignore")
        _refuse_entities(data, source)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = _chosen_sheets(book.worksheets, source, reading)
        tables = {sheet.title: _sheet_table(sheet, source, reading) for sheet in sheets}
    if not (filled := {title: table for title, table in tables.items() if table.columns}):
        raise no_rows(source)
    return filled


def _refuse_entities(data: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if b"<!ENTITY" in archive.read(name).replace(b"\0", b""):
                raise InputError(f"{source} defines XML entities, which are never expanded.")


def _chosen_sheets(sheets: list[Any], source: str, reading: Reading) -> list[Any]:
    if reading.sheet is None:
        if hidden := [sheet.title for sheet in sheets if sheet.sheet_state != "visible"]:
            reading.notes.doubt(f"Skipped the hidden sheets: {listing(hidden)}.")
        return [sheet for sheet in sheets if sheet.title not in hidden]
    by_name = {str(k + 1): sheet for k, sheet in enumerate(sheets)}
    by_name.update({sheet.title.strip().casefold(): sheet for sheet in sheets})
    if (wanted := str(reading.sheet).strip().casefold()) not in by_name:
        raise InputError(f"{source}: {unknown('sheet', reading.sheet, [s.title for s in sheets])}")
    return [by_name[wanted]]


def _sheet_table(sheet: Any, source: str, reading: Reading) -> Table:
    # Some programs record a wrong size, and openpyxl would stop there.
    sheet.reset_dimensions()
    source = f"{source}, sheet {sheet.title}"
    rows: dict[int, dict[int, str]] = {}
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if row := {k: _sheet_text(cell) for k, cell in enumerate(cells) if cell.value is not None}:
            rows[number] = row
            reading.require_within("rows", len(rows) - 1, f"{source} has at least")
    filled, empty = set().union(*rows.values()), text_column([None] * len(rows))
    columns = [
        text_column([row.get(k) for row in rows.values()]) if k in filled else empty
        for k in range(max(filled, default=-1) + 1)
    ]
    return numbered(source, columns, np.array(list(rows)))


def _sheet_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value if isinstance(value, str) else cell_text(value)


def usable_sheets(
    sheets: dict[str, Table],
    interpret: Callable[[Table], Found],
    roles: tuple[str, ...],
    reading: Reading,
) -> dict[str, Found]:
    """What each sheet holds, without the sheets that hold nothing of the kind."""
    found, errors = {}, {}
    for title, grid in sheets.items():
        try:
            if len(sheets) > 1 and not _has_data(grid, roles, reading):
                raise NotRecognised(f"{grid.source} holds no table.")
            found[title] = interpret(grid)
        except NotRecognised as error:
            errors[title] = error
    if not found:
        raise errors[max(errors, key=lambda title: len(sheets[title]) * len(sheets[title].names))]
    if errors:
        reading.notes.doubt(f"Skipped sheets in which no data was recognised: {listing(errors)}.")
    if len(sheets) > 1:
        reading.notes.say(f"Sheets read: {listing(found)}. Choose one with {flag('sheet')}.")
    return found


def _has_data(grid: Table, roles: tuple[str, ...], reading: Reading) -> bool:
    """Whether a sheet has named columns or rows of numbers, which a sheet of notes has not."""
    head = grid.head(HEAD_ROWS)
    n_with_numbers = sum(any(c[:1].isdigit() for c in row) for row in head)
    is_named = any(known_names(row, roles, reading) > 1 for row in head)
    return is_named or (len(grid.columns) > 2 and n_with_numbers > 1)
