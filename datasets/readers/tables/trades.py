"""Tables with a row for each trade or link."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.errors import InputError
from ..._utils.words import listing
from ..part import Part
from ..reading import Reading, flag
from ..values.bank_labels import Register, is_total
from ..values.calendar_text import names_time
from ..values.clock_text import clock_text
from ..values.numerals import parse_columns
from .column_names import ROLES_OF_TRADES, words_of
from .roles import SIDE_CODES, Roles, describe_roles, trade_roles
from .table import Column, Table, concatenated, distinct, first_with, present_text, text_column

UNDIRECTED = "The graph is undirected, so each edge became a link in both directions."


def trades_part(table: Table, reading: Reading, given: Roles) -> Part:
    """The table's rows, with the roles not `given` recognised."""
    roles = trade_roles(table, reading, given)
    if reading.matrix_rows == "borrowers":
        raise InputError(
            f"{flag('matrix_rows')} is for matrices, and {table.source} was read as a list of "
            f"links. Swap {flag('lender')} and {flag('borrower')}, or set {flag('layout')}."
        )
    table = _long_form(table, roles, reading)
    for role in ("amount", "count"):
        if role in roles and role not in given and _is_empty(table.columns[roles[role][0]]):
            reading.notes.say(f"The column {table.names[roles.pop(role)[0]]} is empty.")
    reading.notes.say(describe_roles(table, roles, ROLES_OF_TRADES))
    parties = ("quoter", "aggressor") if "quoter" in roles else ("lender", "borrower")
    register = Register()
    table, first, second = _parties(table, [roles[role][0] for role in parties], register, reading)
    side = _sides(table.column(roles["side"][0]), reading) if "side" in roles else None
    if "quoter" in roles and side is not None:
        first, second = np.where(side, first, second), np.where(side, second, first)
    columns = {role: table.column(roles[role][0]) for role in ("amount", "count") if role in roles}
    values = parse_columns(list(columns.values()), reading, table.delimiter)
    numbers = dict(zip(columns, values, strict=True))
    if "count" in numbers:
        _require_whole(numbers["count"], columns["count"])
    if "amount" in numbers:
        _check_one_currency(table, reading)
    part = Part(
        source=table.source,
        place=table.places(),
        banks=register.labels,
        lender=first,
        borrower=second,
        amount=numbers.get("amount"),
        count=numbers.get("count"),
        side=side,
        time=_time_column(table, roles["time"]) if "time" in roles else None,
        time_name=" + ".join(table.names[k] for k in roles.get("time", [])),
        in_memory=table.in_memory,
    )
    return _as_commented(part, table.comments, reading)


def _is_empty(values: pa.ChunkedArray) -> bool:
    return values.null_count == len(values) > 0


def _long_form(table: Table, roles: Roles, reading: Reading) -> Table:
    """A table with a column for each period, as one with a row for each link and period."""
    dated = [k for k, name in enumerate(table.names) if table.has_header and names_time(name)]
    if "time" in roles or "amount" in roles or not dated:
        return table
    reading.require_within("rows", len(table) * len(dated), f"{table.source} has")
    reading.notes.say(f"Each column from {table.names[dated[0]]} onwards is a period.")
    others = [k for k in range(len(table.names)) if k not in dated]
    for positions in roles.values():
        positions[:] = [others.index(k) for k in positions]
    roles.update(time=[len(others)], amount=[len(others) + 1])
    amounts = concatenated([table.columns[k] for k in dated])
    filled = np.flatnonzero(amounts.is_valid().to_numpy())
    column, row = np.divmod(filled, max(len(table), 1))
    periods = text_column([table.names[k] for k in dated]).take(column)
    return replace(
        table,
        names=[*(table.names[k] for k in others), "the headings", "the cells"],
        columns=[*(table.columns[k].take(row) for k in others), periods, amounts.take(filled)],
        rows=np.asarray(table.rows)[row],
    )


def _parties(
    table: Table, positions: list[int], register: Register, reading: Reading
) -> tuple[Table, np.ndarray, np.ndarray]:
    """The rows that name two banks, and the codes of those."""
    first, second = (
        register.encode(table.columns[k], in_memory=table.in_memory) for k in positions
    )
    code_of = {label: code for code, label in enumerate(register.labels)}
    totals = [code for label, code in code_of.items() if is_total(label)]
    names = [code_of.get(table.names[k], -2) if table.has_header else -2 for k in positions]
    faults = {}
    if totals:
        faults["row{s} of totals"] = np.isin(first, totals) | np.isin(second, totals)
    faults["row{s} with a bank's label missing"] = (first < 0) | (second < 0)
    if min(names) >= 0:
        faults["repeated header{s}"] = (first == names[0]) & (second == names[1])
    keep = reading.notes.keep_unless(faults, table.places())
    return (table, first, second) if keep.all() else (table.keep(keep), first[keep], second[keep])


def _sides(column: Column, reading: Reading) -> np.ndarray:
    codes, cells = distinct(present_text(column.values))
    words = [(cell or "").lower().rstrip(".") for cell in cells]
    known = {**SIDE_CODES, "0": 0, "1": 1}
    for k, word in enumerate(words):
        if word not in known:
            raise column.refuse(
                first_with(codes, k),
                "is not a side. Write lender or Sell where the lender took the quote, and borrower "
                f"or Buy where the borrower did. To read no sides, give none to {flag('side')}.",
            )
    for code, party in enumerate(("lender", "borrower")):
        for word in sorted({word for word in words if known[word] == code} - {party}):
            reading.notes.say(f"The side {word!r} means that the {party} took the quote.")
    return np.array([known[word] for word in words], np.int8)[codes]


def _require_whole(counts: np.ndarray, column: Column) -> None:
    if (wrong := (counts % 1 > 0) | (counts > 1e15)).any():
        raise column.refuse(
            int(wrong.argmax()),
            f"is not a number of trades. If the column holds sums, give it to {flag('amount')}.",
        )


def _check_one_currency(table: Table, reading: Reading) -> None:
    for name, values in zip(table.names, table.columns, strict=True):
        if words_of(name)[:1] in (("currency",), ("ccy",)):
            found = present_text(pa.chunked_array([values.unique()])).drop_null().unique()
            if len(found) > 1:
                reading.notes.doubt(
                    f"The column {name} holds {listing(found.to_pylist())}, and amounts were not "
                    f"converted. Keep one currency with {flag('where')}."
                )


def _time_column(table: Table, positions: list[int]) -> pa.ChunkedArray:
    if len(positions) == 1:
        return table.columns[positions[0]]
    first, *others = (table.columns[k] for k in positions)
    pieces = [pc.replace_substring_regex(present_text(first), r"[T ]00:00(:00)?(\.0+)?Z?$", "")]
    for k, values in zip(positions[1:], others, strict=True):
        words = set(words_of(table.names[k]))
        piece = None if words & {"quarter", "qtr", "month", "day", "week"} else clock_text(values)
        if piece is None:
            letter = "Q" if words & {"quarter", "qtr"} else "W" if "week" in words else ""
            piece = pc.replace_substring_regex(present_text(values), r"^(\d)", letter + r"\1")
        pieces.append(piece)
    return pc.binary_join_element_wise(*pieces, " ")


def _as_commented(part: Part, comments: str, reading: Reading) -> Part:
    """The edge list as the opening comments of KONECT and SNAP files describe it."""
    if re.match(r"\s*%\s*bip\b", comments):
        raise InputError(
            f"{part.source} is a bipartite graph, whose two columns number different things. "
            "Give the two kinds of node distinct labels and remove the first line."
        )
    if not re.search(r"(?im)\A\s*%\s*sym\b|^#\s*undirected\b", comments):
        return part
    pairs = set(zip(part.lender.tolist(), part.borrower.tolist(), strict=True))
    if all((j, i) in pairs for i, j in pairs):
        reading.notes.say("The graph is undirected, and already lists each edge both ways.")
        return part
    reading.notes.say(UNDIRECTED)
    return part.both_ways()
