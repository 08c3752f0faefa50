"""Plots of the table of `motif_test`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...validation.null_tests.motifs import motif_tally
from . import lettering, style, ticks
from .arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each verdict: its words, colour, marker and hatching.
VERDICTS = {
    "over": ("Over-expressed", style.RED, "^", ""),
    "under": ("Under-expressed", style.BLUE, "v", "////"),
    "normal": ("Normal", "#A6A6A6", "o", ""),
    "absent": ("Absent", style.FAINT, "s", ""),
    "fixed": ("Fixed by the null", style.GREEN, "D", "xxxx"),
    "undecided": ("Undecided", style.ORANGE, "P", "...."),
    "undefined": ("Undefined", style.PINK, "X", "\\\\\\\\"),
}
LINEAR_UP_TO = 20


def motif_scores(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot the z-score of each motif in each period, marked by its verdict.

    A motif that the null never varies has no z-score; `motif_verdicts` counts those too.
    `motif_key` shows what each motif looks like.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `motif_test`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the table is not that of `motif_test`.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.CompensationModel(n_rounds=2).simulate(n_banks=20, seed=1)
    >>> table = ib.motif_test(market, seed=1)
    >>> ib.plots.motif_scores(table).get_yticklabels()[0].get_text()
    '021D (6)'
    """
    require_table(table, ["motif", "fanmod_id", "z", "verdict"], "motif_test")
    ax = style.styled(ax, height=4.4, grid="x")
    motifs = _label_motifs(ax, table)
    by_motif = table.groupby("motif")["motif"]
    spread = 0.6 * ((by_motif.cumcount() + 0.5) / by_motif.transform("size") - 0.5)
    y, scored = motifs.get_indexer(table["motif"]) + spread, np.isfinite(table["z"])
    for verdict, (words, colour, marker, _) in VERDICTS.items():
        if (rows := scored & (table["verdict"] == verdict)).any():
            look: dict[str, Any] = {"color": colour, "markersize": 4.5, "label": words}
            ax.plot(table["z"][rows], y[rows], marker, mec=style.BLACK, mew=0.3, **look)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ticks.number_ticks(ax, "x")
    x = "z-score"
    if table["z"][scored].abs().max() > LINEAR_UP_TO:
        ticks.signed_log_ticks(ax, linear_up_to=10)
        x += " (log scale beyond 10)"
    if not scored.all():
        x += f". {(~scored).sum():,} of {len(table):,} tests have no z."
    lettering.name_axes(ax, title="Motifs against the null", x=x, y="Motif (FANMOD number)")
    lettering.legend(ax)
    return ax


def motif_verdicts(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot, for each motif, the number of periods with each verdict.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `motif_test`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the table is not that of `motif_test`.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.CompensationModel(n_rounds=2).simulate(n_banks=20, seed=1)
    >>> table = ib.motif_test(market, seed=1)
    >>> ax = ib.plots.motif_verdicts(table)
    """
    tally = motif_tally(require_table(table, ["motif", "fanmod_id", "verdict"], "motif_test"))
    ax, left = style.styled(ax, height=4.4, grid="x"), np.zeros(len(tally))
    _label_motifs(ax, tally)
    for verdict, (words, colour, _, hatch) in VERDICTS.items():
        if verdict in tally and tally[verdict].any():
            look: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": "white"}
            ax.barh(range(len(tally)), tally[verdict], left=left, label=words, linewidth=0, **look)
            left = left + tally[verdict].to_numpy()
    ticks.number_ticks(ax, "x", whole=True)
    lettering.name_axes(ax, title="Verdicts on each motif", x="Periods", y="Motif (FANMOD number)")
    lettering.legend(ax)
    return ax


def _label_motifs(ax: Axes, table: pd.DataFrame) -> pd.Index:
    numbers = table.drop_duplicates("motif").set_index("motif")["fanmod_id"]
    ticks.label_rows(ax, [f"{motif} ({number})" for motif, number in numbers.items()])
    return numbers.index
