"""The validated links as arrows between banks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_integer
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...validation.link_tests.validate import validate_links
from . import lettering, style
from .arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABELS: dict[str, Any] = {"va": "center", "size": "small", "in_layout": False}
HEADS: dict[str, Any] = {
    **{"angles": "xy", "scale_units": "xy", "scale": 1, "units": "xy", "width": 0.006},
    **{"headwidth": 10, "headlength": 16, "headaxislength": 14},
}


def validated_network(
    net: TemporalNetwork | pd.DataFrame,
    period: Label | None = None,
    *,
    max_banks: int = 30,
    ax: Axes | None = None,
) -> Axes:
    """Draw the preferential (over-expressed) links, as arrows from lender to borrower.

    The banks stand on a circle, or in a column if their names are long.

    Parameters
    ----------
    net : TemporalNetwork or pandas.DataFrame
        A network, or the table of `validate_links` if you want another level or correction.
    period : label, optional
        By default all periods. An arrow is then darker the more periods it was validated in.
    max_banks : int, default 30
        Of more banks than this, only those with the most such links are shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the network has no such period.

    Examples
    --------
    >>> import interbank as ib
    >>> codes = [0, 0], [0, 2], [1, 3]  # periods, lenders and borrowers
    >>> net = ib.TemporalNetwork.from_codes(*codes, count=[9, 9], banks=4, periods=1)
    >>> sorted(text.get_text() for text in ib.plots.validated_network(net).texts)
    ['0', '1', '2', '3']
    """
    max_banks = require_integer("max_banks", max_banks, at_least=2)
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
        return style.say_empty(lettering.name_axes(ax, title=title), "No link is over-expressed")
    shown = _among_busiest(links, max_banks)
    _draw(ax, shown)
    reading = "Arrows run from lender to borrower."
    if shown["periods"].max() > 1:
        reading += f" Darker: in more periods (up to {shown['periods'].max():,})."
    if len(shown) < len(links):
        reading += f" Shown: {len(shown):,} of {len(links):,} links, among the busiest banks."
    return lettering.name_axes(ax, title=title, x=reading)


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
        [lettering.as_typed(banks[k]) for k in order],
        np.argsort(order)[codes.reshape(-1, 2)],
    )
    width, height = lettering.inches(ax)
    room = width - 0.15, height - 0.9  # less the margins, the title and the note
    longest = max(map(lettering.text_inches, labels)) + 0.1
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
