"""One call of a reader: what the user asked for, its limits, and what it has to report."""

import codecs
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, SupportsInt
from zoneinfo import ZoneInfo

from interbank.datasets.errors import (
    InputError,
    InterbankWarning,
    require_choice,
    require_integer,
)

LIMITS = {"rows": 100_000_000, "bytes": 4_000_000_000, "banks": 1_000_000, "periods": 100_000}
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
CHOICES: dict[str, tuple[Any, ...]] = {
    "layout": ("table", "matrix"),
    "matrix_rows": ("lenders", "borrowers"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "header": (True, False),
}


class NotRecognised(InputError):
    """A table holds nothing like the data wanted, as a workbook's sheet of notes does."""


def flag(name: str) -> str:
    """An option as it is spelled in Python and on the command line."""
    return f"{name}= (--{name.replace('_', '-')})"


def counted(n: int, noun: str) -> str:
    """Such as "1 row" or "2,000 rows". `{s}` marks the plural's place, if not the end."""
    pattern = noun if "{s}" in noun else noun + "{s}"
    return f"{n:,} " + pattern.replace("{s}", "" if n == 1 else "s")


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

    def counts(self) -> list[str]:
        """A sentence for each reason to leave rows out."""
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
        return (*self._is_doubt, *self.counts())


@dataclass(kw_only=True)
class Reading:
    """The options of `read`, checked. `columns` maps a role to the column named for it."""

    columns: Mapping[str, Any]
    period: Any = None
    keep_empty_periods: bool = False
    where: Mapping[str, Any] | None = None
    layout: str | None = None
    matrix_rows: str = "lenders"
    sheet: str | int | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    limits: Mapping[str, int] | None = None
    notes: Notes = field(default_factory=Notes)
    filtered_values: dict[str, set[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.columns = {role: name for role, name in self.columns.items() if name is not None}
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), choices)
        for name, example in (("where", '{"maturity": "ON"}'), ("limits", '{"rows": 10**9}')):
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} must be a dict, such as {example}.")
        for name, value in (self.limits or {}).items():
            require_choice("limit", name, LIMITS)
            require_integer(f"The limit on {name}", value, at_least=1)
        if self.delimiter is not None:
            self.delimiter = _delimiter(self.delimiter)
        if self.encoding is not None:
            _require_encoding(self.encoding)
        if self.timezone is not None:
            _require_zone(self.timezone)

    def limit(self, kind: str) -> int:
        """The most rows, bytes, banks or periods that will be read."""
        return int((self.limits or {}).get(kind, LIMITS[kind]))

    def require_within(self, kind: str, size: int, subject: str, advice: str = "") -> None:
        """Refuse a size above its limit. `subject` starts the message: "x.csv has"."""
        if size > self.limit(kind):
            raise InputError(
                f"{subject} {size:,} {kind}, above the limit of {self.limit(kind):,}. {advice}"
                f'To raise the limit, pass limits={{"{kind}": N}} (--limit {kind}=N).'
            )


def several(value: Any) -> list[Any]:
    """A list of the values given, whether one or many."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _delimiter(given: str) -> str:
    mark = {**DELIMITER_NAMES, r"\t": "\t"}.get(given, given)
    if not isinstance(mark, str) or len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        names = ", ".join(DELIMITER_NAMES)
        raise InputError(f"delimiter must be one character, or one of {names}; got {given!r}.")
    return mark


def _require_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
        "a".encode(name)
    except (LookupError, TypeError, UnicodeError) as error:
        raise InputError(f"Unknown encoding {name!r}. Try utf-8, cp1250 or cp1252.") from error


def _require_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, OSError, TypeError, ValueError) as error:
        raise InputError(f"Unknown timezone {name!r}. Give a name such as Europe/Rome.") from error
