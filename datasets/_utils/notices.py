"""The package's warnings. Each has a class to filter by, a code to test for, and a level."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

Level = Literal["headline", "warning", "remark"]
"""A headline changes how every number must be read, and a remark changes none of them."""

LEVELS: tuple[Level, ...] = ("headline", "warning", "remark")
UNCLASSIFIED = "unclassified"


class InterbankWarning(UserWarning):
    """Data was left out, or a result should not be taken at face value.

    Attributes
    ----------
    code : str
        Names the cause, such as "incomplete_periods". It does not change when the wording does.
    level : {"headline", "warning", "remark"}
        A headline changes how every number must be read. A remark changes none of them.
    """

    @property
    def code(self) -> str:
        """Names the cause, whatever the wording."""
        return as_notice(self).code

    @property
    def level(self) -> Level:
        """How much it matters: "headline", "warning" or "remark"."""
        return as_notice(self).level


class DataWarning(InterbankWarning):
    """Part of the data was left out, needed an assumption, or looks wrong."""


class ModelWarning(InterbankWarning):
    """The model does not suit the data, or the data cannot determine a parameter."""


class ConvergenceWarning(InterbankWarning):
    """A computation failed or was too short, so another seed or a longer run may differ."""


class InterpretationWarning(InterbankWarning):
    """The numbers are right, but they do not answer the question that they seem to."""


CATEGORIES: tuple[type[InterbankWarning], ...] = (
    InterbankWarning,
    DataWarning,
    ModelWarning,
    ConvergenceWarning,
    InterpretationWarning,
)


class Notice(str):
    """The text of a warning with its facts, which code reads in place of the words.

    `about` names the parameters, statistics or banks that it concerns.

    >>> Notice("Two rows have no lender.", DataWarning, "rows_left_out").code
    'rows_left_out'
    """

    category: type[InterbankWarning]
    code: str
    level: Level
    about: tuple[str, ...]

    def __new__(
        cls,
        text: str,
        category: type[InterbankWarning] = InterbankWarning,
        code: str = UNCLASSIFIED,
        level: Level = "warning",
        about: Iterable[object] = (),
    ) -> Notice:
        notice = super().__new__(cls, text)
        notice.category, notice.code, notice.level = category, code, level
        notice.about = tuple(map(str, about))
        return notice

    def changed(self, *, text: str | None = None, level: Level | None = None) -> Notice:
        """The same facts in other words, or at another level."""
        text = str(self) if text is None else text
        return Notice(text, self.category, self.code, level or self.level, self.about)


def as_notice(given: Any) -> Notice:
    """A warning or its text as a notice. Plain text, as a user's estimator gives, has no code."""
    category = InterbankWarning
    if isinstance(given, InterbankWarning):
        category, given = type(given), given.args[0] if given.args else ""
    return given if isinstance(given, Notice) else Notice(str(given), category)


def by_level(notices: Iterable[str]) -> tuple[Notice, ...]:
    """The distinct notices, the weightiest first."""
    distinct = dict.fromkeys(map(as_notice, notices))
    return tuple(sorted(distinct, key=lambda notice: LEVELS.index(notice.level)))


def warn(*notices: str) -> None:
    """Issue each notice under its class, pointing at the user's line of code."""
    depth, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("interbank."):
        depth, frame = depth + 1, frame.f_back
    for notice in map(as_notice, notices):
        warnings.warn(notice.category(notice), stacklevel=depth)


@contextmanager
def collected() -> Iterator[list[Notice]]:
    """Hold back our warnings, in the list that is yielded. Those of other packages pass."""
    found: list[Notice] = []
    show_other = warnings.showwarning

    def keep(message: Any, category: type[Warning], *place: Any) -> None:
        if not issubclass(category, InterbankWarning):
            show_other(message, category, *place)
        elif (notice := as_notice(message)) not in found:
            found.append(notice)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InterbankWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield found
