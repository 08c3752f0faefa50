"""What a reader recognised, doubted and left out."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from typing import SupportsInt

import numpy as np

from .._utils.errors import InterbankWarning
from .._utils.words import counted


class Notes:
    """What was recognised, doubted and left out. Each remark is made once for all the files."""

    def __init__(self) -> None:
        self._is_doubt: dict[str, bool] = {}
        self._left_out: Counter[str] = Counter()
        self._first_place: dict[str, str] = {}
        self._asked_for: set[str] = set()

    def say(self, text: str) -> None:
        """Record a fact."""
        self._is_doubt.setdefault(text, False)

    def doubt(self, text: str) -> None:
        """Record something that the user should check."""
        self._is_doubt[text] = True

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
        at = f" ({'first at ' * (n > 1)}{place})" if place else ""
        return f"Left out {counted(n, what)}{at}."

    def close(self) -> tuple[str, ...]:
        """All the notes, after one warning that holds the doubts and the dropped rows."""
        serious = [text for text, is_doubt in self._is_doubt.items() if is_doubt]
        serious += [self._count(what) for what in self._left_out if what not in self._asked_for]
        if serious:
            warnings.warn(" ".join(serious), InterbankWarning, stacklevel=3)
        return (*self._is_doubt, *self._counts())
