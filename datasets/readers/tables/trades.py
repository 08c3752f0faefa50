"""Tables with a row for each trade or link."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.errors import InputError
from ..._utils.words import listing
from ...labels import Label
from ..part import Part
from ..reading import Reading, flag
from ..values.bank_labels import Register, how_to_drop, is_total
from ..values.calendar_text import odd_ones_out
from ..values.clock_text import clock_text
from ..values.numerals import parse_columns
from .column_names import PAIRS, ROLES_OF_TRADES, is_figure, words_of
from .contents import borrowing_rows, heed_direction, heed_unused
from .roles import SIDE_CODES, describe_roles, trade_roles
from .row_filter import filtered
from .table import Column, Roles, Table, distinct, first_with, present_text, taken
from .totals import SAMPLE, summing_labels
from .wide import filled_down, long_form

MOST_KINDS = 100  # a column with more values names no instruments, currencies or the like
UNDIRECTED = "The graph is undirected, so each edge became a link in both directions."


def trades_part(table: Table, reading: Reading, given: Roles, aggregates: str = "") -> Part:
    """The table's rows, with the roles not `given` recognised.

    Labels that match the pattern `aggregates` are sums of banks.
    """
    table = long_form(table, given := dict(given), reading)
    roles = trade_roles(table, reading, given)
    if reading.matrix_rows == "borrowers":
        raise InputError(
            f"{flag('matrix_rows')} is for matrices, and {table.source} was read as a list of "
            f"links. Swap {flag('lender')} and {flag('borrower')}, or set {flag('layout')}."
        )
    for role in ("amount", "count"):
        if role in roles and role not in given and _is_empty(table.columns[roles[role][0]]):
            reading.notes.say(f"The column {table.names[roles.pop(role)[0]]} is empty.")
    heed_unused(table, roles, reading)
    last = max(k for role in sum(PAIRS, ()) for k in roles.get(role, []))
    labels = taken({role: roles[role] for role in roles.keys() - {"amount", "count", "end"}})
    labels |= {table.position(name) for name in reading.where or {}}
    table = filtered(filled_down(table, [k for k in labels if k <= last], reading), reading)
    if "lender" in roles and "direction" not in given and not given.get("side"):
        heed_direction(table, roles, reading)
    reading.notes.say(describe_roles(table, roles, ROLES_OF_TRADES))
    register, parties = Register(), [roles[role][0] for role in sum(PAIRS, ()) if role in roles]
    table, first, second = _parties(table, parties, register, aggregates, reading)
    columns = {role: table.column(roles[role][0]) for role in ("amount", "count") if role in roles}
    values = parse_columns(list(columns.values()), reading, table.delimiter)
    numbers = dict(zip(columns, values, strict=True))
    if "count" in numbers:
        _require_whole(numbers["count"], columns["count"])
    if "amount" in numbers:
        _check_one_currency(table, reading)
        sums = _sums(table, roles, [first, second], register.labels, numbers["amount"], reading)
        if sums.any():
            table = table.drop(sums, "row{s} of totals or capital", reading)
            first, second = first[~sums], second[~sums]
            numbers = {role: column[~sums] for role, column in numbers.items()}
    side = _sides(table.column(roles["side"][0]), reading) if "side" in roles else None
    borrows = None
    if "quoter" in roles and side is not None:
        first, second = np.where(side, first, second), np.where(side, second, first)
    elif "reporter" in roles:
        borrows = borrowing_rows(table.column(roles["direction"][0]), reading)
        if "amount" in numbers and not (numbers["amount"][borrows] > 0).any():
            # Some books give what was borrowed a minus sign.
            numbers["amount"] = np.where(borrows, -numbers["amount"], numbers["amount"])
        first, second = np.where(borrows, second, first), np.where(borrows, first, second)
    part = Part(
        source=table.source,
        place=table.places(),
        banks=register.labels,
        lender=first,
        borrower=second,
        amount=numbers.get("amount"),
        count=numbers.get("count"),
        side=side,
        borrows=borrows,
        time=_time_column(table, roles["time"]) if "time" in roles else None,
        end=table.columns[roles["end"][0]] if "end" in roles else None,
        amount_name=table.names[roles["amount"][0]] if "amount" in roles else "",
        time_name=" + ".join(table.names[k] for k in roles.get("time", [])),
        in_memory=table.in_memory,
    )
    return _as_commented(part, table.comments, reading)


def _is_empty(values: pa.ChunkedArray) -> bool:
    return values.null_count == len(values) > 0


def _parties(
    table: Table, positions: list[int], register: Register, aggregates: str, reading: Reading
) -> tuple[Table, np.ndarray, np.ndarray]:
    """The rows that name two banks, and the codes of those."""
    first, second = (
        register.encode(table.columns[k], in_memory=table.in_memory) for k in positions
    )
    code_of = {str(label): code for code, label in enumerate(register.labels)}
    names = [code_of.get(table.names[k], -2) if table.has_header else -2 for k in positions]
    faults, labels = {}, code_of.keys() - reading.rename.keys()
    for what, found in (
        (
            "on aggregates of countries such as 5A",
            [x for x in labels if aggregates and re.match(aggregates, x)],
        ),
        ("of totals", [x for x in labels if is_total(x, code_of)]),
    ):
        if codes := [code_of[label] for label in found]:
            faults[f"row{{s}} {what}"] = np.isin(first, codes) | np.isin(second, codes)
    faults["row{s} with a bank's label missing"] = (first < 0) | (second < 0)
    if min(names) >= 0:
        faults["repeated header{s}"] = (first == names[0]) & (second == names[1])
    keep = reading.notes.keep_unless(faults, table.places())
    return (table, first, second) if keep.all() else (table.keep(keep), first[keep], second[keep])


def _sums(
    table: Table, roles: Roles, banks: list[np.ndarray], labels: list[Label], amount: np.ndarray,
    reading: Reading,
) -> np.ndarray:  # fmt: skip
    """The rows that add up others: over the banks, over time, or over the kinds in some column."""
    times, sums = [table.columns[k] for k in roles.get("time", [])], np.zeros(len(table), bool)
    found = [summing_labels(x, labels, [y, *times], amount) for x, y in (banks, banks[::-1])]
    figures = {code: True for code, label in enumerate(labels) if is_figure(str(label))}
    for side in (0, 1):
        for code, is_sure in (found[side] | figures).items():
            is_bank = code not in found[1 - side] and (banks[1 - side] == code).any()
            if is_bank or str(label := labels[code]) in reading.rename:
                continue
            sums |= (banks[side] == code) & is_sure
            if not is_sure:
                reading.notes.doubt(f"Kept {label}, though it may be a total. {how_to_drop(label)}")
    if 3 < len(table) <= SAMPLE and np.isclose(2 * amount[-1], np.nansum(amount[~sums]), atol=0):
        sums[-1] |= np.isin(banks, [banks[0][-1], banks[1][-1]]).sum() == 2
    for k in set(range(len(table.names))) - taken(roles) | set(roles.get("time", [])[-1:]):
        is_time, head = k in roles.get("time", []), table.columns[k][:SAMPLE]
        is_kind = pa.types.is_string(head.type) or (pa.types.is_integer(head.type) and not is_time)
        if not is_kind or not 1 < len(head.unique()) <= MOST_KINDS:
            continue
        codes, kinds = distinct(table.columns[k])
        odd = odd_ones_out(kinds) if is_time else range(len(kinds))
        if not odd or (len(table) > SAMPLE and not is_time and not any(map(is_total, kinds))):
            continue
        keys = [*banks, *times[: len(times) - is_time]]
        summing = summing_labels(codes, kinds, keys, np.where(sums, 0, amount))
        sums |= np.isin(codes, [code for code in odd if summing.get(code)])
        left = [kinds[code] for code in np.unique(codes[~sums])]
        if len(left) > 1 and (total := next(filter(is_total, left), None)):
            raise InputError(
                f"{table.source}: the column {table.names[k]} holds {total!r} beside its parts, "
                f"which would count twice. Keep the total or the parts with {flag('where')}."
            )
        if not (times or sums.any() or reading.several_sources or "time" in reading.columns):
            n_links, n_rows = (np.unique(x, axis=1).shape[1] for x in (banks, [*banks, codes]))
            if n_rows == len(table) >= 1.5 * n_links and not reading.where:
                reading.notes.doubt(
                    f"Links that are listed for each {table.names[k]} were added up. If they are "
                    f"periods, name {flag('time')}. To keep one, use {flag('where')}."
                )
    return sums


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
        reading.facts["undirected"] = True
        return part
    reading.notes.say(UNDIRECTED)
    return part.both_ways()
