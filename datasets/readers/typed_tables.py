"""Tables from DataFrames, Excel, Parquet and Stata, whose cells have types."""

import datetime as dt
import io
import re
import warnings
import zipfile
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from interbank.datasets.errors import InputError, unknown
from interbank.datasets.readers.reading import Reading
from interbank.datasets.readers.table import Table, numbered, text_column, trimmed
from interbank.datasets.readers.unpack import damaged
from interbank.datasets.wording import listing


def frame_table(frame: pd.DataFrame, source: str, *, in_memory: bool = True) -> Table:
    """A DataFrame's columns, after those levels of its index that have names or hold dates."""
    index = frame.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and index.name is None:
        index = index.rename("time")
    levels = [
        (name, index.get_level_values(k))
        for k, name in enumerate(index.names)
        if name is not None and name not in frame.columns
    ]
    named = [*levels, *frame.items()]
    return Table(
        source=source,
        names=[trimmed(str(name)) for name, _ in named],
        columns=[arrow_column(values) for _, values in named],
        rows=range(1, len(frame) + 1),
        in_memory=in_memory,
    )


def arrow_column(values: Any) -> pa.ChunkedArray:
    """Values as numbers or timestamps if they all are, and otherwise as text."""
    series = values if isinstance(values, pd.Series | pd.Index) else pd.Series(values, dtype=object)
    try:
        array = pa.array(series, from_pandas=True)
        column = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        kind = column.type
        if pa.types.is_floating(kind):
            return column.cast(pa.float64())
        if pa.types.is_integer(kind) or pa.types.is_timestamp(kind) or pa.types.is_boolean(kind):
            return column
        if kind in (pa.string(), pa.large_string()) or pa.types.is_date(kind):
            return column.cast(pa.string())
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass
    return text_column([_cell_text(cell) for cell in series])


def _cell_text(cell: Any) -> str:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, Decimal) and cell == cell.to_integral_value():
        return f"{cell:.0f}"
    if isinstance(cell, float | Decimal):
        text = repr(float(cell)).removesuffix(".0")
        # As text, 1.234 might be a thousand and more. 1.2340 cannot be.
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(cell, pd.Period) and not re.fullmatch(r"M|Q-DEC|Y-DEC", cell.freqstr):
        cell = cell.start_time
    if isinstance(cell, dt.timedelta) and cell.days == 0:
        cell = (dt.datetime.min + dt.timedelta(seconds=cell.total_seconds())).time()
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, dt.datetime) else str(cell)


def read_frame(kind: str, data: bytes, source: str, reading: Reading) -> pd.DataFrame:
    """A Parquet or Stata file."""
    with damaged(source, kind.capitalize()):
        if kind == "stata":
            return pd.read_stata(io.BytesIO(data))
        import pyarrow.parquet

        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        reading.require_within("rows", file.metadata.num_rows, f"{source} has")
        reading.require_within("bytes", size, f"{source} unpacks to")
        return file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)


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
        raise InputError(f"{source} is empty: it has no rows of data.")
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
    return value if isinstance(value, str) else _cell_text(value)
