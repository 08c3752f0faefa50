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
from ...columns import KEPT, KEPT_COLUMNS, ROW_COLUMNS, RowColumn, as_fields
from ...labels import natural_order
from ...network import FACTS, TemporalNetwork, facts_of
from ...units import Unit
from ..part import Part
from ..reading import RATE_UNITS, Reading
from ..tables.row_filter import filtered
from ..tables.table import Roles, Table, as_text, concatenated, distinct, text_column, trimmed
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


def restore_table(table: Table, reading: Reading) -> TemporalNetwork | None:
    """The network in a table that `write` made, or None for any other table."""
    if not table.has_header and len(table):
        table = replace(table.after(1), names=table.head(1)[0], has_header=True)
    if not _is_ours(names := table.names):
        return None
    about = _about(table)
    is_filtered = reading.where and not {ABOUT, "time", "rate"} & set(names)
    if is_filtered or any(
        name != {"time": "period"}.get(role, role) or name not in names
        for role, name in reading.columns.items()
    ):
        return None
    table = filtered(table, reading, exempt=LABELS.index("borrower")) if reading.where else table
    try:
        net = _restored(table, about)
    except (ValueError, KeyError, TypeError, pa.ArrowException):
        problem = f"{table.source} has been edited, so it was read as any other table."
        reading.notes.doubt(problem, "edited_file")
        return None
    reading.require_within("banks", net.n_banks, f"{table.source} has")
    reading.require_within("periods", net.n_periods, f"{table.source} has")
    reading.notes.say("Read a network as interbank wrote it.")
    return net


def _is_ours(names: list[str]) -> bool:
    n_orders = sum(name in names for name in ORDER_COLUMNS.values())
    return names[:3] == LABELS and n_orders == 1 and (ABOUT in names or {*names} <= RESERVED)


def own_roles(table: Table, reading: Reading) -> Roles:
    """What still holds of a file of ours that is read as any other table."""
    if not _is_ours(table.names):
        return {}
    reading.amounts = reading.amounts or _about(table)["facts"].get("amount_kind")
    return {"time": [0]}


def _about(table: Table) -> dict[str, Any]:
    cells = as_text(table.columns[table.names.index(ABOUT)]) if ABOUT in table.names else None
    if cells is None or not (texts := cells.drop_null()[:1].to_pylist()):
        return {"facts": {}, "kept": {}}
    return _parsed(texts[0], table.source)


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
    raise InputError(f"{source} was written by a later release. Upgrade interbank.")


def _values(cells: pa.ChunkedArray, column: RowColumn) -> np.ndarray:
    """One column of the trades, in its declared type."""
    if column.words or column.dtype is object:
        codes, texts = _coded(cells)
        if not column.words:
            return np.array([*texts, None], object)[codes]
        if (codes < 0).any():
            raise ValueError("A cell is empty.")
        return np.array([column.words.index(text) for text in texts], column.dtype)[codes]
    if cells.null_count == len(cells):
        cells = pa.chunked_array([pa.nulls(len(cells))])
    cells = cells.cast(pa.from_numpy_dtype(column.dtype))
    return (cells.fill_null(0) if pa.types.is_integer(cells.type) else cells).to_numpy()


def _restored(table: Table, about: dict[str, Any]) -> TemporalNetwork:
    ordered = ORDER_COLUMNS[True] in table.names
    cells = dict(zip(table.names, table.columns, strict=True))
    place = cells[ORDER_COLUMNS[ordered]].cast(pa.float64()).to_numpy()
    if not (np.diff(place) > 0).all():
        order = np.argsort(place, kind="stable")
        if not (np.diff(place[order]) > 0).all():
            raise ValueError("The rows are not numbered one by one.")
        cells = {name: column.take(order) for name, column in cells.items()}
    period, periods = _coded(cells["period"])
    both = concatenated([cells["lender"], cells["borrower"]])
    codes, banks = _coded(both)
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
        rows[name] = _values(cells[heading].filter(is_trade), column)
    ties = cells[TIES].drop_null().cast(pa.float64()).to_pylist() if TIES in cells else []
    net = TemporalNetwork.from_codes(
        period[is_trade], banks=banks, periods=periods, ordered=ordered, **as_fields(rows)
    )
    facts = {name: about["facts"][name] for name in FACTS if name in about["facts"]}
    return replace(net, tied_share=ties[0] if ties else 0.0, **facts)


def _coded(values: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """Labels exactly as written, in order of appearance, and -1 for the empty cells."""
    codes, cells = distinct(as_text(values))
    present = np.array([cell is not None for cell in cells], bool)
    labels = [cell for cell in cells if cell is not None]
    return np.where(present, np.cumsum(present) - 1, -1)[codes], labels


def network_part(net: TemporalNetwork, source: str, reading: Reading) -> Part:
    """A network as rows, to be joined to others or cut into other periods."""
    reading.facts |= {name: x for name, x in facts_of(net).items() if x or isinstance(x, float)}
    reading.amounts = reading.amounts or net.amount_kind
    if net.currency or net.unit:
        reading.units[Unit(net.currency, net.unit)] = ""
    rows = {KEPT + name: values for name, values in net.columns.items()}
    if net.rate is not None:
        rows["rate"] = net.rate * (RATE_UNITS[reading.rate_unit or "percent"] / 100)
    time = text_column([str(label) for label in net.periods]).take(period_codes(net.offsets))
    if net.time is not None and reading.period is not None and net.amount_kind != "stocks":
        time = pa.chunked_array([net.time])
    elif net.time is not None:
        rows["time"] = net.time
    return Part(
        source=source,
        place=lambda index: f"{source}, trade {index + 1}",
        banks=list(net.banks),
        lender=net.lender,
        borrower=net.borrower,
        amount=net.amount,
        count=None if net.count is None else net.count.astype(np.float64),
        side=net.side,
        time=time,
        time_name="period",
        further={
            name: pa.chunked_array([pa.array(x, from_pandas=True)]) for name, x in rows.items()
        },
        amount_name="the amounts",
        lists_banks=True,
        tied_share=net.tied_share if net.ordered else None,
    )
