"""The sheets of an Excel or OpenDocument workbook, as tables of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from typing import Any, TypeVar
from xml.etree import ElementTree

import numpy as np

from ..._utils.errors import InputError, unknown
from ..._utils.words import listing
from ..reading import NotRecognised, Reading, flag, no_rows
from ..tables.headers import HEAD_ROWS, is_value, known_names
from ..tables.table import SPREADSHEET_ERRORS, Table, numbered, text_column
from ..values.calendar_text import names_time
from .typed_tables import cell_text
from .unpack import damaged

Found = TypeVar("Found")
STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(\w+)/")
ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_workbook(data: bytes, source: str, reading: Reading) -> dict[str, Table]:
    """The chosen sheet, or else every visible sheet that has cells, as text."""
    import openpyxl
    import python_calamine

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(f"{source} is protected by a password. Save it without one.")
    with damaged(source, "a workbook"), warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which hold data.
        warnings.simplefilter("ignore")
        parts = _parts(data, source) if data[:2] == b"PK" else {}
        is_xlsx = bool(parts) and not {"content.xml", "xl/workbook.bin"} & set(parts)
        has_merges = any(b"mergeCell " in part for part in parts.values())
        if is_xlsx and STRICT.search(parts.get("xl/workbook.xml", b"")):
            data = _as_usual_xlsx(parts)
        unseen = _unseen_in_ods(parts.get("content.xml", b""))
        del parts
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        # Only openpyxl tells the number 7 from one that is shown as 007.
        styled = is_xlsx and openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True
        )
        tables = {}
        for title in _chosen_sheets(book.sheets_metadata, source, reading):
            plain: Any = book.get_sheet_by_name(title) if has_merges or not styled else None
            if styled:
                # Some programs record a wrong size, and openpyxl would stop there.
                styled[title].reset_dimensions()
            cells = (
                (map(_shown, row) for row in styled[title].iter_rows())
                if styled
                else plain.to_python(skip_empty_area=False)
            )
            merged, errors = unseen.get(title, ((plain and plain.merged_cell_ranges) or [], {}))
            tables[title] = _sheet_table(cells, merged, errors, f"{source}, sheet {title}", reading)
    if not (filled := {title: table for title, table in tables.items() if table.columns}):
        raise no_rows(source)
    return filled


def _parts(data: bytes, source: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if any(b"<!ENTITY" in part.replace(b"\0", b"") for part in parts.values()):
        raise InputError(f"{source} defines XML entities, which are never expanded.")
    return parts


def _as_usual_xlsx(parts: dict[str, bytes]) -> bytes:
    """A "Strict Open XML" workbook under the usual namespaces, which openpyxl knows."""
    with zipfile.ZipFile(usual := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", part))
    return usual.getvalue()


def _unseen_in_ods(content: bytes) -> dict[str, tuple[list[Any], dict[tuple[int, int], str]]]:
    """By sheet, the merged ranges and the error cells, of which calamine tells nothing."""
    if b"rows-spanned" not in content and b'value-type="error"' not in content:
        return {}
    found: dict[str, Any] = {}
    for sheet in ElementTree.fromstring(content).iter(f"{ODS}table"):
        merged, errors = found.setdefault(sheet.get(f"{ODS}name", ""), ([], {}))
        top = 0
        for row in sheet.iter(f"{ODS}table-row"):
            left = 0
            for cell in row:
                if (height := int(cell.get(f"{ODS}number-rows-spanned", 1))) > 1:
                    merged.append(((top, left), (top + height - 1, left)))
                if any(k.endswith("value-type") and x == "error" for k, x in cell.items()):
                    text = "".join(cell.itertext()).strip()
                    errors[top, left] = text if text in SPREADSHEET_ERRORS else "#VALUE!"
                left += int(cell.get(f"{ODS}number-columns-repeated", 1))
            top += int(row.get(f"{ODS}number-rows-repeated", 1))
    return found


def _chosen_sheets(sheets: list[Any], source: str, reading: Reading) -> list[str]:
    titles = [sheet.name for sheet in sheets if str(sheet.typ).endswith("WorkSheet")]
    if reading.sheet is None:
        if hidden := [sheet.name for sheet in sheets if str(sheet.visible).endswith("Hidden")]:
            reading.notes.doubt(f"Skipped the hidden sheets: {listing(hidden)}.", "sheets_skipped")
        return [title for title in titles if title not in hidden]
    by_name = {str(k + 1): title for k, title in enumerate(titles)}
    by_name.update({title.strip().casefold(): title for title in titles})
    if (wanted := str(reading.sheet).strip().casefold()) not in by_name:
        raise InputError(f"{source}: {unknown('sheet', reading.sheet, titles)}")
    return [by_name[wanted]]


def _sheet_table(
    cells: Iterable[Any],
    merged: list[Any],
    errors: dict[tuple[int, int], str],
    source: str,
    reading: Reading,
) -> Table:
    rows: dict[int, dict[int, str]] = {}
    for number, values in enumerate(cells):
        if row := {k: cell_text(x) for k, x in enumerate(values) if x not in (None, "")}:
            rows[number] = row
            reading.require_within("rows", len(rows) - 1, f"{source} has at least")
    for (number, k), error in errors.items():
        rows.setdefault(number, {})[k] = error
    rows = dict(sorted(rows.items()))
    for (top, left), (bottom, _) in merged:
        # A label holds for each row that it spans, but a sum of money must not be repeated.
        if (label := rows.get(top, {}).get(left)) and (
            left == min(rows[top]) or names_time(label) or not is_value(label)
        ):
            for number in filter(rows.get, range(top, bottom + 1)):
                rows[number][left] = label
    filled, empty = set().union(*rows.values()), text_column([None] * len(rows))
    columns = [
        text_column([row.get(k) for row in rows.values()]) if k in filled else empty
        for k in range(max(filled, default=-1) + 1)
    ]
    return numbered(source, columns, np.array(list(rows)) + 1)


def _shown(cell: Any) -> Any:
    is_padded = isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or "")
    return str(cell.value).zfill(len(cell.number_format)) if is_padded else cell.value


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
        reading.notes.doubt(
            f"Skipped sheets in which no data was recognised: {listing(errors)}.", "sheets_skipped"
        )
    if len(sheets) > 1:
        reading.notes.say(f"Sheets read: {listing(found)}. Choose one with {flag('sheet')}.")
    return found


def _has_data(grid: Table, roles: tuple[str, ...], reading: Reading) -> bool:
    """Whether a sheet has named columns or rows of numbers, which a sheet of notes has not."""
    head = grid.head(HEAD_ROWS)
    n_with_numbers = sum(any(c[:1].isdigit() for c in row) for row in head)
    is_named = any(known_names(row, roles, reading) > 1 for row in head)
    return is_named or (len(grid.columns) > 2 and n_with_numbers > 1)
