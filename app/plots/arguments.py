"""Checks on what is passed to a plot."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...datasets._utils.errors import InputError
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork, require_network
from ...inference.result import Fit


def require_fit(value: object) -> Fit:
    """`value`, if it is a fit."""
    if not isinstance(value, Fit):
        raise InputError(f"Expected the result of interbank.fit; got {type(value).__name__}.")
    return value


def require_table(
    value: object, columns: Iterable[str], source: str, *, may_be_empty: bool = False
) -> pd.DataFrame:
    """`value`, if it is a table with rows and with the columns that `source` gives it."""
    if not isinstance(value, pd.DataFrame):
        raise InputError(f"Expected the table that {source} returns; got {type(value).__name__}.")
    if missing := [name for name in columns if name not in value.columns]:
        raise InputError(
            f"Expected the table that {source} returns, but the column {missing[0]!r} is missing."
        )
    if value.empty and not may_be_empty:
        raise InputError(f"The table from {source} has no rows, so there is nothing to plot.")
    return value


def one_period(net: TemporalNetwork, period: Label | None) -> TemporalNetwork:
    """The named period, or the one with the most links. It must have some."""
    sizes = np.diff(require_network(net).links.offsets)
    t = int(sizes.argmax()) if period is None else net.period_code(period)
    if not sizes[t]:
        raise InputError(f"Period {net.periods[t]} has no links. Name another.")
    return net.select(periods=slice(t, t + 1))
