"""The option `rename`: banks that merged, changed their code, or are no banks."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._utils.errors import InputError, unknown
from ..._utils.words import listing
from ...labels import Label
from ..part import Rows
from ..reading import Reading, flag
from ..tables.table import Column, text_column
from ..values.bank_labels import Register, label_of
from ..values.calendar_text import names_time
from ..values.periods import Cut
from ..values.times import NO_TIME, Times, parse_times

Rules = dict[str, tuple[Label | None, Label | None]]
"""For each old label, the new one or None, and the date from which it applies or None."""
OLD = re.compile(r"(?i)old|from|former|before|target|acquired|predecessor|absorbed|non.?surv")
NEW = re.compile(r"(?i)new|^to|after|acquirer|successor|surviv|into")


def rules_of(given: Mapping[Any, Any] | list[list[str]], *, has_header: bool = False) -> Rules:
    """From a mapping, or from the rows of a table of old label, new label and perhaps date."""
    rows: list[Any]
    if isinstance(given, Mapping):
        rows = [[old, *(x if isinstance(x, tuple | list) else [x])] for old, x in given.items()]
    elif len(given[0]) < 2:
        rows = given
    else:
        rows, names = given, given[0]
        if len(names) == 3 and names_time(rows[-1][0]) and not names_time(rows[-1][2]):
            rows = [[*row[1:], row[0]] for row in rows]
        if not OLD.search(rows[0][0]) and NEW.search(rows[0][0]) and OLD.search(rows[0][1]):
            rows = [[row[1], row[0], *row[2:]] for row in rows]
        has_header |= bool(
            OLD.search(rows[0][0])
            and NEW.search(rows[0][1])
            and not re.search(r"\d", "".join(rows[0]))
        )
        rows = rows[has_header:]
    rules: Rules = {}
    for row in rows:
        old, new, since, *_ = [label_of(x, in_memory=True) for x in (*row, None, None)]
        if len(row) not in (2, 3) or rules.setdefault(str(old), (new, since)) != (new, since):
            raise InputError(
                f"{flag('rename')} takes each old label once, with its new label and perhaps a "
                f"date; got {listing(row)}."
            )
    return rules


def renamed(
    rows: Rows, register: Register, listed: list[int], cut: Cut, last: np.ndarray, reading: Reading
) -> np.ndarray:
    """Give the rows and `listed` their new codes, as of `last`. Returns the rows that remain."""
    known = {*map(str, register.labels), *(str(new) for new, _ in reading.rename.values())}
    rules = {old: rule for old, rule in reading.rename.items() if old in known}
    if absent := [old for old in reading.rename if old not in known]:
        reading.notes.doubt(f"These labels to rename are not in the data: {listing(absent)}.")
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
        f"{x} to {y}" + f" from {t}" * bool(t) for x, (y, t) in rules.items() if y is not None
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
