"""`read`: a network from files, DataFrames, graphs or matrices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from .._utils.arguments import several
from .._utils.errors import unknown
from .._utils.files import PathLike
from ..columns import KEPT
from ..labels import Label
from ..network import TemporalNetwork
from .assemble import assemble
from .formats.own_files import network_part
from .loans.exclusion import without_periods
from .loans.mergers import rules_of
from .pseudonymous import pseudonymous
from .reading import Reading
from .sources import pieces_of, plain_tables
from .tables.headers import without_clutter
from .tables.row_filter import require_filter_matched

ColumnName = str | int | None


@pseudonymous
def read(
    source: Any,
    *,
    lender: ColumnName = None,
    borrower: ColumnName = None,
    time: ColumnName | Sequence[str | int] = None,
    amount: ColumnName = None,
    count: ColumnName = None,
    side: ColumnName = None,
    rate: ColumnName = None,
    rate_unit: str | None = None,
    keep: str | int | Sequence[str | int] | None = None,
    quoter: ColumnName = None,
    aggressor: ColumnName = None,
    reporter: ColumnName = None,
    counterparty: ColumnName = None,
    direction: ColumnName = None,
    lends: str | Sequence[str] | None = None,
    status: ColumnName = None,
    trade_id: ColumnName = None,
    amounts: str | None = None,
    end: ColumnName = None,
    tenor: ColumnName = None,
    rename: Mapping[Any, Any] | PathLike | pd.DataFrame | None = None,
    period: Any = None,
    keep_empty_periods: bool = False,
    exclude_periods: Label | Iterable[Label] | None = None,
    where: Mapping[str, Any] | None = None,
    layout: str | None = None,
    matrix_rows: str | None = None,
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

    Self-trades, totals, and rows whose amount is missing, zero or negative are left out with a
    `DataWarning`.

    Parameters
    ----------
    source : path, DataFrame, networkx graph or matrix, or a list or dict of these
        A path may be a file, a folder or a pattern. A dict goes from period to source.
    lender, borrower, time, amount, count, side, rate : str or int, optional
        A column's name, its number from 1, or "none". Usual names are recognised. `time` may list
        several columns, such as a date and a time.
    rate_unit : {"percent", "fraction", "basis_points"}, optional
        How the file gives its rates. The network holds them in per cent a year.
    keep : str or list of str, optional
        Further columns, which the network keeps in `columns`.
    quoter, aggressor : str or int, optional
        The two banks in e-MID's layout. The aggressor lends where `side` is Sell.
    reporter, counterparty, direction : str or int, optional
        The columns where each bank reports its own loans. A loan that both report counts once.
    lends : str or list of str, optional
        The value of `direction` that means lending, if it is not a word such as Lend.
    status, trade_id : str or int, optional
        The columns by which a report amends (AMND, CORR) or cancels (CANC) an earlier one of the
        same reporter. Rows with one id count once.
    amounts : {"flows", "stocks"}, optional
        Flows are added up, and stocks are taken on each period's last date. The default is stocks
        only for a name such as exposure on regular reporting dates.
    end, tenor : str or int, optional
        The column of maturity dates, or of tenors such as ON, TN, 1W and 3M. Each period then holds
        the loans outstanding at its end, and the last those on the file's last date.
    rename : dict, path or DataFrame, optional
        From old label to new, to (new, date from which it applies), or to None to leave it out.
        A table has these as its two or three columns.
    period : str or list of dates, optional
        "day", "week", "month", "quarter", "year", "all", a pandas frequency, or boundary dates.
        Without it, each date or label is a period, and timestamps form one.
    keep_empty_periods : bool
        Whether to keep the periods that have no trades.
    exclude_periods : label or list of labels, optional
        Periods to leave out. Those on either side then count as following one another.
    where : dict, optional
        The rows to keep, as {column: value or values}.
    layout, matrix_rows : str, optional
        "table" or "matrix", and whether a matrix's rows are "lenders" or "borrowers".
    sheet : str or int, optional
        A workbook's sheet, or a variable of a MATLAB or R file. By default, all that hold data.
    header, delimiter, decimal, encoding : optional
        How a table is written, where that is not evident.
    date_order, timezone : str, optional
        "dmy", "mdy" or "ymd", for dates such as 03/04/2020; and the zone in which days begin.
    limits : dict, optional
        Other limits on "rows", "bytes", "banks" or "periods".

    Returns
    -------
    TemporalNetwork

    Raises
    ------
    InputError
        If the data is faulty or could be read in two ways. It names the option that settles it.

    Examples
    --------
    >>> trades = pd.DataFrame(
    ...     {"from": ["A", "B"], "to": ["B", "C"], "date": ["2024-01-31", "2024-02-01"]}
    ... )
    >>> read(trades, period="month").periods
    ('2024-01', '2024-02')
    """
    reading = Reading(
        columns={
            **{"lender": lender, "borrower": borrower, "quoter": quoter, "aggressor": aggressor},
            **{"reporter": reporter, "counterparty": counterparty, "direction": direction},
            **{"time": time, "end": end, "tenor": tenor, "status": status, "trade_id": trade_id},
            **{"amount": amount, "count": count, "side": side, "rate": rate},
        },
        rate_unit=rate_unit,
        keep=() if keep is None else tuple(several(keep)),
        lends=lends,
        amounts=amounts,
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
    if isinstance(rename, Mapping):
        reading.rename = rules_of(rename)
    elif rename is not None:
        plain = Reading(columns={}, encoding=encoding)
        table = next(iter(plain_tables(rename, plain).values()))
        rows = (
            without_clutter(table, plain).head(len(table))
            if not table.has_header
            else [table.names, *table.head(len(table))]
        )
        reading.rename = rules_of(rows, has_header=table.has_header, notes=reading.notes)
    pieces = pieces_of(source, reading)
    require_filter_matched(reading)
    net, *others = pieces.values()
    for piece in pieces.values():
        held = piece.rows() if isinstance(piece, TemporalNetwork) else piece.further
        kept = [name.removeprefix(KEPT) for name in held if name.startswith(KEPT)]
        # A table has refused unknown names already, but not so a matrix or a file of ours.
        if isinstance(piece, TemporalNetwork) or not kept:
            for name in set(reading.keep) - set(kept):
                raise unknown("column to keep", name, kept)
    is_changed = others or period is not None or amounts or rate_unit or reading.rename
    if is_changed or not isinstance(net, TemporalNetwork):
        parts = [
            network_part(piece, name, reading) if isinstance(piece, TemporalNetwork) else piece
            for name, piece in pieces.items()
        ]
        net = assemble(parts, reading)
    if exclude_periods is not None:
        net = without_periods(net, exclude_periods, reading)
    return replace(net, notes=(*net.notes, *reading.notes.close()), **reading.facts)
