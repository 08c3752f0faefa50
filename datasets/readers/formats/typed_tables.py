"""Tables from DataFrames, Parquet, Stata and SAS, whose cells have types."""

import datetime as dt
import io
import re
from decimal import Decimal
from typing import Any

import pandas as pd
import pyarrow as pa

from ..._utils.errors import InputError
from ..reading import Reading
from ..tables.table import Table, text_column, trimmed
from .coded_columns import with_dates_from_1960, with_value_labels
from .unpack import damaged

SAS_FORMATS = re.compile(
    rb"(?P<instant>DATETIME|DATEAMPM|8601D[TXZN]|EURDFDT|NLDATM|^DT)|(?P<clock>^TIME|HHMM|TOD|8601TM)"
    rb"|DAT[EX]|YY|8601DA|EURDF|JUL|MON|QTR|WEEK|^YEAR"
)
CARD = 80  # bytes; a SAS transport file is padded with blanks to a whole number of these


def frame_table(frame: pd.DataFrame, source: str, *, in_memory: bool = True) -> Table:
    """A DataFrame's columns, after those levels of its index that have names, dates or text."""
    index = frame.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and index.name is None:
        index = index.rename("time")
    if index.names == [None] and index.inferred_type == "string" and "index" not in frame:
        index = index.rename("index")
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
    return text_column([cell_text(cell) for cell in series])


def cell_text(cell: Any) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(cell, str):
        return cell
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
    """A Parquet, Stata or SAS file."""
    with damaged(source, kind):
        if kind == "Stata":
            return with_dates_from_1960(_from_stata(data, reading), "ms", reading)
        if kind == "SAS":
            return with_dates_from_1960(_from_sas(data, source, reading.encoding), "s", reading)
        import pyarrow.parquet

        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        reading.require_within("rows", file.metadata.num_rows, f"{source} has")
        reading.require_within("bytes", size, f"{source} unpacks to")
        return file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)


def _from_stata(data: bytes, reading: Reading) -> pd.DataFrame:
    # pandas refuses labels that repeat, and tells which column has which only in these lists.
    reader: Any = pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True)
    with reader:
        frame, sets, labels = reader.read(), reader.value_labels(), {}
        for name, label_set, form in zip(
            list(frame), reader._lbllist, reader._fmtlist, strict=True
        ):
            if label_set in sets:
                labels[name] = sets[label_set]
            elif calendar := re.match("%-?t([qm])", form):
                frame[name] = pd.to_datetime(frame[name]).dt.to_period(calendar[1].upper())
    return with_value_labels(frame, labels, reading)


def _from_sas(data: bytes, source: str, encoding: str | None) -> pd.DataFrame:
    if not data.startswith(b"HEADER"):
        return pd.read_sas(io.BytesIO(data), format="sas7bdat", encoding=encoding or "infer")
    if data.count(b"HEADER RECORD*******MEMBER") > 1:
        raise InputError(f"{source} holds several data sets. Export the one to read by itself.")
    reader = pd.read_sas(
        io.BytesIO(data), format="xport", encoding=encoding or "utf-8", iterator=True
    )
    # pandas takes the blanks inside a last row for padding, and loses the row.
    filled = max(len(data.rstrip(b" ")), len(data) - CARD + 1) - reader.record_start
    reader.nobs = -(-filled // reader.record_length)
    # It also reads zero as 16 ** -65, and leaves dates as counts.
    frame = reader.read().replace(16.0**-65, 0)
    for name, field in zip(frame, reader.fields, strict=True):
        if field["ntype"] != "numeric" or not (found := SAS_FORMATS.search(field["nform"])):
            continue
        if found["clock"]:
            frame[name] = pd.to_timedelta(frame[name], unit="s")
        else:
            frame[name] = pd.to_datetime(
                frame[name], unit="s" if found["instant"] else "D", origin="1960"
            )
    return frame
