"""Pictures of who lends to whom."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from interbank.datasets.errors import InputError, require_integer
from interbank.datasets.network import Label, TemporalNetwork, require_network
from interbank.plots import style
from interbank.plots.arguments import require_table
from interbank.validation import tables
from interbank.validation.link_test import validate_links

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CELLS = 160
MOST_NAMED = 16
HEADS: dict[str, Any] = {
    **{"angles": "xy", "scale_units": "xy", "scale": 1, "units": "xy", "width": 0.005},
    **{"headwidth": 10, "headlength": 16, "headaxislength": 14},
}


def validated_network(
    net: TemporalNetwork | pd.DataFrame,
    period: Label | None = None,
    *,
    most_banks: int = 30,
    ax: Axes | None = None,
) -> Axes:
    """The over-expressed links, as arrows from lender to borrower among banks on a circle.

    Args:
        net: a network, or the table of `validate_links` for another level or correction.
        period: by default all, an arrow being darker the more periods it was validated in.
        most_banks: of more banks than this, only those with the most such links are shown.

    >>> net = TemporalNetwork.from_codes([0, 0], [0, 2], [1, 3], count=[9, 9], banks=4, periods=1)
    >>> sorted(text.get_text() for text in validated_network(net).texts)
    ['0', '1', '2', '3']
    """
    most_banks = require_integer("most_banks", most_banks, at_least=2)
    if isinstance(net, TemporalNetwork):
        period = None if period is None else net.periods[net.period_code(period)]
        net = validate_links(net)
    columns = ["period", "lender", "borrower", "verdict"]
    table = require_table(net, columns, "validate_links", may_be_empty=True)
    table = table[table["verdict"] == "over"]
    if period is not None:
        table = table[table["period"].astype(str) == str(period)]
    links = table.groupby(["lender", "borrower"])["period"].nunique().reset_index(name="periods")
    ax = style.styled(ax, height=5.2, grid=None)
    ax.spines[:].set_visible(False)
    ax.set(xticks=[], yticks=[])
    title = "Preferential links" + ("" if period is None else f" in {period}")
    if links.empty:
        return style.say_empty(style.name_axes(ax, title=title), "No link is over-expressed")
    shown = _among_busiest(links, most_banks)
    _draw_circle(ax, shown)
    reading = "Arrows run from lender to borrower."
    if shown["periods"].max() > 1:
        reading += f" Darker: in more periods (up to {shown['periods'].max():,})."
    if len(shown) < len(links):
        reading += f" Shown: {len(shown):,} of {len(links):,} links, among the busiest banks."
    return style.name_axes(ax, title=title, x=reading)


def _among_busiest(links: pd.DataFrame, most: int) -> pd.DataFrame:
    """Banks are taken in linked pairs, so that none is shown without a link."""
    ends = links.melt("periods", ["lender", "borrower"])
    weight = ends.groupby("value")["periods"].sum()
    lesser = np.minimum(links["lender"].map(weight), links["borrower"].map(weight))
    ranked = links.iloc[np.argsort(-lesser.to_numpy(), kind="stable")]
    banks = pd.unique(ranked[["lender", "borrower"]].to_numpy().ravel())[:most]
    return links[links["lender"].isin(banks) & links["borrower"].isin(banks)]


def _draw_circle(ax: Axes, links: pd.DataFrame) -> None:
    import networkx as nx

    codes, banks = pd.factorize(links[["lender", "borrower"]].to_numpy().ravel())
    pairs = codes.reshape(-1, 2)
    # Banks that trade with each other stand together, which keeps most arrows short.
    groups = nx.community.greedy_modularity_communities(nx.Graph(pairs.tolist()))
    order = [code for group in groups for code in sorted(group)]
    angle = np.pi / 2 - 2 * np.pi * (np.argsort(order) + 0.5) / len(order)
    at = np.column_stack([np.cos(angle), np.sin(angle)])
    _draw_arrows(ax, at[pairs[:, 0]], at[pairs[:, 1]], links["periods"] / links["periods"].max())
    ax.plot(*at.T, "o", color=style.BLACK, markersize=3.5)
    labels = [style.as_typed(bank) for bank in banks]
    for label, (x, y), degrees in zip(labels, 1.07 * at, np.degrees(angle), strict=True):
        outwards: dict[str, Any] = (
            {"ha": "left", "rotation": degrees}
            if x > 0
            else {"ha": "right", "rotation": degrees + 180}
        )
        ax.text(
            x,
            y,
            label,
            va="center",
            rotation_mode="anchor",
            size="small",
            in_layout=False,
            **outwards,
        )
    # The labels get their room inside the axes, and the circle takes what is left.
    width, height = style.inches(ax)
    half_side = min(width - 0.15, height - 0.9) / 2  # less the title and the note
    radius = max(half_side - max(map(style.text_inches, labels)), 0.25 * half_side)
    reach = 1.07 * half_side / radius
    ax.update_datalim([(-reach, -reach), (reach, reach)])
    ax.margins(0)
    ax.set_aspect("equal", adjustable="datalim")


def _draw_arrows(ax: Axes, start: np.ndarray, end: np.ndarray, strength: pd.Series) -> None:
    """Chords of the unit circle, bent inwards so that those of neighbours stay off the rim."""
    from matplotlib.collections import PathCollection
    from matplotlib.colors import to_rgba
    from matplotlib.path import Path

    bend = (start + end) / 2 * 0.7 * (1 - np.linalg.norm(end - start, axis=1, keepdims=True) / 2)
    heading = (end - bend) / np.linalg.norm(end - bend, axis=1, keepdims=True)
    colours = [to_rgba(style.BLUE, 0.25 + 0.7 * share) for share in strength]
    steps = [Path.MOVETO, Path.CURVE3, Path.CURVE3]
    curves = [Path(points, steps) for points in np.stack([start, bend, end], axis=1)]
    ax.add_collection(PathCollection(curves, facecolors="none", edgecolors=colours, linewidths=0.8))
    ax.quiver(*(end - 0.13 * heading).T, *(0.1 * heading).T, color=colours, **HEADS)


def core_periphery(
    net: TemporalNetwork, period: Label | None = None, *, ax: Axes | None = None
) -> Axes:
    """One period's links as a matrix, with the banks of the core (Lip 2011) first.

    In a large market neighbouring banks share a cell, and the core is drawn at a larger scale.

    Args:
        period: by default the one with the most links.

    >>> star = TemporalNetwork.from_codes([0] * 3, [1, 2, 3], [0, 0, 0], banks=4, periods=1)
    >>> [label.get_text() for label in core_periphery(star).get_xticklabels()]
    ['Core (1)', 'Periphery (3)']
    """
    from matplotlib.colors import ListedColormap, LogNorm

    sizes = np.diff(require_network(net).links.offsets)
    t = int(sizes.argmax()) if period is None else net.period_code(period)
    if not sizes[t]:
        raise InputError(f"Period {net.periods[t]} has no links. Name another.")
    one = net.select(periods=slice(t, t + 1))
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
        style.colour_bar(ax, image, "Share of possible links")
    ax.spines[:].set(visible=True, color=style.GREY)
    ax.axhline(core_cells - 0.5, color=style.RED, linewidth=1)
    ax.axvline(core_cells - 0.5, color=style.RED, linewidth=1)
    parts = {"Core": n_core, "Periphery": len(order) - n_core}
    style.label_halves(ax, {f"{k} ({n:,})": n for k, n in parts.items()}, core_cells, n_cells)
    if len(order) <= MOST_NAMED:
        ax.set_yticks(range(n_cells), [style.as_typed(net.banks[code]) for code in order])
    else:
        ax.set_yticks([])
    title = f"Core and periphery in {net.periods[t]}"
    return style.name_axes(ax, title=title, x="Borrowers", y="Lenders, most links first")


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
