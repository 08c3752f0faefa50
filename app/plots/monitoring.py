"""A series with its steps, and a bank or the market against what its past predicts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_choice
from ...datasets._utils.errors import InputError, unknown
from ...datasets._utils.notices import warn
from ...datasets._utils.words import capitalised
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...inference.monitoring.banks import MEASURES, Watch, watch_banks
from ...inference.monitoring.changes import find_changes
from ...inference.monitoring.monitor import known_at
from ...inference.monitoring.series import Series
from ...inference.monitoring.steps import NEAR
from . import lettering, style, ticks
from .arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def changes(
    data: TemporalNetwork | pd.Series | pd.DataFrame,
    statistic: Any = None,
    *,
    table: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one series with its steps, their possible dates, and its unusual periods.

    Parameters
    ----------
    data : TemporalNetwork, pandas.Series or pandas.DataFrame
        As for `interbank.changes`.
    statistic : str or callable, optional
        The statistic or column, where there are several.
    table : pandas.DataFrame, optional
        What `interbank.changes` found in this data. By default the series is tested alone.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> changes(pd.Series([3, 4, 3, 4, 3, 19, 18, 19, 18], name="fails")).get_title("left")
    'Series fails'
    """
    found = find_changes(data, statistic)
    series, *others = found.series.values()
    if others:
        raise InputError("Name one statistic: " + ", ".join(map(str, found.series)) + ".")
    warn(*found.notices)
    table = found.table if table is None else table
    if series.name not in set(require_table(table, found.table.columns, "changes")["statistic"]):
        raise unknown("statistic", series.name, table["statistic"].unique())
    return stepped(series, table, ax=ax)


def monitor(
    net: TemporalNetwork,
    bank: Label,
    measure: str = "lenders",
    *,
    at: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a bank against the 90% band that its past gave for each period, with its alarms.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    bank : label
        The bank to draw.
    measure : {"lenders", "borrowing_share", "lending_share", "spread_paid"}
        The last needs rates.
    at : label or date, optional
        The last period to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import interbank as ib
    >>> net = ib.read(ib.synthetic_loans(n_banks=20, n_months=12, seed=1), period="month")
    >>> monitor(net, "B01").get_title("left")
    'B01: number of lenders'
    """
    _, whole, notices = known_at(net, at)
    watch = watch_banks(whole)
    require_choice("measure", measure, watch.measures)
    warn(*notices)
    return watched(watch, whole.banks[whole.bank_code(bank)], measure, ax=ax)


def stepped(series: Series, table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A series, with what the table of `changes` says of it."""
    ax = style.styled(ax)
    key: dict[str, Any] = {}
    rows, labels = table[table["statistic"] == series.name], series.periods.astype(str)
    steps = rows[rows["verdict"] == "step"]
    dates = [series.periods.get_loc(period) - 0.5 for period in steps["period"]]
    edges = [-0.5, *dates, len(labels) - 0.5]
    for k, step in enumerate(steps.to_dict("records")):
        first, last = (series.periods.get_loc(step[end]) for end in ("earliest", "latest"))
        key["Possible dates"] = ax.axvspan(first - 1, last, color=style.ORANGE, **style.BAND)
        x = np.clip(dates[k] + np.array([-NEAR, 0, 0, NEAR]), edges[k], edges[k + 2])
        y = np.repeat([step["before"], step["after"]], 2)
        name = f"Step in {step['period']}" if len(steps) == 1 else "Step"
        (key[name],) = ax.plot(x, y, color=style.MODEL, linewidth=2.2)
    unusual = labels.isin(rows["unusual_periods"].iloc[0].split(", "))
    return _finish(ax, series.values, labels, capitalised(series.words), key, unusual, "Unusual")


def watched(watch: Watch, bank: Label, measure: str, *, ax: Axes | None = None) -> Axes:
    """A bank's measure in its band."""
    return _banded(ax, watch.path(bank, measure), f"{bank}: {MEASURES[measure].words}")


def forecast(series: Series, row: dict[str, Any], *, ax: Axes | None = None) -> Axes:
    """A series of the market, with the band of its last period from a row of `monitor`."""
    path = pd.DataFrame([row], series.periods[-1:]).reindex(series.periods)
    path = path.assign(observed=series.values, alarm=path["verdict"].isin(["fall", "rise"]))
    return _banded(ax, path, capitalised(series.words))


def _banded(ax: Axes | None, path: pd.DataFrame, title: str) -> Axes:
    ax = style.styled(ax)
    band = style.line_with_band(ax, range(len(path)), path["expected"], path["low"], path["high"])
    observed, alarms = path["observed"].to_numpy(), path["alarm"].to_numpy()
    return _finish(ax, observed, path.index, title, {"Expected, 90%": band}, alarms, "Alarm")


def _finish(
    ax: Axes, values: np.ndarray, labels: Any, title: str, key: dict, marked: np.ndarray, mark: str
) -> Axes:
    dots = "o" if len(values) <= 3 * style.MOST_MARKERS else ""
    ax.plot(values, color=style.DATA, linewidth=1, marker=dots, markersize=2)
    if marked.any():
        (key[mark],) = ax.plot(np.flatnonzero(marked), values[marked], "D", color=style.RED, ms=5)
    ticks.label_ticks(ax, list(labels))
    ticks.number_ticks(ax, "y", whole=not (values % 1 > 0).any())
    lettering.name_axes(ax, title=title, x="Period", y="Level")
    lettering.legend(ax, key)
    return ax
