"""Numbers as people write them."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..reading import Reading, flag
from ..tables.table import Column, concatenated, matching, present_text

CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹]|[A-Z]{3})"
MARK_NAMES = {".": "point", ",": "comma"}
NUMBER_LIKE = re.compile(r"[-+(]?[$€£¥₹]? ?[-+]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[$€£¥₹]?\)?")
"""Enough to tell a column of numbers from one of names."""


def _grammar(decimal: str, thousands: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{2,3}})*[{thousands} ']\d{{3}}"
    return rf"^[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?$"


GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parse_columns(columns: list[Column], reading: Reading, delimiter: str | None) -> np.ndarray:
    """A row of floats for each column, with NaN where there is no value.

    Columns of text are read together, so that each helps to settle the decimal mark.
    """
    if len({column.values.type for column in columns}) != 1:
        return np.array([_numbers(column, reading, delimiter) for column in columns])
    n_rows = len(columns[0].values)
    joined = Column(
        concatenated([column.values for column in columns]),
        lambda index: columns[index // n_rows].place(index % n_rows),
    )
    return _numbers(joined, reading, delimiter).reshape(len(columns), n_rows)


def _numbers(column: Column, reading: Reading, delimiter: str | None) -> np.ndarray:
    values = column.values
    if pa.types.is_timestamp(values.type):
        raise column.refuse(0, "is a date, where a number is needed. Name another column.")
    if pa.types.is_string(values.type):
        # Programs that separate cells by commas or spaces write decimal points.
        usual_mark = "." if delimiter in (",", " ") else None
        plain = _plain(values, reading.decimal or usual_mark)
        numbers = _spelled(column, reading, usual_mark) if plain is None else plain
    else:
        numbers = values.cast(pa.float64(), safe=False).to_numpy()
    if (infinite := np.isinf(numbers)).any():
        raise column.refuse(int(infinite.argmax()), "is not a finite number. Correct or clear it.")
    return numbers


def _plain(text: pa.ChunkedArray, mark: str | None) -> np.ndarray | None:
    """The numbers, if they need no cleaning and their points cannot separate thousands."""
    if mark == ",":
        return None
    try:
        text[:100].cast(pa.float64())
        numbers = text.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    if mark or matching(text[:1000], r"\.(\d{1,2}|\d{4,})$").any():
        return numbers
    return None if pc.any(pc.match_substring(text, ".")).as_py() else numbers


def _spelled(column: Column, reading: Reading, usual_mark: str | None) -> np.ndarray:
    text = present_text(column.values)
    if matching(text, r"[^\d.,eE ]").any():
        text = _without_ornaments(text, column, reading)
    present = text.is_valid().to_numpy()
    fails = {mark: present & ~matching(text, grammar) for mark, grammar in GRAMMARS.items()}
    if (neither := fails["."] & fails[","]).any():
        raise column.refuse(int(neither.argmax()), "is not a number. Correct or clear the cell.")
    mark = reading.decimal or _decimal_mark(text, fails, column, usual_mark)
    if fails[mark].any():
        raise column.refuse(
            int(fails[mark].argmax()),
            f"is not a number with a decimal {MARK_NAMES[mark]}"
            + (
                f". Check {flag('decimal')}." if reading.decimal else ", as others in the file are."
            ),
        )
    thousands = "," if mark == "." else "."
    if pc.any(pc.match_substring(text, thousands)).as_py():
        reading.notes.say(f"Read {MARK_NAMES[thousands]}s in numbers as separating thousands.")
    if mark == ",":
        reading.notes.say("Read numbers with a decimal comma.")
    for old, new in ((thousands, ""), (" ", ""), ("'", ""), (",", ".")):
        text = pc.replace_substring(text, old, new)
    return text.cast(pa.float64()).to_numpy()


def _without_ornaments(text: pa.ChunkedArray, column: Column, reading: Reading) -> pa.ChunkedArray:
    """Text without its currency, and with a plain sign in front."""
    found = pc.extract_regex(text, rf"^[-+(]?(?P<before>{CURRENCY}?).*?(?P<after>{CURRENCY}?)\)?$")
    units = pc.binary_join_element_wise(*found.flatten(), "")
    named = [unit for unit in units.unique().to_pylist() if unit]
    if len(named) > 1:
        raise column.refuse(
            pc.index(units, named[1]).as_py(),
            f"is not in {named[0]}, as earlier cells are. Convert them all to one unit.",
        )
    if named:
        bare = pc.utf8_trim_whitespace(pc.replace_substring(text, named[0], ""))
        text = pc.if_else(pc.equal(bare, "-"), "0", bare)
        reading.notes.say(f"Amounts are marked {named[0]}.")
    for pattern, plain in (
        ("\N{MINUS SIGN}", "-"),
        ("\N{RIGHT SINGLE QUOTATION MARK}", "'"),
        (r"^\( *(.*?) *\)$", r"-\1"),
        (r"^([\d.,' ]+)-$", r"-\1"),
        ("^([-+]) +", r"\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, plain)
    return text


def _decimal_mark(
    text: pa.ChunkedArray, fails: dict[str, np.ndarray], column: Column, usual_mark: str | None
) -> str:
    n_fails = {mark: int(failing.sum()) for mark, failing in fails.items()}
    if any(n_fails.values()):
        return min(n_fails, key=n_fails.__getitem__)
    marked = matching(text, "[.,]")
    if usual_mark or not marked.any():
        return "."
    raise column.refuse(
        int(marked.argmax()),
        "could have three decimals or be in the thousands, and no other number settles it. "
        f"Give the decimal mark, '.' or ',', with {flag('decimal')}.",
    )
