"""The forms that the memory model's `w` takes: one number, by period, or by borrower."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_number
from ....datasets._utils.errors import InputError, unknown
from ....datasets.labels import Label

W = float | Sequence[float] | np.ndarray | Mapping[Any, Any]

AXES = ("period", "borrower")
# Beyond these no choice changes, and within them no product overflows.
SMALLEST_W, LARGEST_W = 1e-100, 1e100


def checked_w(w: Any) -> W:
    """`w` as a float, a tuple, or a dict with text keys, which is how a fit stores it."""
    if hasattr(w, "items") and len(w) == 1:
        [(axis, values)] = w.items()
        if axis in AXES and _is_collection(values):
            return {axis: _checked_values(values)}
    if _is_collection(w):
        return _checked_values(w)
    return require_number("w", w, above=0)


def w_factors(
    w: W, banks: tuple[Label, ...], periods: tuple[Label, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """A factor for each period and one for each borrower, whose product is w."""
    labels = {"period": periods, "borrower": banks}
    factors = {axis: np.ones(len(labels[axis])) for axis in AXES}
    axis, values = _axis_and_values(w, labels)
    if isinstance(values, dict):
        values = _in_label_order(values, axis, labels[axis])
    elif isinstance(values, tuple) and len(values) != len(labels[axis]):
        raise InputError(
            f"w has {len(values)} values for {len(labels[axis])} {axis}s. Give a sequence with "
            "one for each period, or {'borrower': values} with one for each bank."
        )
    factors[axis] *= np.clip(values, SMALLEST_W, LARGEST_W)
    return factors["period"], factors["borrower"]


def _is_collection(value: object) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar


def _checked_values(values: Any) -> tuple[float, ...] | dict[str, float]:
    checked: tuple[float, ...] | dict[str, float]
    if hasattr(values, "items"):
        checked = {str(key): require_number(f"w[{key!r}]", x, above=0) for key, x in values.items()}
    else:
        checked = tuple(require_number(f"w[{k}]", x, above=0) for k, x in enumerate(values))
    if not checked:
        raise InputError("w is empty: give a number, or one for each period or borrower.")
    return checked


def _axis_and_values(w: W, labels: dict[str, tuple[Label, ...]]) -> tuple[str, Any]:
    if not isinstance(w, dict):
        return "period", w
    first_key, first_value = next(iter(w.items()))
    if not isinstance(first_value, float):
        return first_key, first_value
    mismatches = {axis: len(set(w) ^ set(map(str, labels[axis]))) for axis in AXES}
    if not any(mismatches.values()):
        raise InputError(
            "The labels of w are those of both the banks and the periods. "
            "Write w={'borrower': values} or w={'period': values}."
        )
    shared = {axis: len(set(w) & set(map(str, labels[axis]))) for axis in AXES}
    return max(AXES, key=lambda axis: (shared[axis], -mismatches[axis])), w


def _in_label_order(values: dict[str, float], axis: str, labels: tuple[Label, ...]) -> list[float]:
    names = [str(label) for label in labels]
    if missing := [name for name in names if name not in values]:
        if strangers := sorted(set(values) - set(names)):
            raise unknown(f"{axis} in w:", strangers[0], names)
        raise InputError(f"w has no value for {axis} {missing[0]!r}: give one for each {axis}.")
    return [values[name] for name in names]
