"""Tables with a row for each trade or link."""

import functools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.errors import InputError
from ..._utils.words import listing
from ...columns import KEPT
from ...labels import Label
from ..loans.lifecycle import find_lifecycle, without_cancellations
from ..part import Part
from ..reading import Reading, flag
from ..values.bank_labels import Register, how_to_drop, is_code, is_total
from ..values.calendar_text import odd_ones_out
from ..values.clock_text import clock_text
from ..values.numerals import parse_columns
from ..values.rates import parse_rates
from .column_names import PAIRS, ROLES_OF_TRADES, words_of
from .contents import borrowing_rows, heed_direction, heed_unused
from .roles import SIDE_CODES, describe_roles, find_rate, kept_columns, trade_roles
from .row_filter import filtered
from .table import (
    Column,
    Roles,
    Table,
    as_text,
    combined,
    distinct,
    few_values,
    first_with,
    present_text,
    taken,
)
from .totals import SAMPLE, beside_its_parts, may_hold_total, named_totals, summing_labels
from .unused import heed_contents, note_unused, report_splits, secured_rows
from .wide import filled_down, long_form

MOST_KINDS = 100  # a column with more values names no instruments, currencies or the like
LOG_OF_TRADES = 2_000_000  # rows, above which a total is sought only where a name suggests one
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
    find_rate(table, roles, reading)
    heed_unused(table, roles, reading)
    find_lifecycle(table, roles, reading)
    last = max(k for role in sum(PAIRS, ()) for k in roles.get(role, []))
    labels = taken(
        {role: roles.get(role, []) for role in (*sum(PAIRS, ()), "direction", "time", "side")}
    )
    chosen = {table.position(name) for name in reading.where or {}}
    kept = kept_columns(table, reading)
    if "status" in roles:
        table = without_cancellations(table, roles, reading)
    table = filtered(
        filled_down(table, [k for k in labels | chosen if k <= last], reading), reading
    )
    if "lender" in roles and "direction" not in given and not given.get("side"):
        heed_direction(table, roles, reading)
    few = few_values(table, taken(roles), MOST_KINDS)
    note_unused(table, roles, kept, few, reading)
    described = {**roles, "kept": list(kept.values())}
    reading.notes.say(describe_roles(table, described, (*ROLES_OF_TRADES, "kept")))
    register, parties = Register(), [roles[role][0] for role in sum(PAIRS, ()) if role in roles]
    table, first, second = _parties(table, parties, register, aggregates, reading)
    columns = {role: table.column(roles[role][0]) for role in ("amount", "count") if role in roles}
    values = parse_columns(list(columns.values()), reading, table.delimiter)
    numbers = dict(zip(columns, values, strict=True))
    if "count" in numbers:
        _require_whole(numbers["count"], columns["count"])
    if "amount" in numbers:
        kinds = {k: cells for k, cells in few.items() if k not in chosen}
        sums = _sums(
            table, roles, kinds, [first, second], register.labels, numbers["amount"], reading
        )
        if sums.any():
            table = table.drop(sums, "row{s} of totals", reading)
            first, second = first[~sums], second[~sums]
            numbers = {role: column[~sums] for role, column in numbers.items()}
    settled = chosen | set(kept.values()) | taken(heed_contents(table, roles, few, reading))
    further = _further(table, roles, kept, few, reading)
    if "amount" in numbers or "amount" not in given:  # without amounts, nothing was to be added up
        links = [first, second, *numbers.values()]
        if (listed_on := report_splits(table, roles, settled, links, reading)) is not None:
            further["listing"] = table.columns[listed_on]
    side = _sides(table.column(roles["side"][0]), reading) if "side" in roles else None
    borrows = None
    if "quoter" in roles and side is not None:
        first, second = np.where(side, first, second), np.where(side, second, first)
    elif "reporter" in roles:
        borrows = borrowing_rows(table.column(k := roles["direction"][0]), table.names[k], reading)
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
        further=further,
        delimiter=table.delimiter,
        amount_name=table.names[roles["amount"][0]] if "amount" in roles else "",
        time_name=" + ".join(table.names[k] for k in roles.get("time", [])),
        in_memory=table.in_memory,
    )
    return _as_commented(part, table.comments, reading)


def _further(
    table: Table, roles: Roles, kept: dict[str, int], few: dict[int, list[str]], reading: Reading
) -> dict[str, pa.ChunkedArray]:
    """The cells that the rows carry along, by their role."""
    cells: dict[str, pa.ChunkedArray] = {
        x: table.columns[roles[x][0]] for x in ("end", "tenor", "report") if x in roles
    }
    cells |= {KEPT + name: table.columns[k] for name, k in kept.items()}
    if "trade_id" in roles and "status" not in roles:
        cells["trade_id"] = present_text(table.columns[roles["trade_id"][0]])
    for k in roles.get("rate", []):
        rates = parse_rates(table.column(k), table.names[k], bool(table.delimiter), reading)
        if rates is not None:
            cells["rate"] = pa.chunked_array([rates])
    if (secured := secured_rows(table, roles, few)) is not None:
        cells["secured"] = pa.chunked_array([secured])
    return cells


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
    faults = {}
    labels = [x for x in code_of if x not in reading.rename]
    if groups := [x for x in labels if aggregates and re.match(aggregates, x)]:
        codes = [code_of[label] for label in groups]
        what = f"row{{s}} on aggregates of countries: {listing(groups, 4)}"
        faults[what] = np.isin(first, codes) | np.isin(second, codes)
    faults["row{s} with a bank's label missing"] = (first < 0) | (second < 0)
    if min(names) >= 0:
        faults["repeated header{s}"] = (first == names[0]) & (second == names[1])
    keep = reading.notes.keep_unless(faults, table.places())
    return (table, first, second) if keep.all() else (table.keep(keep), first[keep], second[keep])


def _sums(
    table: Table, roles: Roles, few: dict[int, list[str]], banks: list[np.ndarray],
    labels: list[Label], amount: np.ndarray, reading: Reading,
) -> np.ndarray:  # fmt: skip
    """The rows that add up others: over the banks, over time, or over the kinds in some column."""
    sums, kinds_at = np.zeros(len(table), bool), list(few)
    texts = {*map(str, labels), *(cell for cells in few.values() for cell in cells)}
    is_named = any(is_total(text, texts) for text in texts)
    if (len(table) > LOG_OF_TRADES or "trade_id" in roles) and not is_named:
        return sums
    for k in set(roles.get("time", [])[-1:]) - set(map(table.position, reading.where or {})):
        heads = (table.columns[k][:n] for n in (SAMPLE, 10 * SAMPLE))
        if all(x.type == pa.string() and len(x.unique()) <= MOST_KINDS for x in heads):
            kinds_at.append(k)
    times = functools.cache(lambda: [distinct(table.columns[k])[0] for k in roles.get("time", [])])
    if is_named or any(may_hold_total(codes, amount) for codes in banks):
        sums = _sums_of_banks(banks, labels, times(), amount, reading)
    for k in kinds_at:
        is_time = k not in few
        if not is_time and len(table) > SAMPLE and not any(map(is_total, few[k])):
            continue
        codes, kinds = distinct(as_text(table.columns[k]))
        if not may_hold_total(codes, amount) and not any(map(is_total, kinds)):
            continue
        odd = odd_ones_out([x or "" for x in kinds]) if is_time else range(len(kinds))
        if len(kinds) < 2 or not odd:
            continue
        keys = [*banks, *(times()[:-1] if is_time else times())]
        summing = summing_labels(codes, kinds, keys, np.where(sums, 0, amount))
        if found := [code for code in odd if summing.get(code)]:
            sums |= np.isin(codes, found)
            named = listing(kinds[code] for code in found)
            reading.notes.doubt(
                f"Took {named} in the column {table.names[k]} for the sum of the others. To keep "
                f"it, give all the column's values to {flag('where')}.",
                "totals_left_out",
            )
        left = [kinds[code] for code in np.unique(codes[~sums])]
        total = next((x for x in left if is_total(x) and not is_code(x)), None)
        if len(left) > 1 and total:
            problem = (
                f"{table.source}: the column {table.names[k]} holds {total!r}, whose parts would "
                f"count twice. Give the values that should be added up to {flag('where')}."
            )
            if beside_its_parts(codes == kinds.index(total), keys, amount):
                raise InputError(problem)
            reading.notes.doubt(f"{problem} All the rows were added up.", "split_rows")
    return sums


def _sums_of_banks(
    banks: list[np.ndarray], labels: list[Label], times: list[np.ndarray], amount: np.ndarray,
    reading: Reading,
) -> np.ndarray:  # fmt: skip
    """The rows of labels that add up banks. Arithmetic decides, and a name only supports it."""
    when = combined(np.zeros(len(amount), int), *times)
    totals = set(named_totals(banks, labels, when, amount))
    rest = np.where(np.isin(banks, list(totals)).any(axis=0), 0, amount)
    found = [summing_labels(x, labels, [y, when], rest, 3) for x, y in (banks, banks[::-1])]
    for side in (0, 1):
        for code, is_sure in found[side].items():
            is_bank = code not in found[1 - side] and (banks[1 - side] == code).any()
            if is_bank or str(label := labels[code]) in reading.rename:
                continue
            if is_sure:
                totals.add(code)
            else:
                problem = f"Kept {label}, though it may be a total. {how_to_drop(label)}"
                reading.notes.doubt(problem, "odd_labels")
    if 3 < len(amount) <= SAMPLE and np.isclose(2 * rest[-1], np.nansum(rest), atol=0):
        last = [banks[0][-1], banks[1][-1]]
        totals.update(last if np.isin(banks, last).sum() == 2 else [])
    if codes := sorted(code for code in totals if str(labels[code]) not in reading.rename):
        reading.notes.doubt(
            f"Took {listing(labels[code] for code in codes)} for no bank, but for the sum of "
            f"others. To keep one, map it to itself in {flag('rename')}.",
            "totals_left_out",
        )
    return np.isin(banks[0], codes) | np.isin(banks[1], codes)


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
