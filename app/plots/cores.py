"""A period's links as a matrix, with the core first."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...validation import tables
from . import lettering, style, ticks
from .arguments import one_period

if TYPE_CHECKING:
    from matplotlib.axes import Axes


MOST_CELLS = 160
MOST_NAMED = 16


def core_periphery(
    net: TemporalNetwork, period: Label | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot one period's links as a matrix, with the banks of the core first.

    The core is that of Lip (2011). In a large market neighbouring banks share a cell, and the core
    is drawn at a larger scale.

    Parameters
    ----------
    net : TemporalNetwork
        The market.
    period : label, optional
        By default the period with the most links.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the period has no links.

    Examples
    --------
    >>> import interbank as ib
    >>> star = ib.TemporalNetwork.from_codes([0] * 3, [1, 2, 3], [0, 0, 0], banks=4, periods=1)
    >>> [label.get_text() for label in ib.plots.core_periphery(star).get_xticklabels()]
    ['Core (1)', 'Periphery (3)']
    """
    from matplotlib.colors import ListedColormap, LogNorm

    one = one_period(net, period)
    lender, borrower = one.links.lender, one.links.borrower
    active, degree = np.unique(np.append(lender, borrower), return_counts=True)
    split = tables.core_periphery(one).set_index("bank")["core"]
    in_core = split[pd.Index(net.banks)[active]].to_numpy()
    order, n_core = active[np.lexsort((-degree, ~in_core))], int(in_core.sum())
    cell = np.zeros(net.n_banks, int)
    cell[order] = _cells(n_core, len(order))
    banks_in = np.bincount(cell[order])
    n_cells, core_cells = len(banks_in), cell[order[n_core - 1]] + 1
    links = np.zeros((n_cells, n_cells))
    np.add.at(links, (cell[lender], cell[borrower]), 1)
    possible = np.maximum(np.outer(banks_in, banks_in) - np.diag(banks_in), 1)
    share = np.ma.masked_equal(links / possible, 0)
    ax = style.styled(ax, height=4.6, grid=None)
    if n_cells == len(order):
        style.matrix(ax, share, cmap=ListedColormap([style.BLUE]))
    else:
        image = style.matrix(ax, share, cmap="viridis_r", norm=LogNorm(min(share.min(), 0.1), 1))
        ticks.colour_bar(ax, image, "Share of possible links")
    ax.spines[:].set(visible=True, color=style.GREY)
    parts = [f"Core ({n_core:,})", f"Periphery ({len(order) - n_core:,})"]
    ticks.label_parts(ax, parts, core_cells, n_cells)
    if len(order) <= MOST_NAMED:
        ax.set_yticks(range(n_cells), [lettering.as_typed(net.banks[code]) for code in order])
    else:
        ax.set_yticks([])
    title = f"Core and periphery, period {one.periods[0]}"
    return lettering.name_axes(ax, title=title, x="Borrowers", y="Lenders, most links first")


def _cells(n_core: int, n_banks: int) -> np.ndarray:
    """The cell of each ranked bank. No cell holds both core and periphery."""
    if n_banks <= MOST_CELLS:
        return np.arange(n_banks)
    n_periphery, n_cells = n_banks - n_core, MOST_CELLS // 2
    core_cells = min(n_core, max(n_cells // 4, n_cells * n_core // n_banks))
    other_cells = min(n_periphery, n_cells - core_cells)
    return np.append(
        np.arange(n_core) * core_cells // n_core,
        core_cells + np.arange(n_periphery) * other_cells // max(n_periphery, 1),
    )
