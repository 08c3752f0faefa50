"""Plots of a network's persistence and mixing, beside those of a simulation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...datasets._utils.errors import InputError
from ...datasets.network import TemporalNetwork, require_network
from ...validation import tables
from ...validation.statistics.persistence import jaccard_matrix
from . import lettering, style, ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PERIODS = 100
# For each quantity: the title, and the names of the two axes.
CURVES = {
    "neighbour_degree": ("Who trades with whom", "Partners", "Mean partners of its partners"),
    "clustering": ("Clustering by size", "Partners", "Share of partners that are linked"),
    "neighbour_out_degree": ("Who lends to whom", "Borrowers", "Mean borrowers of its borrowers"),
    "neighbour_in_degree": ("Who borrows from whom", "Lenders", "Mean lenders of its lenders"),
}


def jaccard(
    net: TemporalNetwork,
    simulated: TemporalNetwork | None = None,
    *,
    weighted: bool = False,
    weight: str = "amount",
    ax: Axes | None = None,
) -> Axes:
    """Plot the overlap of links between every two periods.

    Of more than 100 periods, evenly spaced ones are shown. The diagonal, always 1, is left blank.

    Parameters
    ----------
    net : TemporalNetwork
        The market.
    simulated : TemporalNetwork, optional
        A second market to set beside it, such as ``fit.simulate(seed=1)``.
    weighted : bool, default False
        Compare amounts, and not only which links exist.
    weight : {"amount", "count"}, default "amount"
        "count" weighs links by their numbers of trades, and needs no `weighted`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If there is only one period, or the two markets differ in their number of periods.

    Examples
    --------
    >>> import interbank as ib
    >>> net = ib.TemporalNetwork.from_codes([0, 1, 1], [0, 0, 1], [1, 1, 2], banks=3, periods=2)
    >>> ib.plots.jaccard(net).images[0].get_array().tolist()
    [[None, 0.5], [0.5, None]]
    """
    networks = _named(net, simulated)
    if net.n_periods < 2 or any(other.n_periods != net.n_periods for other in networks.values()):
        raise InputError("The Jaccard matrix needs two or more periods, as many in each network.")
    step = math.ceil(net.n_periods / MOST_PERIODS)
    periods, n = net.periods[::step], len(net.periods[::step])
    matrices = [
        jaccard_matrix(one, weighted=weighted, weight=weight).to_numpy()
        for one in (whole.select(periods=slice(None, None, step)) for whole in networks.values())
    ]
    shown = [np.ma.masked_where(np.isnan(m) | np.eye(n, dtype=bool), m) for m in matrices]
    values = np.concatenate([m.compressed() for m in shown])
    low, high = (values.min(), values.max()) if len(values) and np.ptp(values) else (0, 1)
    ax, lefts = style.styled(ax, grid=None), 1.08 * n * np.arange(len(shown))
    for left, one in zip(lefts, shown, strict=True):
        extent = (left - 0.5, left + n - 0.5, n - 0.5, -0.5)
        image = style.matrix(ax, one, cmap="viridis_r", vmin=low, vmax=high, extent=extent)
    ax.set_xlim(-0.5, lefts[-1] + n - 0.5)
    ax.set_xticks(lefts + (n - 1) / 2, list(networks))
    ax.tick_params(axis="x", length=0)
    ticks.label_ticks(ax, periods, "y")
    weighted = weighted or weight == "count"
    ticks.colour_bar(ax, image, f"{'Weighted ' if weighted else ''}Jaccard index")
    x = "Periods in the same order" + (f"; one in {step} is shown" if step > 1 else "")
    return lettering.name_axes(ax, title="Overlap between periods", x=x, y="Period")


def against_degree(
    net: TemporalNetwork,
    simulated: TemporalNetwork | None = None,
    *,
    quantity: str = "neighbour_degree",
    ax: Axes | None = None,
) -> Axes:
    """Plot the mean of a quantity over the banks of each degree, pooling the periods.

    Parameters
    ----------
    net : TemporalNetwork
        The market.
    simulated : TemporalNetwork, optional
        A second market to set beside it, such as ``fit.simulate(seed=1)``.
    quantity : str, default "neighbour_degree"
        "neighbour_degree" is the mean number of partners of a bank's partners, and "clustering" the
        share of them that are linked. "neighbour_out_degree" and "neighbour_in_degree" follow only
        its borrowers, or only its lenders.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If there is no such quantity.

    Examples
    --------
    >>> import interbank as ib
    >>> star = ib.TemporalNetwork.from_codes([0] * 3, [1, 2, 3], [0, 0, 0], banks=4, periods=1)
    >>> ib.plots.against_degree(star).lines[0].get_xydata().tolist()
    [[1.0, 3.0], [3.0, 1.0]]
    """
    curves = {k: tables.against_degree(one, quantity) for k, one in _named(net, simulated).items()}
    ax, (title, x, y) = style.styled(ax), CURVES[quantity]
    lettering.name_axes(ax, title=title, x=f"{x} of a bank (log scale)", y=y)
    if all(curve.empty for curve in curves.values()):
        return style.say_empty(ax, "No bank has enough partners")
    looks = [(style.DATA, "o", style.DATA), (style.MODEL, "s", "none")]
    for (name, curve), (colour, marker, face) in zip(curves.items(), looks, strict=False):
        ax.plot(curve["degree"], curve["mean"], marker, color=colour, mfc=face, ms=3, label=name)
    ticks.number_ticks(ax, "x", log=True, whole=True)
    ticks.number_ticks(ax, "y")
    lettering.legend(ax)
    return ax


def _named(net: TemporalNetwork, simulated: TemporalNetwork | None) -> dict[str, TemporalNetwork]:
    other = {} if simulated is None else {"Simulation": require_network(simulated, "simulated")}
    return {"Data": require_network(net), **other}
