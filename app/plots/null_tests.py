"""The plot of the table of `null_test`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.errors import unknown
from ...datasets._utils.words import capitalised
from . import lettering, style, ticks
from .arguments import require_table
from .motifs import LINEAR_UP_TO, VERDICTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

MARKS = {"over": "Above chance", "under": "Below chance"}
MOST_ROWS = 12


def against_null(
    table: pd.DataFrame, statistic: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot the data beside what a null model gives by chance.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `null_test`.
    statistic : str, optional
        Draw this one over its periods, in the null's central 90%. By default each statistic has a
        row with its z-scores.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the table is not that of `null_test`, or has no such statistic.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.CompensationModel(n_rounds=2).simulate(n_banks=20, n_periods=3, seed=1)
    >>> table = ib.null_test(market, "reciprocity", draws=50, seed=1)
    >>> ib.plots.against_null(table, "reciprocity").get_xlabel()
    'Period'
    """
    columns = ["statistic", "period", "observed", "mean", "low", "high", "z", "verdict"]
    names = pd.Index(require_table(table, columns, "null_test")["statistic"].unique())
    words = table.attrs.get("descriptions", {})
    if statistic is None:
        return _scores(table, names[:MOST_ROWS], style.styled(ax, grid="x"))
    if statistic not in names:
        raise unknown("statistic", statistic, list(names))
    ax, rows = style.styled(ax), table[table["statistic"] == statistic]
    x = np.arange(len(rows))
    chance = style.line_with_band(ax, x, rows["mean"], rows["low"], rows["high"], colour=style.GREY)
    (data,) = ax.plot(x, rows["observed"], ".-", color=style.DATA, linewidth=1.2)
    key = {"Data": data, "By chance (90%)": chance} | _marked(ax, x, rows["observed"], rows)
    ticks.label_ticks(ax, list(rows["period"]))
    ticks.number_ticks(ax, "y")
    lettering.name_axes(
        ax, title=capitalised(words.get(statistic, statistic)), x="Period", y="Value"
    )
    lettering.legend(ax, key)
    return ax


def _scores(table: pd.DataFrame, names: pd.Index, ax: Axes) -> Axes:
    rows = table[table["statistic"].isin(names)]
    y = names.get_indexer(rows["statistic"])
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.hlines(y, 0, rows["z"], color=style.GREY)
    (data,) = ax.plot(rows["z"], y, ".", color=style.DATA, zorder=4)
    key = {"Data": data} | _marked(ax, rows["z"], y, rows)
    words, left = table.attrs.get("descriptions", {}), ax.get_yaxis_transform()
    for row, name in enumerate(names):  # above each line, where there is room for words
        label = lettering.as_typed(capitalised(words.get(name, name)), longest=52)
        ax.text(0.01, row - 0.2, label, transform=left, size="small", backgroundcolor="white")
    ax.set(yticks=[], ylim=(len(names) - 0.6, -0.7))
    ax.spines["left"].set_visible(False)
    ticks.number_ticks(ax, "x")
    x = "Standard deviations from chance"
    if rows["z"].abs().max() > LINEAR_UP_TO:
        ticks.signed_log_ticks(ax, linear_up_to=10)
        x += " (log scale beyond 10)"
    lettering.name_axes(ax, title="The data against the null", x=x, y="Statistic")
    lettering.legend(ax, key)
    return ax


def _marked(ax: Axes, x: ArrayLike, y: ArrayLike, rows: pd.DataFrame) -> dict[str, Any]:
    """Mark the tests that stand out, and return their entries in the key."""
    key = {}
    for verdict, words in MARKS.items():
        _, colour, marker, _ = VERDICTS[verdict]
        if (at := (rows["verdict"] == verdict).to_numpy()).any():
            (key[words],) = ax.plot(
                np.asarray(x)[at], np.asarray(y)[at], marker, color=colour, zorder=5
            )
    return key
