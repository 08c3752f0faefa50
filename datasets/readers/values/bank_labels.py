"""The labels of banks."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable
from decimal import Decimal
from shlex import quote
from typing import Any

import numpy as np
import pyarrow as pa

from ..._utils.words import listing, without_accents
from ...labels import Label
from ..notes import Notes
from ..reading import flag
from ..tables.column_names import is_figure
from ..tables.table import SPREADSHEET_ERRORS, distinct, folded, trimmed
from .calendar_text import names_time
from .numerals import NUMBER_LIKE

TOTAL = (
    r"(sub)?total[sei]?|totaal|sum|\w*summe|\w*gesamt\w*|ergebnis|all|alle|overall|aggregate|\u03c3"
)
BESIDE_TOTAL = (
    r"grand|sub|general|of|the|row|column|reporting|interbank|banks|banken|counterparties|"
    r"countries|lenders|borrowers|lending|borrowing|exposures?|claims|loans|assets|liabilities"
)
UNLIKELY = re.compile(
    r"(?i)nan|null|n/a|<na>|none|[-.?]+|[#%].*|(all )?others?( \w+s)?|(rest of.*|world|unallocated)"
)


def label_of(cell: Any, *, in_memory: bool) -> Label | None:
    """A cell as a label, or None where it is empty. Only Python objects give integers."""
    if isinstance(cell, float | np.floating):
        if np.isnan(cell):
            return None
        cell = int(cell) if float(cell).is_integer() else cell
    if in_memory and isinstance(cell, int | np.integer) and not isinstance(cell, bool):
        return int(cell)
    text = "" if cell is None else trimmed(str(cell))
    return text if text and text not in SPREADSHEET_ERRORS else None


def is_total(label: Label | None, banks: Container[str] = ()) -> bool:
    """Whether a label marks sums: "Total", "All banks", or "AA Total" beside a bank AA."""
    if not hints_at_total(label) or label == "ALL":  # which may be a bank's code
        return False
    return not (rest := without_total(label)) or rest in banks


def without_total(label: Label | None) -> str:
    """What is left of a label without its words for a sum."""
    return re.sub(rf"(?i)\b({TOTAL}|{BESIDE_TOTAL})\b", "", str(label)).strip(" :-*()")


def is_code(label: Label | None) -> bool:
    """Whether a label is shaped like a bank's or a country's code, as RWA and SUM are."""
    return bool(re.fullmatch("[A-Z]{3}", str(label)))


def hints_at_total(label: Label | None) -> bool:
    """Whether a label has a word for a sum in it, as a bank's name may have too."""
    return bool(re.search(rf"(?i)\b({TOTAL})\b", str(label)))


def loosely(label: str) -> str:
    """A label as it is matched between the two sides of a matrix."""
    return re.sub(r"^(\d+)\.0+$", r"\1", folded(label))


class Register:
    """Gives each bank a code as it comes. Labels that read the same are one bank."""

    def __init__(self) -> None:
        self.labels: list[Label] = []
        self._codes: dict[str, int] = {}

    def codes(self, labels: Iterable[Label | None]) -> np.ndarray:
        """The code of each label, and -1 for None."""
        return np.array([-1 if x is None else self._code(x) for x in labels], np.int32)

    def encode(self, values: pa.ChunkedArray, *, in_memory: bool) -> np.ndarray:
        """The code of each cell, and -1 where it is empty."""
        positions, cells = distinct(values)
        return self.codes(label_of(cell, in_memory=in_memory) for cell in cells).take(positions)

    def _code(self, label: Label) -> int:
        code = self._codes.setdefault(str(label), len(self.labels))
        if code == len(self.labels):
            self.labels.append(label)
        return code


def report_lookalikes(banks: Iterable[Label], notes: Notes, settled: Container[str] = ()) -> None:
    """Point out labels that may be one bank spelled twice, or no bank unless they are `settled`."""
    texts = [str(bank) for bank in banks]
    keys = {"punctuation, case or spacing": _letters, "how a number is written": _as_number}
    for difference, key in keys.items():
        groups = defaultdict(list)
        for text in texts:
            groups[key(text)].append(repr(text))
        if twins := [" / ".join(group) for group in groups.values() if len(group) > 1]:
            notes.doubt(
                f"Labels that differ only in {difference} were kept as different banks: "
                f"{listing(twins, 4)}. Join them with {flag('rename')}.",
                "similar_labels",
            )
    if texts and all(not NUMBER_LIKE.fullmatch(text) and names_time(text) for text in texts[:10]):
        problem = f"The banks' labels look like dates, such as {texts[0]!r}. Check the columns."
        notes.doubt(problem, "odd_labels")
    if rounded := [text for text in texts if re.fullmatch(r"\d[.,]\d+[eE]\+\d\d", text)]:
        notes.doubt(
            f"A spreadsheet may have rounded codes such as {rounded[0]!r}, and so joined different "
            "banks. Export the labels as text.",
            "odd_labels",
        )
    known, words = set(texts), [text for text in texts if not text.isdecimal()]
    odd = [x for x in words if (is_total(x, known) or is_figure(x)) and not is_code(x)]
    odd += [x for x in words if UNLIKELY.fullmatch(x) or (words == ["NA"] and len(texts) > 2)]
    if odd := [text for text in odd if text not in settled]:
        notes.doubt(
            "Kept as banks, though they may mark gaps, groups or totals: "
            f"{listing(map(repr, odd), 4)}. {how_to_drop(odd[0])}",
            "odd_labels",
        )


def how_to_drop(label: Label) -> str:
    """Advice for a label that may be no bank."""
    return f"To leave one out, set rename={{{label!r}: None}} (--rename {quote(f'{label}=')})."


def _letters(text: str) -> str:
    return re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", without_accents(text).casefold()) or text


def _as_number(text: str) -> str:
    if re.fullmatch(r"\d+(\.\d+)?[eE]\+?\d\d?", text):
        text = f"{Decimal(text):f}"
    return re.sub(r"^0*(\d+?)(\.0*)?$", r"\1", text)
