"""The columns of a network's rows: how each is typed, and how rows are joined into one.

To add a column, declare it here and as a field of `TemporalNetwork`. Selecting, merging, writing
and saving then carry it.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ._utils.arrays import ratio, read_only
from ._utils.errors import InputError

Rows = dict[str, np.ndarray]
"""Equally long columns, by name. The name of one that the user kept begins with `KEPT`."""

Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""One value for each run of rows, from the values, where the runs start, and the rows' weights."""

KEPT = "kept:"
MOMENT = np.dtype("M8[ns]")
SIDES = ("lender", "borrower")
"""Who accepted the other's quote. A side's code is its position here."""


def first(values: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The value of each run's first row."""
    return values[starts]


def total(values: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of each run."""
    return np.add.reduceat(values, starts)


def earliest(values: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The earliest moment of each run."""
    return np.fmin.reduceat(values, starts)


def weighted_mean(values: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of the values that each run has. Equal values come back exactly."""
    lowest, known = np.fmin.reduceat(values, starts), ~np.isnan(values)
    above = values - np.repeat(lowest, np.diff(starts, append=len(values)))
    excess = np.add.reduceat(np.where(known, above * weights, 0), starts)
    return lowest + ratio(excess, np.add.reduceat(known * weights, starts))


def shared(values: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The text that all the rows of a run have, or None where they differ."""
    agrees = values == np.repeat(values[starts], np.diff(starts, append=len(values)))
    return np.where(np.logical_and.reduceat(agrees, starts), values[starts], np.array(None))


class RowColumn(NamedTuple):
    """A column's type and its rule for joining rows. Files spell out codes that have `words`."""

    dtype: Any
    rule: Rule
    words: tuple[str, ...] = ()


ROW_COLUMNS = {
    "lender": RowColumn(np.int32, first),
    "borrower": RowColumn(np.int32, first),
    "count": RowColumn(np.int64, total),
    "amount": RowColumn(np.float64, total),
    "side": RowColumn(np.int8, first, SIDES),
    "time": RowColumn(MOMENT, earliest),
    "rate": RowColumn(np.float64, weighted_mean),
}
KEPT_COLUMNS = {
    "number": RowColumn(np.float64, weighted_mean),
    "date": RowColumn(MOMENT, earliest),
    "text": RowColumn(object, shared),
}
"""By what they hold. A missing value is NaN, NaT or None."""


def kind_of(values: np.ndarray) -> str:
    """Whether a kept column holds a "number", a "date" or "text"."""
    if values.dtype.kind in "biuf":
        return "number"
    return "date" if values.dtype.kind == "M" else "text"


def declared(name: str, values: np.ndarray) -> RowColumn:
    """The declaration of one of the `Rows`."""
    return ROW_COLUMNS.get(name) or KEPT_COLUMNS[kind_of(np.asarray(values))]


def typed(name: str, given: Any) -> np.ndarray:
    """A column in its declared type, which cannot be written to."""
    try:
        return read_only(np.ascontiguousarray(given, declared(name, given).dtype))
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {name} holds a value of the wrong type: {error}.") from error


def as_kept(given: Any) -> np.ndarray:
    """A copy of a user's values as numbers, dates or text."""
    import pandas as pd

    values = pd.Series(np.array(given)).infer_objects()
    if values.dtype.kind in "biuf":
        return values.to_numpy(float)
    if values.dtype.kind == "M":
        return values.dt.tz_localize(None).to_numpy(MOMENT)
    codes, texts = pd.factorize(values)
    return np.array([*(str(text) or None for text in texts), None], object)[codes]


def as_fields(rows: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """The rows as arguments of `TemporalNetwork`. A column that they lack is None."""
    kept = {name.removeprefix(KEPT): rows[name] for name in rows if name not in ROW_COLUMNS}
    return {**{name: rows.get(name) for name in ROW_COLUMNS}, "columns": kept}


def joined(rows: Rows, group: np.ndarray) -> Rows:
    """One row for each value of `group`, in rising order, with each column joined by its rule.

    Means are weighted by amount, or by the number of trades where there are no amounts.
    """
    if not len(group):
        return rows
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=group.min() - 1))
    weights = rows.get("amount", rows.get("count", np.ones(len(group))))[order]
    return {
        name: declared(name, values).rule(values[order], starts, weights)
        for name, values in rows.items()
    }


def headings(names: Any, reserved: Any) -> list[str]:
    """What a table calls these columns. A kept one gives way to a name that is taken."""
    taken, found = {*reserved, *ROW_COLUMNS}, []
    for name in names:
        heading = name.removeprefix(KEPT)
        while name not in ROW_COLUMNS and heading in taken:
            heading = f"kept_{heading}"
        taken.add(heading)
        found.append(heading)
    return found
