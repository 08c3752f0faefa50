"""The option `rename`: banks that merged, changed their code, or are no banks."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._utils.errors import InputError, unknown
from ..._utils.words import listing
from ...joins import named, near_matches
from ...labels import Label
from ..notes import Notes
from ..part import Rows
from ..reading import Reading, flag
from ..tables.column_names import words_of
from ..tables.table import Column, text_column
from ..values.bank_labels import Register, how_to_drop, label_of
from ..values.calendar_text import names_time
from ..values.periods import Cut
from ..values.times import NO_TIME, Times, parse_times

Rules = dict[str, tuple[Label | None, Label | None]]
"""For each old label, the new one or None, and the date from which it applies or None."""
OLD = re.compile(r"\b(old|from|former|before|target|acquired|predecessor|absorbed|non ?surv\w*)\b")
NEW = re.compile(r"\b(new|to|after|acquirer|acquiring|successor|surviv\w*|into)\b")
WHEN = re.compile(r"\b(date|since|from|effective|period|when|year|quarter|month)\b")


def rules_of(
    given: Mapping[Any, Any] | list[list[str]],
    *,
    has_header: bool = False,
    notes: Notes | None = None,
) -> Rules:
    """From a mapping, or from the rows of a table of old label, new label and perhaps date."""
    if isinstance(given, Mapping):
        rows = [[old, *(x if isinstance(x, tuple | list) else [x])] for old, x in given.items()]
    else:
        rows = _rule_rows(given, has_header, notes or Notes())
    rules: Rules = {}
    for row in rows:
        old, new, since, *_ = [label_of(x, in_memory=True) for x in (*row, None, None)]
        if len(row) not in (2, 3) or rules.setdefault(str(old), (new, since)) != (new, since):
            raise InputError(
                f"{flag('rename')} takes each old label once, with its new label and perhaps a "
                f"date; got {listing(row)}."
            )
    return rules


def _rule_rows(rows: list[list[str]], has_header: bool, notes: Notes) -> list[list[str]]:
    """The cells of the old label, the new one and the date. Other columns hold remarks."""
    names = ["" if any(map(names_time, rows[0])) else " ".join(words_of(x)) for x in rows[0]]
    old = [k for k, name in enumerate(names) if OLD.search(name)]
    new = [k for k, name in enumerate(names) if NEW.search(name) and k not in old]
    has_header |= bool(old and new) and not re.search(r"\d", "".join(names))
    body = rows[1:] if has_header else rows
    filled = [[row[k] for row in body if row[k]] for k in range(len(names))]
    dates = [k for k, cells in enumerate(filled) if cells and names_time(cells[-1])]
    dates = [k for k in dates if k > 1] or (dates[:1] if len(names) > 2 and dates == [0] else [])
    ends = [k for k in old if k not in dates][:1] + [k for k in new if k not in dates][:1]
    if not has_header or len(ends) < 2:
        ends = [k for k in range(len(names)) if k not in dates[:1]][:2]
    # Periods may be numbered or named, so that only the header or the place shows their column.
    rest = [k for k in range(len(names)) if k not in ends]
    timed = [k for k in rest if WHEN.search(names[k])] if has_header else rest
    columns = ends + ([k for k in dates if k in rest] or timed)[:1]
    if len(ends) == 2 and (blank := [row[ends[0]] for row in body if not row[ends[1]]]):
        text = (
            f"The table of {flag('rename')} gives no new label for {named(blank)}, so nothing was "
            f"changed there. {how_to_drop(blank[0])}"
        )
        notes.doubt(text, "rename_left_blank")
        body = [row for row in body if row[ends[1]]]
    return [[row[k] for k in columns] for row in body]


def renamed(
    rows: Rows, register: Register, listed: list[int], cut: Cut, last: np.ndarray, reading: Reading
) -> np.ndarray:
    """Give the rows and `listed` their new codes, as of `last`. Returns the rows that remain."""
    known = {*map(str, register.labels), *(str(new) for new, _ in reading.rename.values())}
    rules = {old: rule for old, rule in reading.rename.items() if old in known}
    if absent := [old for old in reading.rename if old not in known]:
        text = f"These labels to rename are not in the data: {listing(absent)}."
        reading.notes.doubt(text + near_matches(absent, register.labels), "rename_not_matched")
    old, new = register.codes(rules), register.codes(new for new, _ in rules.values())
    target = np.append(np.arange(len(register.labels)), -1)
    since = np.full(len(target), NO_TIME)
    target[old], since[old] = new, _moments([x for _, x in rules.values()], cut, reading)

    def followed(codes: np.ndarray, when: np.ndarray | int) -> np.ndarray:
        for _ in range(len(rules) + 1):
            if not (moves := (target[codes] != codes) & (when >= since[codes])).any():
                return codes
            codes = np.where(moves, target[codes], codes)
        raise InputError(f"{flag('rename')} goes round in a circle. Give each bank its last label.")

    rows.update({name: followed(rows[name], last) for name in ("lender", "borrower")})
    listed[:] = [code for code in followed(np.array(listed, int), last.min()) if code >= 0]
    changes = [
        f"{x} to {y} from {t}" if t else f"{x} to {y}"
        for x, (y, t) in rules.items()
        if y is not None
    ]
    if changes:
        reading.notes.say(f"Renamed {listing(changes, 4)}.")
    gone = (rows["lender"] < 0) | (rows["borrower"] < 0)
    inside = (rows["lender"] == rows["borrower"]) & ~gone
    reading.notes.left_out(gone.sum(), "row{s} of labels renamed to nothing", asked_for=True)
    reading.notes.left_out(inside.sum(), "loan{s} between merged banks", asked_for=True)
    return ~(gone | inside)


def _moments(dates: list[Label | None], cut: Cut, reading: Reading) -> np.ndarray:
    """Each date as the data counts time, and the earliest moment for None."""
    moments, labels = np.full(len(dates), NO_TIME), list(map(str, cut.labels))
    for k, date in ((k, str(date)) for k, date in enumerate(dates) if date is not None):
        if cut.day_length == 1:
            if date not in labels:
                raise InputError(f"{flag('rename')}: {unknown('period', date, labels)}")
            moments[k] = cut.bounds[labels.index(date)]
            continue
        column = Column(text_column([date]), lambda _: flag("rename"))
        parsed = parse_times(column, Reading(columns={}, date_order=reading.date_order))
        if not isinstance(parsed, Times):
            raise column.refuse(0, "is not a date. Write it as 2024-01-31 or 2024Q1.")
        moments[k] = parsed.clock[0]
    return moments
