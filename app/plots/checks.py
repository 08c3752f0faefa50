"""Plots of a statistic of the data, alone or against simulations of a fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.errors import InputError, unknown
from ...datasets.network import TemporalNetwork
from ...inference.checks.predictive import Predictive
from ...inference.result import Fit
from ...validation import tables
from ...validation.statistics.registry import statistic_named
from ...validation.statistics.statistic import Statistic, unmet_need, values_of
from . import lettering, overlays, style, ticks, wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

MOST_JOINED = 150
MOST_DOTS = 2000  # a curve of more points is drawn as a line, which keeps the file small
OTHER_KINDS = {
    "per_period": "has one value in each period: plot it with over_time",
    "sample": "is a distribution: plot it with ccdf",
    "overall": "describes all the periods together, so this plot cannot show it",
}


def over_time(
    result: TemporalNetwork | Predictive | Fit,
    statistic: str = "links",
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a statistic in each period, alone or within the 90% range of a fitted model.

    Parameters
    ----------
    result : TemporalNetwork, Predictive or Fit
        A network is plotted alone, and a second one on the same `ax` gets a new colour.
        `fit.predictive()` adds the model's simulations. A fit does too, but is simulated anew for
        each plot.
    statistic : str, default "links"
        The name of a statistic that has a value in each period, such as "density" or "jaccard".
    label : str, optional
        The name of the data in the key.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If there is no such statistic, or the data lacks what it needs.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=3, seed=1)
    >>> ib.plots.over_time(market, "links").get_title("left")
    'Lender-borrower pairs that traded'
    >>> ax = ib.plots.over_time(ib.fit("memory", market, seed=1), "jaccard")
    """
    if isinstance(result, TemporalNetwork):
        described, values = _measured(result, statistic, "per_period")
        ax, periods = style.styled(ax), result.periods
        if any(len(np.asarray(line.get_xdata())) != len(periods) for line in overlays.earlier(ax)):
            raise InputError("Networks that share a plot must have the same periods.")
        colour, marker = overlays.next_look(ax)
        key = overlays.enrol(ax, _series(ax, values, colour, marker), label, "Network")
    else:
        predictive = _predictive(result, statistic)
        table, periods = predictive.over_time(statistic), predictive.periods
        described, values = _named(predictive, statistic), table["observed"].to_numpy()
        ax, t = style.styled(ax), np.arange(len(table))
        model = style.line_with_band(ax, t, table["mean"], table["low"], table["high"])
        key = {label or "Data": _series(ax, values, style.DATA, "o"), "Model, 90% range": model}
    whole = bool((values[np.isfinite(values)] % 1 == 0).all())
    ticks.label_ticks(ax, periods)
    ticks.number_ticks(ax, "y", whole=whole)
    y = wording.unit_of(described, whole=whole)
    lettering.name_axes(ax, title=wording.title_of(described), x="Period", y=y)
    lettering.legend(ax, key)
    return ax


def _series(ax: Axes, values: np.ndarray, colour: str, marker: str) -> Line2D:
    few, crowded = len(values) <= style.MOST_MARKERS, len(values) > MOST_JOINED
    return ax.plot(
        values,
        color=colour,
        linewidth=0 if crowded else 1 if few else 0.6,  # a crowded line would hide the band
        marker=marker,
        markersize=3.5 if few else 1.6,
        markeredgewidth=1 if few else 0,
    )[0]


def ccdf(
    result: TemporalNetwork | Predictive | Fit,
    statistic: str = "out_degree_ccdf",
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the share of values at or above each size, on logarithmic axes.

    The periods are pooled. A model's envelope holds 90% of its whole curves; for a fit to published
    points it is the 90% range at each point. Zeros have no place on these axes, but count in the
    shares.

    Parameters
    ----------
    result : TemporalNetwork, Predictive or Fit
        A network is plotted alone, and a second one on the same `ax` gets a new colour.
        `fit.predictive()` adds the model's simulations. A fit does too, but is simulated anew for
        each plot.
    statistic : str, default "out_degree_ccdf"
        The name of a distribution, such as "in_degree_ccdf" or "exposure_ccdf".
    label : str, optional
        The name of the data in the key.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If there is no such distribution, or the data lacks what it needs.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=3, seed=1)
    >>> ib.plots.ccdf(market, "in_degree_ccdf").get_xlabel()
    'Number of lenders (log scale)'
    """
    if isinstance(result, TemporalNetwork):
        described, values = _measured(result, statistic, "sample")
        curves = tables.ccdf(values).set_axis(["x", "observed"], axis=1)
    else:
        predictive = _predictive(result, statistic)
        points = published_points(predictive)
        if points and statistic not in points:
            raise unknown("statistic", statistic, points)
        if points:
            curves, described = points[statistic], statistic_named(statistic)
        else:
            band = predictive.envelope(statistic)._asdict()
            curves = pd.DataFrame({k: band[k] for k in ("x", "observed", "mean", "low", "high")})
            described = _named(predictive, statistic)
    ax, curves = style.styled(ax), curves[curves["x"] > 0]
    x, shares = curves["x"], curves.drop(columns="x").where(curves > 0)
    across, up = f"{wording.unit_of(described)} (log scale)", "Share this large or larger"
    lettering.name_axes(ax, title=wording.title_of(described), x=across, y=up)
    if shares.isna().all(axis=None):
        return style.say_empty(ax, "No value is above zero")
    if isinstance(result, TemporalNetwork):
        colour, marker = overlays.next_look(ax)
        form = marker if len(x) <= MOST_DOTS else "-"
        (line,) = ax.plot(x, shares["observed"], form, color=colour, markersize=2.5)
        key = overlays.enrol(ax, line, label, "Network")
        floor = min(np.min(line.get_ydata()) for line in overlays.earlier(ax)) / 2
    else:
        floor = shares[["observed", "high"]].min(axis=None) / 2
        ends = (curves[end].clip(lower=floor) for end in ("low", "high"))
        model = style.line_with_band(ax, x, shares["mean"], *ends)
        # The data's own values are where its curve is about to drop.
        taken = bool(points) | (curves["observed"] > curves["observed"].shift(-1, fill_value=0))
        (line,) = ax.plot(x[taken], shares["observed"][taken], "o", color=style.DATA, ms=2.5)
        key = {label or "Data": line, f"Model, 90% {'range' if points else 'envelope'}": model}
    ax.set_yscale("log")
    ax.set_ylim(floor, 1.18)
    ticks.number_ticks(ax, "x", log=True, whole=bool((x % 1 == 0).all()))
    ticks.number_ticks(ax, "y", log=True)
    lettering.legend(ax, key)
    return ax


def _measured(net: TemporalNetwork, name: str, kind: str) -> tuple[Statistic, np.ndarray]:
    statistic = statistic_named(name)
    if statistic.kind != kind:
        raise InputError(f"{name} {OTHER_KINDS[statistic.kind]}.")
    if need := unmet_need(statistic, net):
        raise InputError(f"{name} needs {need}.")
    return statistic, values_of(statistic, net)


def published_points(predictive: Predictive) -> dict[str, pd.DataFrame]:
    """The rows of the check for each published CCDF, with their `x`. Empty for a network."""
    if not predictive.ccdf_points:
        return {}
    points = pd.DataFrame.from_dict(dict(predictive.ccdf_points), "index", columns=["name", "x"])
    table = points.join(predictive.table()[["observed", "mean", "low", "high"]])
    return {
        str(name): rows.drop(columns="name").sort_values("x")
        for name, rows in table.groupby("name", sort=False)
    }


def _predictive(result: Any, statistic: str) -> Predictive:
    if isinstance(result, Predictive):
        return result
    if not isinstance(result, Fit):
        raise InputError(
            f"Expected a network, a fit or fit.predictive(); got {type(result).__name__}."
        )
    chosen = result.own_statistics.get(statistic, statistic)
    return result.predictive(chosen if result.data.n_trades else None, seed=result.seed)


def _named(predictive: Predictive, name: str) -> Statistic:
    return next(statistic for statistic in predictive.statistics if statistic.name == name)
