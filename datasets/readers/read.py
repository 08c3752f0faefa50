"""`read`: a network from files, DataFrames, graphs or matrices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..labels import Label
from ..network import TemporalNetwork
from .assemble import assemble
from .exclusion import without_periods
from .formats.own_files import network_part
from .reading import Reading
from .sources import pieces_of
from .tables.row_filter import require_filter_matched

ColumnName = str | int | None


def read(
    source: Any,
    *,
    lender: ColumnName = None,
    borrower: ColumnName = None,
    time: ColumnName | Sequence[str | int] = None,
    amount: ColumnName = None,
    count: ColumnName = None,
    side: ColumnName = None,
    quoter: ColumnName = None,
    aggressor: ColumnName = None,
    period: Any = None,
    keep_empty_periods: bool = False,
    exclude_periods: Label | Iterable[Label] | None = None,
    where: Mapping[str, Any] | None = None,
    layout: str | None = None,
    matrix_rows: str = "lenders",
    sheet: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    limits: Mapping[str, int] | None = None,
) -> TemporalNetwork:
    """Read who lent to whom. What was recognised and left out is listed in the result's `notes`.

    Self-trades, and rows whose amount is missing, zero or negative, are left out with one
    `InterbankWarning`. Where the data could be read in two ways, `InputError` names the option
    that settles it.

    Args:
        source: a path, DataFrame, networkx graph, or NumPy or SciPy matrix; a list of these; or a
            dict from period to one. Files may be delimited text, Excel, Parquet, Stata, GraphML,
            GEXF, GML or Pajek, and may be compressed.
        lender, borrower, time, amount, count, side: a column's name, its number from 1, or "none".
            Usual names are recognised. `time` may list several columns, such as a date and a time.
        quoter, aggressor: the columns of e-MID's layout, in place of lender and borrower. Where
            `side` is Sell the aggressor lends, and where it is Buy the aggressor borrows.
        period: "day", "week", "month", "quarter", "year", "all", a pandas frequency, or a list of
            boundary dates. Without it, each date or label is a period, and timestamps form one.
        keep_empty_periods: keep the periods that have no trades.
        exclude_periods: the labels of periods to leave out.
        where: the rows to keep, as {column: value or values}.
        layout: "table" or "matrix", where that is not evident.
        matrix_rows: "lenders" or "borrowers".
        sheet: a workbook's sheet, by name or number from 1. By default, all that hold data.
        header, delimiter, decimal, encoding: how a table is written, where that is not evident.
        date_order: "dmy", "mdy" or "ymd", for dates such as 03/04/2020.
        timezone: where days begin and end, for times that carry a zone and for Unix time.
        limits: other limits on "rows", "bytes", "banks" or "periods".

    >>> import pandas as pd
    >>> trades = pd.DataFrame(
    ...     {"from": ["A", "B"], "to": ["B", "C"], "date": ["2024-01-31", "2024-02-01"]}
    ... )
    >>> read(trades, period="month").periods
    ('2024-01', '2024-02')
    """
    parties = {"lender": lender, "borrower": borrower, "quoter": quoter, "aggressor": aggressor}
    reading = Reading(
        columns={**parties, "time": time, "amount": amount, "count": count, "side": side},
        period=period,
        keep_empty_periods=keep_empty_periods,
        where=where,
        layout=layout,
        matrix_rows=matrix_rows,
        sheet=sheet,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        date_order=date_order,
        timezone=timezone,
        limits=limits,
    )
    pieces = pieces_of(source, reading)
    require_filter_matched(reading)
    net, *others = pieces.values()
    if others or period is not None or not isinstance(net, TemporalNetwork):
        parts = [
            network_part(piece, name) if isinstance(piece, TemporalNetwork) else piece
            for name, piece in pieces.items()
        ]
        net = assemble(parts, reading)
    if exclude_periods is not None:
        net = without_periods(net, exclude_periods, reading)
    return replace(net, notes=(*net.notes, *reading.notes.close()))
