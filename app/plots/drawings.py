"""Banks as dots and loans as arrows: one period of a network, and the key to the motifs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_integer, require_number
from ...datasets._utils.errors import InputError
from ...datasets._utils.words import listing
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...validation.statistics.census import MOTIFS
from . import lettering, style
from .arguments import one_period

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 20  # more labels than this cover the links
SMALLEST_DOT, MEDIAN_DOT, LARGEST_DOT = 3, 5, 15  # diameters, in points
MOTIFS_A_ROW = 5
TRIANGLE = 0.3 * np.array([[-1, -0.75], [0, 1], [1, -0.75]])


def network(
    net: TemporalNetwork,
    period: Label | None = None,
    *,
    sizes: Mapping[Label, float] | pd.Series | None = None,
    max_banks: int = 60,
    ax: Axes | None = None,
) -> Axes:
    """Draw one period's banks as dots, and its links as arrows from lender to borrower.

    Linked banks stand close together, and a thicker arrow is a larger exposure. Up to 20 banks
    are named. For a dense market, `core_periphery` is easier to read.

    Parameters
    ----------
    net : TemporalNetwork
        The market. Banks without a link in the period are left out.
    period : label, optional
        By default the period with the most links.
    sizes : mapping or pandas.Series, optional
        A size for each bank, such as its total assets, which sets the area of its dot. By
        default the area shows what the bank lent and borrowed.
    max_banks : int, default 60
        Of more banks than this, only those with the most links are drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the period has no links, or `sizes` lacks a bank that is drawn.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.CompensationModel(n_rounds=2).simulate(n_banks=15, seed=1)
    >>> ax = ib.plots.network(market)
    """
    max_banks = require_integer("max_banks", max_banks, at_least=2)
    one = one_period(net, period)
    _, lender, borrower, count, amount = one.links
    weight = count if amount is None else amount
    ends = np.append(lender, borrower)
    active, degree = np.unique(ends, return_counts=True)
    banks = np.sort(active[np.argsort(-degree, kind="stable")[:max_banks]])
    shown = np.isin(lender, banks) & np.isin(borrower, banks)
    pairs = np.searchsorted(banks, np.column_stack([lender, borrower])[shown])
    names = [net.banks[code] for code in banks]
    size = np.bincount(ends, np.tile(weight, 2))[banks] if sizes is None else _sizes(sizes, names)
    dots = np.sqrt(size / np.median(size))
    dots = np.maximum(dots * min(MEDIAN_DOT, LARGEST_DOT / dots.max()), SMALLEST_DOT)
    at, ax = _places(len(banks), pairs), _canvas(ax, height=4.8)
    for (i, j), share in zip(pairs, np.sqrt(weight[shown] / weight.max()), strict=True):
        width = 0.4 + (1.4 * share if np.ptp(weight) else 0.4)
        _arrow(ax, at[i], at[j], dots[[i, j]] / 2, linewidth=width, alpha=0.65)
    ax.scatter(
        at[:, 0], at[:, 1], dots**2, style.ORANGE, edgecolors=style.BLACK, linewidths=0.5, zorder=3
    )
    if len(banks) <= MOST_NAMED:
        for name, place, dot in zip(names, at, dots, strict=True):
            above: dict[str, Any] = {"xytext": (0, dot / 2 + 2), "textcoords": "offset points"}
            ax.annotate(lettering.as_typed(name), place, ha="center", size="small", **above)
    reading = "Arrows run from lender to borrower."
    if len(banks) < len(active):
        reading += f" Shown: the {len(banks):,} of {len(active):,} banks with the most links."
    return lettering.name_axes(ax, title=f"The market in period {one.periods[0]}", x=reading)


def _sizes(sizes: Mapping[Label, float] | pd.Series, banks: list[Label]) -> np.ndarray:
    if not isinstance(sizes, Mapping | pd.Series):
        raise InputError(f"sizes must map each bank to its size; got {type(sizes).__name__}.")
    given = {str(bank): size for bank, size in sizes.items()}
    if missing := [bank for bank in banks if str(bank) not in given]:
        raise InputError(f"sizes has no entry for bank {listing(missing)}.")
    return np.array(
        [require_number(f"The size of bank {bank}", given[str(bank)], above=0) for bank in banks]
    )


def _places(n_banks: int, pairs: np.ndarray) -> np.ndarray:
    """The layout of Kamada and Kawai (1989), which involves no chance."""
    import networkx as nx

    graph = nx.empty_graph(n_banks)
    graph.add_edges_from(pairs.tolist())
    steps = nx.floyd_warshall_numpy(graph)
    # Parts that are not joined would otherwise fly apart, and shrink to points.
    steps[np.isinf(steps)] = max(steps[np.isfinite(steps)].max(), 2)
    distances = {bank: dict(enumerate(row)) for bank, row in enumerate(steps)}
    return np.array(list(nx.kamada_kawai_layout(graph, distances).values()))


def motif_key(*, ax: Axes | None = None) -> Axes:
    """Draw the 13 motifs, each with the code and the FANMOD number that `motif_test` gives it.

    Parameters
    ----------
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import interbank as ib
    >>> ax = ib.plots.motif_key()
    """
    ax = _canvas(ax, height=4.0)
    for k, (code, (number, _)) in enumerate(MOTIFS.items()):
        centre = np.array([k % MOTIFS_A_ROW, -1.25 * (k // MOTIFS_A_ROW)])
        corners = centre + TRIANGLE
        # A FANMOD number is the motif's adjacency matrix, read row by row in binary.
        for i, j in np.argwhere(np.reshape([*map(int, f"{number:09b}")], (3, 3))):
            _arrow(ax, corners[i], corners[j], np.array([2.5, 2.5]), linewidth=0.9)
        ax.plot(*corners.T, "o", color=style.BLACK, markersize=3.5)
        name = f"{code}\n({number})"
        ax.text(centre[0], centre[1] - 0.38, name, ha="center", va="top", size="small")
    ax.set_ylim(bottom=centre[1] - 0.85)
    x = "Arrows run from lender to borrower. FANMOD numbers are in brackets."
    return lettering.name_axes(ax, title="The 13 motifs", x=x)


def _canvas(ax: Axes | None, height: float) -> Axes:
    ax = style.styled(ax, height=height, grid=None)
    ax.spines[:].set_visible(False)
    ax.set(xticks=[], yticks=[])
    ax.margins(0.06)
    return ax


def _arrow(ax: Axes, start: np.ndarray, end: np.ndarray, gaps: np.ndarray, **look: Any) -> None:
    from matplotlib.patches import FancyArrowPatch

    head = {"arrowstyle": "-|>", "mutation_scale": 7, "shrinkA": gaps[0], "shrinkB": gaps[1]}
    ax.add_artist(FancyArrowPatch(tuple(start), tuple(end), color=style.BLUE, **head | look))
