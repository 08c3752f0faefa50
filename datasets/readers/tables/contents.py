"""What the cells of a column say about its role, whatever it is called."""

import re
from collections.abc import Iterable

import numpy as np

from ..._utils.arguments import several
from ..._utils.errors import InputError
from ..._utils.words import listing, without_accents
from ..reading import Reading, flag
from ..values.calendar_text import names_time
from ..values.numerals import NUMBER_LIKE
from .column_names import IDENTIFIERS, NOT_THE_TRADE, STOCK_WORDS, candidates, likeness, words_of
from .headers import HEAD_ROWS
from .table import MISSING, Column, Roles, Table, distinct, first_with, folded, present_text, taken

DIRECTIONS = (
    re.compile(r"^l$|\b(len[dt](s|er|ing)?|place(d|ments?)?|given|granted|assets?|claims?)\b"),
    re.compile(r"^b$|\b(borr(ow(s|er|ed|ings?)?)?|tak(en|ings?)|received|liabilit(y|ies))\b"),
)
"""How a bank says that it lent, and that it borrowed."""
COLLATERAL = (
    re.compile(r"\b(tak(e[nr]?|ing)|receiv\w+|borrowed|in)\b"),
    re.compile(r"\b(giv(e[nr]?|ing)|provide\w|posted|pledged|placed|delivered|lent|out)\b"),
)
"""The same where the words are about the collateral. Whoever gives that borrows the cash."""
STATES_WHO_LENT = re.compile(r"(?i)lend|borr|credit|debt|debit|deud|glaub|schuld")
NOT_WHEN = NOT_THE_TRADE | IDENTIFIERS | {"lender", "borrower", "bank"}
COUNTED_TIME = re.compile(r"(3[3-9]|4\d)\d{3}(\.0)?|1\d{9}(\d{3})?|[0-3]?\d[0-3]\d(19|20)\d\d")
"""A spreadsheet's date from 1990 to 2036, Unix time from 2001, or a date such as 31122023."""


def is_collateral(text: str) -> bool:
    """Whether a heading or a direction speaks of the collateral, and not of the cash."""
    words = set(words_of(text))
    return bool(words & {"collateral", "securities"}) and not words & {"cash", "against", "with"}


def _direction(cell: str, heading: str = "") -> int | None:
    ways = COLLATERAL if is_collateral(f"{heading} {cell}") else DIRECTIONS
    found = [k for k, words in enumerate(ways) if words.search(" ".join(words_of(cell)))]
    return found[0] if len(found) == 1 else None


def _free_cells(table: Table, used: set[int]) -> dict[int, set[str]]:
    """The first values of each column that has no role."""
    free = [k for k in range(len(table.names)) if k not in used]
    cells = {k: table.columns[k].drop_null()[:HEAD_ROWS].to_pylist() for k in free}
    cells = {k: {str(x).strip().lower() for x in xs} - MISSING for k, xs in cells.items()}
    return {k: found for k, found in cells.items() if found}


def direction_columns(table: Table, used: set[int]) -> list[int]:
    """The free columns that say Lend or Borrow. A lone B may be a rating."""
    return [
        k
        for k, cells in _free_cells(table, used).items()
        if len(cells) <= 8 and mostly(_direction(x, table.names[k]) is not None for x in cells)
        if max(map(len, cells)) > 1 or len(cells) > 1 or likeness(table.names[k], "direction")
    ]


def borrowing_rows(column: Column, heading: str, reading: Reading) -> np.ndarray:
    """Whether the reporting bank borrowed, for each row."""
    codes, cells = distinct(present_text(column.values))
    kinds = [_direction(cell or "", heading) for cell in cells]
    if reading.lends is not None:
        lends = {folded(str(word)) for word in several(reading.lends)}
        others = [cell for cell in cells if cell and folded(cell) not in lends]
        if sum(_direction(cell, heading) != 1 for cell in others) <= 1:
            kinds = [None if cell is None else cell in others for cell in cells]
    if None in kinds:
        raise column.refuse(
            first_with(codes, kinds.index(None)),
            "does not say whether the reporter lent or borrowed. Give the value that means lending "
            f"to {flag('lends')}, and leave out rows that are neither with {flag('where')}.",
        )
    for cell, kind in zip(cells, kinds, strict=True):
        reading.notes.say(f"{cell!r} means that the reporter {'borrowed' if kind else 'lent'}.")
    return np.array(kinds, bool)[codes]


def heed_direction(table: Table, roles: Roles, reading: Reading) -> None:
    """Keep a column that says which way each loan runs from being ignored or taken for a side."""
    parties, side = [*roles["lender"], *roles["borrower"]], roles.get("side", [])
    first, second = (table.names[k] for k in parties)
    is_stated = bool(STATES_WHO_LENT.search(without_accents(first + second)))
    is_swapped = bool(likeness(first, "counterparty") or likeness(second, "reporter"))
    is_own = is_swapped or likeness(first, "reporter") or likeness(second, "counterparty")
    is_reported = bool(is_own and not is_stated)
    named = [k for k in candidates(table.names, "direction", taken(roles)) if not is_stated]
    named = [k for k in named if likeness(table.names[k], "direction") > 1]
    if is_reported:
        named += side
    for k in direction_columns(table, taken(roles) - set(side)) or named:
        name, words = table.names[k], set(filter(None, distinct(present_text(table.columns[k]))[1]))
        if side == [k]:
            names_party = set(map(folded, words)) <= {"lender", "borrower", "l", "b"}
            if names_party and (is_stated or (not is_reported and likeness(name, "side") > 1)):
                continue
            del roles["side"]
        ways = {_direction(word, name) for word in words} - {None} or words
        if len(ways) < 2 and (is_stated or ways != {int(not is_swapped)}):
            continue
        if is_reported:
            del roles["lender"], roles["borrower"]
            own, other = parties[:: -1 if is_swapped else 1]
            roles.update(reporter=[own], counterparty=[other], direction=[k])
            reading.notes.doubt(f"Took who lent from the column {name}, row by row.", "direction")
            return
        problem = (
            f"The column {name} holds {listing(sorted(words))}. If each bank reports its own "
            f"loans, name {flag('reporter')} and {flag('counterparty')}. If {first} always lends "
            f"and no loan is listed twice, give none to {flag('direction')}."
        )
        if len(ways) > 1 and not is_stated:
            raise InputError(f"{table.source}: {problem}")
        reading.notes.doubt(problem, "direction")


def heed_unused(table: Table, roles: Roles, reading: Reading) -> None:
    """Use, or warn of, dates where no time was found, and numbers where no amount was."""
    free = _free_cells(table, taken(roles)) if table.has_header else {}
    words = {k: set(words_of(table.names[k])) for k in free}
    free = {k: x for k, x in free.items() if words[k] and not words[k] & {"index", "unnamed"}}
    numeric = [k for k in free if mostly(map(NUMBER_LIKE.fullmatch, free[k]))]
    dated = [k for k in free if mostly(map(is_date, free[k])) and not words[k] & IDENTIFIERS]
    # A number such as 2000 or 45000 may be a time or a sum of money.
    sure = [
        k
        for k in dated
        if k not in numeric or "as" in words[k] or all(len(x) == 8 or "." in x[:3] for x in free[k])
    ]
    dated = [k for k in dated if k in sure or all(map(is_date, free[k]))]
    sums = [k for k in numeric if k not in sure and not words[k] & IDENTIFIERS]
    likely = {
        "amount": [k for k in sums if _names_amount(table.names[k])],
        "time": [k for k in sure if len(sure) == 1 and not words[k] & NOT_WHEN],
    }
    for role, kind, unused in (("amount", "numbers", sums), ("time", "dates", dated)):
        unused = [k for k in unused if k not in taken(roles)]
        if roles.get(role) or role in reading.columns or not unused:
            continue
        if len(likely[role]) == 1 and not (role == "time" and reading.several_sources):
            roles[role] = likely[role]
        else:
            reading.notes.doubt(
                f"No {role} was read, though there are {kind} under "
                f"{listing((table.names[k] for k in unused), 4)}. Give a column, or none, to "
                f"{flag(role)}.",
                "unused_column",
            )


def mostly(facts: Iterable[object]) -> bool:
    """Whether more than half are true."""
    truths = [bool(fact) for fact in facts]
    return sum(truths) > len(truths) / 2


def is_date(cell: str) -> bool:
    """Whether a cell in lower case looks like a date or a period, perhaps with a time."""
    return bool(COUNTED_TIME.fullmatch(cell) or names_time(re.sub(r"[t ]+\d\d?:\d\d.*", "", cell)))


def _names_amount(name: str) -> bool:
    singular = re.sub(r"s\b", "", " ".join(words_of(name)))
    return bool(likeness(singular, "amount") or STOCK_WORDS.search(singular))
