"""Checking and shaping the arguments of public functions."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from .errors import InputError, unknown


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not one of `choices`."""
    allowed = list(choices)
    if value not in allowed:
        raise unknown(name, value, allowed)


def require_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
) -> float:
    """`value` as a float, if it is a number within the given bounds."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if (
        (math.isfinite(number) or (infinite and math.isinf(number)))
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (below is None or number < below)
        and (at_most is None or number <= at_most)
    ):
        return number
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    wanted = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)
    kind = "a number" if infinite else "a finite number"
    raise InputError(f"{name} must be {f'{kind} {wanted}'.strip()}; got {_shown(value)}.")


def require_integer(
    name: str, value: object, *, at_least: int = 0, at_most: int | None = None
) -> int:
    """`value` as an int, if it is a whole number within the given bounds."""
    if isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        whole = int(value)  # type: ignore[call-overload]
        if whole >= at_least and (at_most is None or whole <= at_most):
            return whole
    wanted = f"of at least {at_least}" if at_most is None else f"from {at_least} to {at_most}"
    raise InputError(f"{name} must be a whole number {wanted}; got {_shown(value)}.")


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)


def several(given: Any) -> list[Any]:
    """The items of a collection. Anything else, text and mappings included, is one item."""
    single = isinstance(given, str | bytes | Mapping) or getattr(given, "ndim", 1) == 0
    return list(given) if isinstance(given, Iterable) and not single else [given]


def tail_share(level: object) -> float:
    """The probability on each side of a central interval."""
    return (1 - require_number("level", level, above=0, below=1)) / 2
