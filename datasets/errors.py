"""The package's error and warnings, and the argument checks that raise them."""

import difflib
import math
from collections.abc import Iterable
from numbers import Real


class InputError(ValueError):
    """Bad input. The message names the file, row or parameter, and the remedy."""


class InterbankWarning(UserWarning):
    """Data was left out, or a result should not be taken at face value."""


def unknown(kind: str, given: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest one."""
    names = [str(name) for name in known]
    by_lowercase = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(given).lower(), by_lowercase, n=1)
    hint = f" Did you mean {by_lowercase[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:30]) + (f" and {len(names) - 30:,} more" if len(names) > 30 else "")
    return InputError(f"Unknown {kind} {given!r}.{hint} Choose from: {listed}.")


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
