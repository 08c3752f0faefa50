"""The labels of banks and periods. They are matched as text, so 7 and "7" are one label."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

from ._utils.errors import InputError

Label = str | int


def as_label(given: object) -> Label:
    """A whole number as an int, and anything else as text."""
    return int(given) if isinstance(given, Integral) else str(given)


def distinct_labels(name: str, given: int | Iterable[object]) -> tuple[Label, ...]:
    """The labels in the argument `name`. A number stands for 0, 1, 2 and so on."""
    if not isinstance(given, Iterable):
        return tuple(range(given))
    labels = tuple(map(as_label, given))
    if (label := first_repeated(labels)) is not None:
        raise InputError(f"{name} holds the label {label!r} twice: make the labels distinct.")
    return labels


def first_repeated(labels: Iterable[object]) -> str | None:
    """The first label that comes more than once, if any."""
    return next((label for label, n in Counter(map(str, labels)).items() if n > 1), None)


def natural_order(label: Label) -> tuple[list[Any], str]:
    """A sort key under which numbers inside labels compare by value.

    >>> sorted(["B10", "b2", "A"], key=natural_order)
    ['A', 'b2', 'B10']
    """
    pieces: list[Any] = re.split(r"([0-9]{1,30})", str(label).casefold())
    pieces[1::2] = map(int, pieces[1::2])
    return pieces, str(label)


def may_follow(earlier: Sequence[Label], later: Sequence[Label]) -> bool:
    """False if the labels, as numbers or dates, show a gap or a step back between the two spans."""
    import pandas as pd

    try:
        times = [pd.Period(x).ordinal if isinstance(x, str) else x for x in (*earlier, later[0])]
    except (ValueError, AttributeError, OverflowError):
        return True
    *steps, last = (after - before for before, after in pairwise(times))
    if not steps or min(steps) <= 0:  # the labels are no clock
        return True
    return last == steps[0] if len(set(steps)) == 1 else last > 0
