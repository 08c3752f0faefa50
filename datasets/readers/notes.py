"""What a reader recognised, doubted and left out."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import SupportsInt

import numpy as np

from .._utils.notices import DataWarning, Notice, warn
from .._utils.words import counted


class Notes:
    """What was recognised, doubted and left out. Each remark is made once for all the files."""

    def __init__(self) -> None:
        self._said: dict[str, str] = {}
        self._left_out: Counter[str] = Counter()
        self._first_place: dict[str, str] = {}
        self._asked_for: set[str] = set()

    def say(self, text: str) -> None:
        """Record a fact."""
        self._said.setdefault(text, text)

    def doubt(self, text: str, code: str = "doubtful_input") -> None:
        """Record something that the user should check."""
        self._said[text] = Notice(text, DataWarning, code)

    def left_out(
        self, n: SupportsInt, what: str, place: str = "", *, asked_for: bool = False
    ) -> None:
        """Count rows that were dropped. Those the user asked to drop raise no warning."""
        if int(n):
            self._left_out[what] += int(n)
            self._first_place.setdefault(what, place)
            if asked_for:
                self._asked_for.add(what)

    def keep_unless(
        self, faults: Mapping[str, np.ndarray], place: Callable[[int], str]
    ) -> np.ndarray:
        """Which rows have none of the faults. Each other row is counted under its first."""
        keep = np.ones(len(next(iter(faults.values()))), bool)
        for what, wrong in faults.items():
            if wrong.any() and (dropped := wrong & keep).any():
                self.left_out(np.count_nonzero(dropped), what, place(int(dropped.argmax())))
                keep &= ~dropped
        return keep

    def why_empty(self) -> str:
        """The reasons for which no row is left."""
        return " ".join(self._counts()) or "It has no rows of data."

    def _counts(self) -> list[str]:
        return [self._count(what) for what in self._left_out]

    def _count(self, what: str) -> str:
        n, place = self._left_out[what], self._first_place[what]
        at = f" (first at {place})" if n > 1 else f" ({place})"
        text = f"Left out {counted(n, what)}{at if place else ''}."
        return text if what in self._asked_for else Notice(text, DataWarning, "rows_left_out")

    def close(self) -> tuple[str, ...]:
        """All the notes, after a warning for each kind of doubt. The doubts are notices."""
        notes = (*self._said.values(), *self._counts())
        doubts = [note for note in notes if isinstance(note, Notice)]
        for code in dict.fromkeys(doubt.code for doubt in doubts):
            warn(Notice(" ".join(x for x in doubts if x.code == code), DataWarning, code))
        return notes
