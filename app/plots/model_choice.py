"""Plots of a comparison of models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.words import capitalised, number, percent
from ...inference.evaluation.ranking import TAKEN_FOR
from . import lettering, style, ticks
from .arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def comparison(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot how far each compared model is from the data, and whether it is rejected.

    The bars are the distances, or where every model is rejected, the typical gaps.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the table is not that of `compare`.

    Examples
    --------
    >>> import interbank as ib
    >>> import pandas as pd
    >>> table = pd.DataFrame({"distance": [0.4, 2.5], "verdict": ["not rejected", "rejected"]})
    >>> [text.get_text() for text in ib.plots.comparison(table).texts]
    ['0.4', '2.5']
    """
    require_table(table, ["distance", "verdict"], "compare")
    ax = style.styled(ax, grid="x")
    looks: dict[str, dict[str, Any]] = {
        "not rejected": {"color": style.BLUE},
        "rejected": {"color": style.ORANGE, "hatch": "////", "edgecolor": "white"},
        "benchmark": {"color": style.GREY},
    }
    by_gap = "typical_gap" in table and not (table["verdict"] == "not rejected").any()
    y = np.arange(len(table))
    distance = (100 * table["typical_gap"] if by_gap else table["distance"]).to_numpy(float)
    for verdict, look in looks.items():
        if (rows := (table["verdict"] == verdict).to_numpy()).any():
            ax.barh(y[rows], distance[rows], 0.6, label=capitalised(verdict), lw=0, **look)
    for row, value, verdict in zip(y, distance, table["verdict"], strict=True):
        text = percent(value / 100) if by_gap else number(value, 3)
        text = verdict if np.isnan(value) else text
        beside: dict[str, Any] = {"xytext": (3, 0), "textcoords": "offset points", "va": "center"}
        ax.annotate(text, (np.nan_to_num(value), row), size="small", **beside)
    ax.set_xlim(0, 1.25 * np.nan_to_num(distance).max() or 1)
    ticks.label_rows(ax, list(table.index))
    ticks.number_ticks(ax, "x")
    x = "Typically off by (%)" if by_gap else "Distance from the data (less is better)"
    lettering.name_axes(ax, title="How close each model comes", x=x, y="Model")
    lettering.legend(ax)
    return ax


def confusion(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot how often `compare` takes the simulations of each model for those of another.

    Large shares off the diagonal mean that data of this size cannot tell the models apart.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the table is not that of `compare`.

    Examples
    --------
    >>> import interbank as ib
    >>> import pandas as pd
    >>> table = pd.DataFrame({"distance": 1, "verdict": "rejected", "taken_for_a": 1.0}, ["a"])
    >>> [text.get_text() for text in ib.plots.confusion(table).texts]
    ['100%']
    """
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
    ticks.label_rows(ax, [f"{k}. {name}" for k, name in zip(numbers, models, strict=True)])
    title = "Can the models be told apart?"
    return lettering.name_axes(ax, title=title, x="Taken for model number", y="Simulated from")
