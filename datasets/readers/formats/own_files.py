"""Files made by `interbank.write`, which record all that a network holds.

They are tables of period, lender, borrower and the network's other columns, and then one that
numbers the rows. A row with a period alone, or a lender alone, declares that period or bank, so
that empty periods, idle banks and the order of both survive. The first cell of the column
`interbank` holds the network's facts and the types of its kept columns, as JSON. Format 1 had
neither that column, nor times or rates.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..._utils.arrays import period_codes
from ..._utils.errors import InputError
from ..._utils.safe_csv import restored_text
from ...columns import KEPT_COLUMNS, ROW_COLUMNS, RowColumn, as_fields
from ...labels import natural_order
from ...network import FACTS, TemporalNetwork
from ..part import Part
from ..reading import Reading
from ..tables.table import Table, as_text, concatenated, distinct, text_column, trimmed
from .typed_tables import arrow_column

LABELS = ["period", "lender", "borrower"]
ORDER_COLUMNS = {True: "trade_order", False: "row_order"}
"""By whether the rows are single trades in time order."""
TIES = "tied_share"
PERIODS_KEY = "interbank_periods"
ABOUT = "interbank"
FORMAT_VERSION = 2
RESERVED = {*LABELS, *ROW_COLUMNS, TIES, ABOUT, *ORDER_COLUMNS.values(), "id", "key"}
"""Headings that a kept column cannot have. networkx has its own use for the last two."""


class LaterFormat(InputError):
    """A file was written by a later release."""


def restore_table(table: Table, reading: Reading) -> TemporalNetwork | None:
    """The network in a table that `write` made, or None for any other table."""
    if not table.has_header and len(table):
        table = replace(table.after(1), names=table.head(1)[0], has_header=True)
    if not _is_ours(names := table.names):
        return None
    if reading.where or any(
        name != {"time": "period"}.get(role, role) or name not in names
        for role, name in reading.columns.items()
    ):
        return None
    try:
        net = _restored(table)
    except LaterFormat:
        raise
    except (ValueError, KeyError, TypeError, pa.ArrowException):
        reading.notes.doubt(f"{table.source} has been edited, so it was read as any other table.")
        return None
    reading.require_within("banks", net.n_banks, f"{table.source} has")
    reading.require_within("periods", net.n_periods, f"{table.source} has")
    reading.notes.say("Read a network as interbank wrote it.")
    return net


def _is_ours(names: list[str]) -> bool:
    n_orders = sum(name in names for name in ORDER_COLUMNS.values())
    return names[:3] == LABELS and n_orders == 1 and (ABOUT in names or {*names} <= RESERVED)


def unescaped(grid: Table) -> Table:
    """The grid without the apostrophes that `write` puts before labels, if `write` made it."""
    if not (len(grid) and grid.delimiter and _is_ours(grid.head(1)[0])):
        return grid
    labels = [
        text_column([cell and restored_text(cell) for cell in cells]).take(codes)
        for codes, cells in map(distinct, grid.columns[: len(LABELS)])
    ]
    return replace(grid, columns=[*labels, *grid.columns[len(LABELS) :]])


def restore_graph(graph: Any, source: str, reading: Reading) -> TemporalNetwork | None:
    """The network in a graph that `write` made, or None for any other graph."""
    if PERIODS_KEY not in graph.graph:
        return None
    try:
        periods = [{"period": str(label)} for label in json.loads(graph.graph[PERIODS_KEY])]
    except (ValueError, TypeError) as error:
        raise InputError(f"{source}: {PERIODS_KEY} is not a list. Write the file again.") from error
    edges = [{**values, "lender": i, "borrower": j} for i, j, values in graph.edges(data=True)]
    rows = [*periods, *({"lender": node} for node in graph), *edges]
    order = ORDER_COLUMNS[bool(graph.graph.get("ordered"))]
    about = graph.graph.get(ABOUT)
    for k, row in enumerate(rows[: len(rows) - len(edges)]):
        row.update({order: k - len(rows), TIES: graph.graph.get(TIES), ABOUT: about})
    names = [*LABELS, *str(graph.graph.get("columns", "")).split(), TIES, order]
    if about:
        names += [*_parsed(about, source)["kept"], ABOUT]
    columns = [arrow_column([row.get(name) for row in rows]) for name in names]
    table = Table(source=source, names=names, columns=columns, rows=range(len(rows)))
    return restore_table(table, reading)


def _parsed(text: str, source: str) -> dict[str, Any]:
    """What the cell under `interbank` says."""
    try:
        about = json.loads(text)
        is_later = about["format"] > FORMAT_VERSION
        if not is_later:
            return {"facts": dict(about["facts"]), "kept": dict(about["kept"])}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{source}: {ABOUT} has been edited. Write the file again.") from error
    raise LaterFormat(f"{source} was written by a later release. Upgrade interbank.")


def _values(cells: pa.ChunkedArray, column: RowColumn, table: Table) -> np.ndarray:
    """One column of the trades, in its declared type."""
    if column.words or column.dtype is object:
        codes, texts = _coded(cells, table)
        if not column.words:
            return np.array([*texts, None], object)[codes]
        if (codes < 0).any():
            raise ValueError("A cell is empty.")
        return np.array([column.words.index(text) for text in texts], column.dtype)[codes]
    if cells.null_count == len(cells):
        cells = pa.chunked_array([pa.nulls(len(cells))])
    cells = cells.cast(pa.from_numpy_dtype(column.dtype))
    return (cells.fill_null(0) if pa.types.is_integer(cells.type) else cells).to_numpy()


def _restored(table: Table) -> TemporalNetwork:
    ordered = ORDER_COLUMNS[True] in table.names
    names = [restored_text(name) if table.delimiter else name for name in table.names]
    cells = dict(zip(names, table.columns, strict=True))
    about: dict[str, Any] = {"facts": {}, "kept": {}}
    if ABOUT in cells:
        about = _parsed("".join(as_text(cells[ABOUT]).drop_null()[:1].to_pylist()), table.source)
    place = cells[ORDER_COLUMNS[ordered]].cast(pa.float64()).to_numpy()
    if not (np.diff(place) > 0).all():
        order = np.argsort(place, kind="stable")
        if not (np.diff(place[order]) > 0).all():
            raise ValueError("The rows are not numbered one by one.")
        cells = {name: column.take(order) for name, column in cells.items()}
    period, periods = _coded(cells["period"], table)
    both = concatenated([cells["lender"], cells["borrower"]])
    codes, banks = _coded(both, table)
    lender, borrower = np.split(codes, 2)
    is_trade = borrower >= 0
    if not periods or (((period >= 0) & (lender >= 0)) != is_trade).any():
        raise ValueError("A row is neither a trade nor a declaration.")
    if not (~is_trade & (lender >= 0)).any():
        position = {bank: k for k, bank in enumerate(sorted(banks, key=natural_order))}
        recode = np.array([*map(position.get, banks), -1])
        banks, lender, borrower = list(position), recode[lender], recode[borrower]
    rows = {"lender": lender[is_trade], "borrower": borrower[is_trade]}
    further = {name: (name, ROW_COLUMNS[name]) for name in cells.keys() & ROW_COLUMNS - rows.keys()}
    for heading, (name, kind) in about["kept"].items():
        further[trimmed(heading)] = (name, KEPT_COLUMNS[kind])
    if not cells.keys() - further.keys() <= RESERVED:
        raise ValueError("A column has been added.")
    for heading, (name, column) in further.items():
        rows[name] = _values(cells[heading].filter(is_trade), column, table)
    ties = cells[TIES].drop_null().cast(pa.float64()).to_pylist() if TIES in cells else []
    net = TemporalNetwork.from_codes(
        period[is_trade], banks=banks, periods=periods, ordered=ordered, **as_fields(rows)
    )
    facts = {name: about["facts"][name] for name in FACTS if name in about["facts"]}
    return replace(net, tied_share=ties[0] if ties else 0.0, **facts)


def _coded(values: pa.ChunkedArray, table: Table) -> tuple[np.ndarray, list[str]]:
    """Labels exactly as written, in order of appearance, and -1 for the empty cells."""
    codes, cells = distinct(as_text(values))
    present = np.array([cell is not None for cell in cells], bool)
    labels = [
        restored_text(cell) if table.delimiter else cell for cell in cells if cell is not None
    ]
    return np.where(present, np.cumsum(present) - 1, -1)[codes], labels


def network_part(net: TemporalNetwork, source: str) -> Part:
    """A network as rows, to be joined to others or cut into longer periods."""
    return Part(
        source=source,
        place=lambda index: f"{source}, trade {index + 1}",
        banks=list(net.banks),
        lender=net.lender,
        borrower=net.borrower,
        amount=net.amount,
        count=None if net.count is None else net.count.astype(np.float64),
        side=net.side,
        time=text_column([str(label) for label in net.periods]).take(period_codes(net.offsets)),
        time_name="period",
        amount_name="the stocks" if net.amount_kind == "stocks" else "the amounts",
        lists_banks=True,
        tied_share=net.tied_share if net.ordered else None,
    )
