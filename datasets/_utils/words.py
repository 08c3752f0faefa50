"""Numbers, lists and words as they are written in tables and messages."""

import math
import unicodedata
from collections.abc import Iterable

UNDEFINED = "n/a"


def number(value: float, digits: int = 4) -> str:
    """A number to so many significant digits, but with all its digits before the point.

    >>> number(0.123456), number(12345.6), number(2.0)
    ('0.1235', '12,346', '2')
    """
    if math.isnan(value):
        return "NaN"
    if 10 ** (digits - 1) <= round(abs(value), 1) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent(share: float) -> str:
    """A share as a percentage with two significant digits, such as "0.35%" or "48%"."""
    return UNDEFINED if math.isnan(share) else f"{number(100 * share, 2)}%"


def shown(value: float, digits: int = 3) -> str:
    """A number for a reader, who has not met NaN or -0."""
    return UNDEFINED if math.isnan(value) else number(value + 0.0, digits)


def told_apart(*values: float) -> list[str]:
    """Numbers with as many digits as it takes for those that differ to look different."""
    wanted = len({shown(value, 8) for value in values})
    digits = next(d for d in range(3, 9) if len({shown(value, d) for value in values}) >= wanted)
    return [shown(value, digits) for value in values]


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items as "a, b and c", cut short after `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(n: int, noun: str) -> str:
    """Such as "1 row" or "2,000 rows". `{s}` marks the plural's place, if not the end."""
    pattern = noun if "{s}" in noun else noun + "{s}"
    return f"{n:,} " + pattern.replace("{s}", "" if n == 1 else "s")


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def without_accents(text: str) -> str:
    """The text with its accented letters made plain."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
