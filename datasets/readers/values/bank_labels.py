"""The labels of banks."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from ..._utils.words import listing
from ...labels import Label
from ..notes import Notes
from ..tables.table import SPREADSHEET_ERRORS, distinct, folded, trimmed
from .calendar_text import names_time
from .numerals import NUMBER_LIKE

TOTAL = re.compile(r"(grand |sub-? ?)?total[se]?:?|sum|summe|gesamt|totaal", re.IGNORECASE)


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


def is_total(label: Label | None) -> bool:
    """Whether a label marks a row or column of sums."""
    return bool(TOTAL.fullmatch(str(label)))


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


def report_lookalikes(banks: Iterable[Label], notes: Notes) -> None:
    """Point out labels that may be one bank spelled twice, or no bank at all."""
    texts = [str(bank) for bank in banks]
    for difference, key in (("case or spacing", folded), ("leading or trailing zeros", _as_number)):
        groups = defaultdict(list)
        for text in texts:
            groups[key(text)].append(repr(text))
        if twins := [" / ".join(group) for group in groups.values() if len(group) > 1]:
            notes.doubt(
                f"Labels that differ only in {difference} were kept as different banks: "
                f"{listing(twins, 4)}."
            )
    if texts and all(not NUMBER_LIKE.fullmatch(text) and names_time(text) for text in texts[:10]):
        notes.doubt(f"The banks' labels look like dates, such as {texts[0]!r}. Check the columns.")
    unlikely = re.compile(r"nan|null|n/a|<na>|none|[-.?]+|[#%].*", re.IGNORECASE)
    if odd := [repr(text) for text in texts if unlikely.fullmatch(text)]:
        notes.doubt(f"Kept as banks, though they may mark gaps or comments: {listing(odd, 4)}.")


def _as_number(text: str) -> str:
    return re.sub(r"^0*(\d+?)(\.0*)?$", r"\1", text)
