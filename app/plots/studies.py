"""Plots of many runs: sweeps, comparisons of models and calibration studies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from interbank.datasets.arguments import require_choice, require_integer
from interbank.datasets.errors import InputError
from interbank.datasets.wording import capitalised, listing, number
from interbank.plots import style
from interbank.plots.arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from interbank.inference.calibration import Calibration

TAKEN_FOR = "taken_for_"


def sweep(
    table: pd.DataFrame,
    statistic: str | None = None,
    *,
    x: str | None = None,
    by: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A statistic of `interbank.sweep` against a parameter: the mean, and 90% of the replicates.

    Args:
        statistic: by default the first.
        x: the parameter on the axis; by default the first that varies.
        by: a parameter with a line for each value; by default the next that varies.

    >>> table = pd.DataFrame({"w": [1, 1, 2, 2], "replicate": [0, 1] * 2, "links": [4, 6, 8, 10]})
    >>> sweep(table).lines[0].get_ydata().tolist()
    [5.0, 9.0]
    """
    table = require_table(table, ["replicate"], "sweep").reset_index(drop=True)
    columns = list(table.columns)
    place = columns.index("replicate")
    parameters, measured = columns[:place], columns[place + 1 :]
    statistic = next(iter(measured), None) if statistic is None else statistic
    require_choice("statistic", statistic, measured)
    x, by = _axis_and_lines(table, parameters, x, by)
    position, names = _positions(table[x])
    groups = pd.Series("", table.index) if by is None else table[by].map(_value_text)
    style.require_few(groups.nunique(), f"values of {by}")
    ax, key = style.styled(ax), {}
    for value, (colour, marker) in zip(groups.unique(), style.SERIES, strict=False):
        runs = table[statistic][groups == value].astype(float).groupby(position)
        mean, low, high = runs.mean(), runs.quantile(0.05), runs.quantile(0.95)
        key[f"{by} = {value}" if by else "Mean"] = style.line_with_band(
            ax, mean.index, mean, low, high, colour=colour, marker=marker
        )
    log = names is None and position.min() > 0 and position.max() / position.min() >= 50
    if names is None:
        style.number_ticks(ax, "x", log=log, whole=bool((position % 1 == 0).all()))
    else:
        style.label_ticks(ax, names)
    style.number_ticks(ax, "y")
    label, y = f"{x} (log scale)" if log else x, f"{statistic}, with 90% of runs"
    style.name_axes(ax, title=f"{statistic} against {x}", x=label, y=y)
    if by:
        style.legend(ax, key)
    return ax


def _axis_and_lines(
    table: pd.DataFrame, parameters: list[str], x: str | None, by: str | None
) -> tuple[str, str | None]:
    for name in filter(None, (x, by)):
        require_choice("parameter", name, parameters)
    left = [p for p in parameters if p not in (x, by) and table[p].map(_value_text).nunique() > 1]
    if x is None:
        x = left.pop(0) if left else next(iter(parameters), "replicate")
    if by is None and left:
        by = left.pop(0)
    # A parameter that only moves along with the two shown mixes nothing.
    points = table[list({x, by or x, *left})].map(_value_text).drop_duplicates()
    if points.duplicated([x, by or x]).any():
        raise InputError(
            f"The sweep also varies {listing(left)}, which this plot would average over. Select "
            "the rows of one value first."
        )
    return x, by


def _positions(values: pd.Series) -> tuple[pd.Series, list[str] | None]:
    """Finite numbers are their own positions. Anything else is spaced evenly, and named."""
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values, None
    in_order = values.sort_values() if values.dtype.kind == "f" else values
    names = list(in_order.map(_value_text).unique())
    return values.map(_value_text).map(names.index), names


def _value_text(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    # pandas stores None among numbers as NaN, which no model takes as a parameter.
    return "None" if np.isnan(value) else number(value, 6)


def comparison(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """How far each model of `interbank.compare` is from the data, and whether it is rejected.

    >>> table = pd.DataFrame({"distance": [0.4, 2.5], "verdict": ["not rejected", "rejected"]})
    >>> [text.get_text() for text in comparison(table).texts]
    ['0.4', '2.5']
    """
    require_table(table, ["distance", "verdict"], "compare")
    ax = style.styled(ax, grid="x")
    looks: dict[str, dict[str, Any]] = {
        "not rejected": {"color": style.BLUE},
        "rejected": {"color": style.ORANGE, "hatch": "////", "edgecolor": "white"},
    }
    y, distance = np.arange(len(table)), table["distance"].to_numpy(float)
    for verdict, look in looks.items():
        if (rows := (table["verdict"] == verdict).to_numpy()).any():
            ax.barh(y[rows], distance[rows], 0.6, label=capitalised(verdict), lw=0, **look)
    for row, value, verdict in zip(y, distance, table["verdict"], strict=True):
        text = verdict if np.isnan(value) else number(value, 3)
        beside: dict[str, Any] = {"xytext": (3, 0), "textcoords": "offset points", "va": "center"}
        ax.annotate(text, (np.nan_to_num(value), row), size="small", **beside)
    ax.set_xlim(0, 1.25 * np.nan_to_num(distance).max() or 1)
    style.label_rows(ax, list(table.index))
    style.number_ticks(ax, "x")
    x = "Distance from the data (less is better)"
    style.name_axes(ax, title="How close each model comes", x=x, y="Model")
    style.legend(ax)
    return ax


def confusion(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """How often `interbank.compare` takes the simulations of each model for those of another."""
    require_table(table, ["distance", "verdict"], "compare")
    models = [name for name in table.index if f"{TAKEN_FOR}{name}" in table.columns]
    shares = table.loc[models, [f"{TAKEN_FOR}{name}" for name in models]].to_numpy(float)
    ax = style.styled(ax, grid=None)
    style.matrix(ax, shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.55 else style.BLACK
        ax.text(column, row, f"{share:.0%}", ha="center", va="center", color=colour, size="small")
    numbers = [str(k + 1) for k in range(len(models))]
    ax.set_xticks(range(len(models)), numbers)
    style.label_rows(ax, [f"{k}. {name}" for k, name in zip(numbers, models, strict=True)])
    title = "Can the models be told apart?"
    return style.name_axes(ax, title=title, x="Taken for model number", y="Simulated from")


def calibration_ranks(
    calibration: Calibration | pd.DataFrame,
    parameter: str | None = None,
    *,
    bins: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """The ranks of the truth among the draws of a `calibration_study` (Talts et al. 2018).

    Honest intervals give level bars. A U shape means intervals that are too narrow, a hump means
    too wide, and a slope means bias. Each bar stays in the band with 95% probability.

    >>> cases = pd.DataFrame({"parameter": "w", "rank": [0.1, 0.2, 0.9]})
    >>> calibration_ranks(cases, bins=2).containers[0].datavalues.tolist()
    [2, 1]
    """
    from scipy.stats import binom

    given = getattr(calibration, "cases", calibration)
    cases = require_table(given, ["parameter", "rank"], "calibration_study")
    parameter = cases["parameter"].iloc[0] if parameter is None else parameter
    require_choice("parameter", parameter, cases["parameter"].unique())
    ranks = cases["rank"][cases["parameter"] == parameter]
    counts, edges = np.histogram(ranks, require_integer("bins", bins, at_least=2), (0, 1))
    ax = style.styled(ax)
    band = ax.axhspan(*binom.interval(0.95, len(ranks), 1 / bins), color=style.GREY, **style.BAND)
    bars = ax.bar(edges[:-1] + 0.5 / bins, counts, 0.7 / bins, color=style.BLUE)
    level = ax.axhline(len(ranks) / bins, color=style.BLACK, linewidth=1, linestyle="--")
    ax.set_xlim(0, 1)
    style.number_ticks(ax, "y", whole=True)
    x = "Share of the posterior below the true value"
    style.name_axes(ax, title=f"Calibration of {parameter}", x=x, y="Cases")
    style.legend(ax, {"Cases": bars, "If calibrated, 95% range": (band, level)})
    return ax
