"""Numbers and lists as they are written in tables and messages."""

import math
from collections.abc import Iterable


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


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items as "a, b and c", cut short after `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
