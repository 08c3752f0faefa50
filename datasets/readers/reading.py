"""One call of a reader: what the user asked for, and its limits."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from zoneinfo import ZoneInfo

from .._utils.arguments import require_choice, require_integer
from .._utils.errors import InputError
from ..units import Unit
from .notes import Notes

LIMITS = {"rows": 100_000_000, "bytes": 4_000_000_000, "banks": 1_000_000, "periods": 100_000}
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
FLAGS = {"exclude_periods": "exclude_period"}
RATE_UNITS = {"percent": 100, "fraction": 10_000, "basis_points": 1}
"""In basis points."""
ANY_MATURITY = object()
"""Among the columns to keep, it stands for that of the maturities, if there is one."""
CHOICES: dict[str, tuple[Any, ...]] = {
    "amounts": ("flows", "stocks"),
    "layout": ("table", "matrix"),
    "matrix_rows": ("lenders", "borrowers"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "rate_unit": tuple(RATE_UNITS),
    "header": (True, False),
}


class NotRecognised(InputError):
    """A table holds nothing like the data wanted, as a workbook's sheet of notes does."""


def no_rows(source: str) -> InputError:
    """The error for a file, sheet or table with nothing in it."""
    return InputError(f"{source} is empty: it has no rows of data.")


def flag(name: str) -> str:
    """An option as it is spelled in Python and on the command line."""
    return f"{name}= (--{FLAGS.get(name, name).replace('_', '-')})"


@dataclass(kw_only=True)
class Reading:
    """The options of `read`, checked, and what has been learnt from the sources so far.

    `columns` maps a role to the column named for it. `facts` become fields of the network, and
    `units` maps each unit of money met to the column of currencies that named it, if any.
    """

    columns: Mapping[str, Any]
    period: Any = None
    keep_empty_periods: bool = False
    where: Mapping[str, Any] | None = None
    layout: str | None = None
    amounts: str | None = None
    lends: Any = None
    keep: tuple[str | int, ...] = ()
    keep_maturity: bool = False
    rate_unit: str | None = None
    rename: Mapping[str, Any] = field(default_factory=dict)
    matrix_rows: str | None = None
    sheet: str | int | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    limits: Mapping[str, int] | None = None
    notes: Notes = field(default_factory=Notes)
    facts: dict[str, Any] = field(default_factory=dict)
    units: dict[Unit, str] = field(default_factory=dict)
    reports: list[Any] = field(default_factory=list)
    several_sources: bool = False
    period_order: list[str] = field(default_factory=list)
    filtered_values: dict[str, set[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.columns = {role: name for role, name in self.columns.items() if name is not None}
        self.keep_maturity |= ANY_MATURITY in self.keep
        self.keep = tuple(name for name in self.keep if name is not ANY_MATURITY)
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), choices)
        for name, example in (("where", '{"maturity": "ON"}'), ("limits", '{"rows": 10**9}')):
            if not isinstance(getattr(self, name), Mapping | None):
                raise InputError(f"{name} must be a dict, such as {example}.")
        for name, value in (self.limits or {}).items():
            require_choice("limit", name, LIMITS)
            require_integer(f"The limit on {name}", value, at_least=1)
        ends = [x for x in ("end", "tenor") if str(self.columns.get(x)).lower() != "none"]
        if len(ends) > 1:
            raise InputError(f"Give either {flag('end')} or {flag('tenor')}, not both.")
        if ends and self.period is None:
            raise InputError(
                f"{flag(ends[0])} gives the stock of loans at the end of each period. Say how long "
                f"a period is with {flag('period')}."
            )
        if self.delimiter is not None:
            self.delimiter = _delimiter(self.delimiter)
        if self.encoding is not None:
            _require_encoding(self.encoding)
        if self.timezone is not None:
            _require_zone(self.timezone)

    def quiet(self) -> "Reading":
        """The same options, for a step whose notes are of no interest."""
        return replace(self, notes=Notes())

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
