"""Pictures of who lends to whom."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from interbank.datasets.arguments import require_integer
from interbank.datasets.errors import InputError
from interbank.datasets.labels import Label
from interbank.datasets.network import TemporalNetwork, require_network
from interbank.plots import style
from interbank.plots.arguments import require_table
from interbank.validation import tables
from interbank.validation.link_test import validate_links

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CELLS = 160
MOST_NAMED = 16
LABELS: dict[str, Any] = {"va": "center", "size": "small", "in_layout": False}
HEADS: dict[str, Any] = {
    **{"angles": "xy", "scale_units": "xy", "scale": 1, "units": "xy", "width": 0.006},
    **{"headwidth": 10, "headlength": 16, "headaxislength": 14},
}


def validated_network(
    net: TemporalNetwork | pd.DataFrame,
    period: Label | None = None,
    *,
    most_banks: int = 30,
    ax: Axes | None = None,
) -> Axes:
    """The over-expressed links, as arrows from lender to borrower.

    The banks stand on a circle, or in a column if their names are long.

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
    ax = style.styled(ax, height=5.4, grid=None)
    ax.spines[:].set_visible(False)
    ax.set(xticks=[], yticks=[])
    title = "Preferential links" + ("" if period is None else f", period {period}")
    if links.empty:
        return style.say_empty(style.name_axes(ax, title=title), "No link is over-expressed")
    shown = _among_busiest(links, most_banks)
    _draw(ax, shown)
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


def _draw(ax: Axes, links: pd.DataFrame) -> None:
    import networkx as nx

    codes, banks = pd.factorize(links[["lender", "borrower"]].to_numpy().ravel())
    # Banks that trade with each other stand together, which keeps most arrows short.
    groups = nx.community.greedy_modularity_communities(nx.Graph(codes.reshape(-1, 2).tolist()))
    order = [code for group in groups for code in sorted(group)]
    labels, pairs = (
        [style.as_typed(banks[k]) for k in order],
        np.argsort(order)[codes.reshape(-1, 2)],
    )
    width, height = style.inches(ax)
    room = width - 0.15, height - 0.9  # less the margins, the title and the note
    longest = max(map(style.text_inches, labels)) + 0.1
    place = _on_a_circle if longest < min(room) / 5 else _in_a_column
    at, bend = place(ax, labels, pairs, room, longest)
    strength = links["periods"] / links["periods"].max()
    _draw_arrows(ax, np.stack([at[pairs[:, 0]], bend, at[pairs[:, 1]]], axis=1), strength)
    ax.plot(*at.T, "o", color=style.BLACK, markersize=3.5, clip_on=False)
    # The drawing is laid out in inches, labels included.
    ax.ignore_existing_data_limits = True
    ax.update_datalim(np.outer([-0.5, 0.5], room))
    ax.margins(0)
    ax.set_aspect("equal", adjustable="datalim")


def _on_a_circle(
    ax: Axes, labels: list[str], pairs: np.ndarray, room: tuple[float, float], longest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Write the labels. Returns each bank's place, and the point that each arrow bends towards."""
    radius = min(room) / 2 - longest
    angle = np.pi / 2 - 2 * np.pi * (np.arange(len(labels)) + 0.5) / len(labels)
    unit = np.column_stack([np.cos(angle), np.sin(angle)])
    for label, (x, y), turn in zip(labels, (radius + 0.08) * unit, np.degrees(angle), strict=True):
        side, turn = ("left", turn) if x > 0 else ("right", turn + 180)
        ax.text(x, y, label, ha=side, rotation=turn, rotation_mode="anchor", **LABELS)
    start, end = unit[pairs.T]
    nearness = 1 - np.linalg.norm(end - start, axis=1, keepdims=True) / 2
    return radius * unit, radius * 0.35 * nearness * (start + end)


def _in_a_column(
    ax: Axes, labels: list[str], pairs: np.ndarray, room: tuple[float, float], longest: float
) -> tuple[np.ndarray, np.ndarray]:
    """The same for labels so long that they would leave no room for a circle."""
    (width, height), n = room, len(labels)
    x, y = 1.1 * longest - width / 2, height * (0.5 - (np.arange(n) + 0.5) / n)
    for label, level in zip(labels, y, strict=True):
        ax.text(x - 0.08, level, label, ha="right", **LABELS)
    start, end = y[pairs.T]
    span = np.abs(end - start)
    reach = 1.9 * (width / 2 - x) * (span / height) ** 0.6
    return np.column_stack([np.full(n, x), y]), np.column_stack([x + reach, (start + end) / 2])


def _draw_arrows(ax: Axes, arrows: np.ndarray, strength: pd.Series) -> None:
    """Each arrow is three points: its start, the one it bends towards, and its end."""
    from matplotlib.collections import PathCollection
    from matplotlib.colors import to_rgba
    from matplotlib.path import Path

    colours = [to_rgba(style.BLUE, 0.25 + 0.7 * share) for share in strength]
    curves = [Path(points, [Path.MOVETO, Path.CURVE3, Path.CURVE3]) for points in arrows]
    ax.add_collection(PathCollection(curves, facecolors="none", edgecolors=colours, linewidths=0.8))
    end, heading = arrows[:, 2], arrows[:, 2] - arrows[:, 1]
    heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    ax.quiver(*(end - 0.14 * heading).T, *(0.11 * heading).T, color=colours, **HEADS)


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
    parts = [f"Core ({n_core:,})", f"Periphery ({len(order) - n_core:,})"]
    style.label_parts(ax, parts, core_cells, n_cells)
    if len(order) <= MOST_NAMED:
        ax.set_yticks(range(n_cells), [style.as_typed(net.banks[code]) for code in order])
    else:
        ax.set_yticks([])
    title = f"Core and periphery, period {net.periods[t]}"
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
