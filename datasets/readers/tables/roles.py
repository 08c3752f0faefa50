"""Which column of a table of trades holds what."""

import re
from collections.abc import Iterable

import pyarrow as pa

from ..._utils.arguments import several
from ..._utils.errors import InputError
from ..._utils.words import listing
from ..reading import NotRecognised, Reading, flag
from ..values.calendar_text import names_time
from ..values.clock_text import SECOND, clock_text
from ..values.numerals import NUMBER_LIKE
from ..values.periods import is_whole
from ..values.times import UNIX_SECONDS, UNIX_UNITS
from .column_names import PAIRS, candidates, words_of
from .contents import direction_columns, mostly
from .headers import HEAD_ROWS, is_value
from .table import MISSING, Roles, Table, folded, taken

SIDE_WORDS = {
    0: ("lender", "l", "lend", "lends", "sell", "s", "seller"),
    1: ("borrower", "b", "borrow", "borrows", "buy", "buyer"),
}
SIDE_CODES = {word: code for code, words in SIDE_WORDS.items() for word in words}
CALENDAR_PARTS = (("year", "quarter"), ("year", "month"), ("year", "month", "day"))


def named_roles(table: Table, reading: Reading) -> Roles:
    """The columns that the user named. "none" stands for no column."""
    roles: Roles = {}
    for role, given in reading.columns.items():
        own_name = folded(str(given)) in map(folded, table.names)
        if not own_name and (given is False or str(given).lower() == "none"):
            roles[role] = []
        elif role == "time" and not own_name:
            names = given.split(",") if isinstance(given, str) else several(given)
            roles[role] = [table.position(name) for name in names]
        else:
            roles[role] = [table.position(given)]
    for k in (used := [k for positions in roles.values() for k in positions]):
        if used.count(k) > 1:
            both = listing(role for role in roles if k in roles[role])
            raise InputError(f"Column {table.names[k]} is named for {both}. Give each its own.")
    return roles


def kept_columns(table: Table, reading: Reading) -> dict[str, int]:
    """The columns to keep, each under the name that the user gave, or its own for a number."""
    kept = {}
    for given in reading.keep:
        is_one = not isinstance(given, str) or folded(given) in map(folded, table.names)
        for name in [given] if is_one else str(given).split(","):
            k = table.position(name)
            kept[table.names[k] if str(name).isdecimal() else str(name).strip()] = k
    return kept


def find_rate(table: Table, roles: Roles, reading: Reading) -> None:
    """Give the role of the rate to a column with a usual name. A doubt never stops the reading."""
    if "rate" in reading.columns or not (found := candidates(table.names, "rate", taken(roles))):
        return
    if len(found) == 1:
        roles["rate"] = found
    else:
        reading.notes.doubt(f"No rate was read. {unclear(table, 'rate', found)}", "unused_column")


def unclear(table: Table, role: str, among: Iterable[int]) -> InputError:
    """The error for a role that several columns could have."""
    none = "" if role in sum(PAIRS, ()) else ", or give none"
    return InputError(
        f"{table.source}: {listing(table.names[k] for k in among)} could each be the {role} "
        f"column. Choose with {flag(role)}{none}. {columns_in_words(table)}"
    )


def columns_in_words(table: Table) -> str:
    """A sentence that lists the columns."""
    if table.has_header:
        return f"The columns are: {listing(filter(None, table.names), 30)}."
    cells = (f"{k + 1} ({cell[:30]})" for k, cell in enumerate(table.head(1)[0]))
    return f"There is no header, so the columns go by number: {listing(cells, 12)}."


def describe_roles(table: Table, roles: Roles, order: Iterable[str]) -> str:
    """A sentence that says which column was taken for what."""
    word = "" if table.has_header else "column "
    found = [
        f"{role} = {' + '.join(word + table.names[k] for k in roles[role])}"
        for role in order
        if roles.get(role)
    ]
    used = taken(roles)
    unused = [word + name for k, name in enumerate(table.names) if name and k not in used]
    return f"Columns: {', '.join(found)}." + (f" Not used: {listing(unused)}." if unused else "")


def trade_roles(table: Table, reading: Reading, given: Roles) -> Roles:
    """The roles given, and those that the names or else the contents of the columns show."""
    roles = dict(given)
    pair = _pair(table, roles)
    if table.has_header:
        _by_name(table, roles, pair)
    elif pair != PAIRS[1]:
        _by_content(table, roles, reading)
    if pair == PAIRS[2] and "direction" not in roles:
        found = direction_columns(table, taken(roles))
        named = candidates(table.names, "direction", taken(roles))
        if len(options := [k for k in found if k in named] or found or named) > 1:
            raise unclear(table, "direction", options)
        roles["direction"] = options
    if pair == PAIRS[2] and not roles["direction"]:
        raise NotRecognised(
            f"{table.source}: cannot tell which way the loans run. If a column says Lend or "
            f"Borrow, name it with {flag('direction')}. If one party always lends, name the two "
            f"with {flag('lender')} and {flag('borrower')}. {columns_in_words(table)}"
        )
    parties = (*pair, "side") if pair == PAIRS[1] else pair
    if missing := [role for role in parties if not roles.get(role)]:
        hints = " If the first row is data, set header=False (--no-header)."
        raise NotRecognised(
            f"{table.source}: cannot tell which column is the {' or the '.join(missing)}. "
            f"Name {'it' if len(missing) == 1 else 'them'} with {listing(map(flag, missing))}. "
            f"{columns_in_words(table)}{hints if table.has_header and table.delimiter else ''}"
            " For an exposure matrix, set layout='matrix' (--layout matrix)."
        )
    return {role: positions for role, positions in roles.items() if positions}


def _pair(table: Table, roles: Roles) -> tuple[str, str]:
    """The roles of the two banks: those that the user named, or else those in the header."""
    named = [pair for pair in PAIRS if roles.keys() & set(pair)]
    if len(named) > 1:
        raise InputError(f"Name either {listing(named[0])}, or {listing(named[1])}, not both.")
    if not named and roles.get("direction"):
        return PAIRS[2]
    found = [p for p in PAIRS if all(candidates(table.names, role, taken(roles)) for role in p)]
    return (named or found or PAIRS)[0]


def _by_name(table: Table, roles: Roles, pair: tuple[str, str]) -> None:
    for role in (*pair, "time", "amount", "count", "side")[: 5 if pair == PAIRS[2] else 6]:
        if role in roles:
            continue
        options = candidates(table.names, role, taken(roles))
        if role == "side":
            options = _side_columns(table, options)
            if not options and pair == PAIRS[1]:
                free = [k for k in range(len(table.names)) if k not in taken(roles)]
                options = _side_columns(table, free)
        if role == "time" and (joined := _time_parts(table, options)):
            options = joined
        elif len(options) > 1:
            raise unclear(table, role, options)
        roles[role] = options


def _side_columns(table: Table, among: list[int]) -> list[int]:
    head = table.head(HEAD_ROWS) if among else []
    words = {k: {row[k].lower() for row in head if row[k]} for k in among}
    return [k for k in among if len(words[k] & SIDE_CODES.keys()) > len(words[k]) // 3]


def _time_parts(table: Table, options: list[int]) -> list[int]:
    """The columns in order, if together they make one time."""
    names = {"".join(words_of(table.names[k])): k for k in options}
    head = table.head(HEAD_ROWS) if len(options) > 1 else []
    for parts in CALENDAR_PARTS:
        if set(parts) == names.keys() and not any(names_time(r[names[parts[1]]]) for r in head):
            return [names[part] for part in parts]
    if len(options) == 2:
        for date, clock in (options, options[::-1]):
            says_time = {"time", "zeit"} & set(words_of(table.names[clock]))
            cells = table.columns[clock][:HEAD_ROWS]
            if says_time and not pa.types.is_timestamp(cells.type) and clock_text(cells):
                return [date, clock]
    return []


def _by_content(table: Table, roles: Roles, reading: Reading) -> None:
    head = [row for row in table.head(HEAD_ROWS * 5) if sum(map(bool, row)) > 1]
    cells = {
        k: [row[k] for row in head if row[k].lower() not in MISSING]
        for k in range(len(table.names))
        if k not in taken(roles) and any(row[k] for row in head)
    }
    numeric = [k for k in cells if cells[k] and mostly(map(NUMBER_LIKE.fullmatch, cells[k]))]
    dated = [
        k
        for k in cells
        if cells[k]
        and mostly(is_value(c) and (k not in numeric or _is_dotted(c)) for c in cells[k])
    ]
    numeric = [k for k in numeric if k not in dated]
    if dated and "time" not in roles:
        if len(dated) > 1 and (len(dated) > 2 or not clock_text(table.columns[dated[1]][:100])):
            raise unclear(table, "time", dated)
        roles["time"] = dated
    if not roles.keys() & set(sum(PAIRS, ())):
        words = [k for k in cells if k not in numeric and k not in dated]
        pair = words if len(words) == 2 else [k for k in cells if k not in dated][:2]
        n_free = len(cells) - len(dated)
        if len(pair) < 2 or len(words) > 2 or set(words) - set(pair):
            return
        if any(re.fullmatch(r"\d*[.,]\d*[1-9]\d*", cell) for k in pair for cell in cells[k]):
            return
        # Periods or row numbers in front share no values with the banks beside them.
        apart = not set(cells[pair[0]]) & set(cells[pair[1]])
        if n_free > 2 and pair != words and apart and not _is_edge_list(table):
            return
        roles.update(lender=pair[:1], borrower=pair[1:])
    if any(all(map(roles.get, pair)) for pair in PAIRS):
        free = {k: cells[k] for k in numeric if k not in taken(roles)}
        _numbers_by_place(table, free, roles, reading)


def _numbers_by_place(
    table: Table, cells: dict[int, list[str]], roles: Roles, reading: Reading
) -> None:
    """After the banks come the amount and then the time, as in KONECT, or one of the two."""
    first_bank = min(k for role in sum(PAIRS, ()) for k in roles.get(role, []))
    before, after = [k for k in cells if k < first_bank], [k for k in cells if k > first_bank]
    looks_timed = {k for k in cells if all(map(_could_be_time, cells[k]))}
    if "time" not in roles:
        if len(before) == 1 and looks_timed & set(before):
            roles["time"] = before
        elif len(after) == 2 and not before and (after[1] in looks_timed or _is_edge_list(table)):
            roles["time"] = [after.pop()]
        elif len(after) == 1 and not before and after[0] in looks_timed and "amount" not in roles:
            if reading.period is None or is_whole(reading.period):
                raise InputError(
                    f"{table.source}: column {after[0] + 1} could hold amounts or times. Give its "
                    f"number to {flag('amount')} or {flag('time')}."
                )
            roles["time"] = [after.pop()]
        elif before or len(after) > 1 or (after and "amount" in roles):
            raise _unplaced(table, before + after)
    if "amount" not in roles:
        if len(after) > 1:
            raise _unplaced(table, after)
        roles["amount"] = after


def _unplaced(table: Table, positions: list[int]) -> InputError:
    return InputError(
        f"{table.source}: cannot tell what is in column {listing(k + 1 for k in positions)}. Give "
        f"numbers, or none, to {flag('time')} and {flag('amount')}. {columns_in_words(table)}"
    )


def _is_edge_list(table: Table) -> bool:
    return bool(re.match(r"\s*%\s*(a?sym|bip)\b", table.comments))


def _is_dotted(cell: str) -> bool:
    return cell.count(".") > 1 and names_time(cell)


def _could_be_time(cell: str) -> bool:
    if not re.fullmatch(r"\d+(\.\d+)?", cell):
        return False
    return names_time(cell) or any(
        UNIX_SECONDS[0] <= float(cell) * unit / SECOND <= UNIX_SECONDS[1]
        for unit in UNIX_UNITS.values()
    )
