"""Plots of the data against simulations of a fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.errors import InputError, unknown
from ...datasets._utils.words import capitalised
from ...inference.evaluation.predictive import Predictive
from ...inference.result import Fit
from ...validation.statistics.registry import statistic_named
from ...validation.statistics.statistic import Statistic
from . import lettering, style, ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_JOINED = 150


def over_time(
    result: Predictive | Fit, statistic: str = "links", *, ax: Axes | None = None
) -> Axes:
    """A statistic of the data in each period, against the range of the model's simulations.

    Args:
        result: `fit.predictive()`, or a fit, which is then simulated with its own seed.

    >>> import interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=2, seed=1)
    >>> fit = ib.fit("memory", market, seed=1)
    >>> over_time(fit, "links").get_title("left")
    'Lender-borrower pairs that traded'
    """
    predictive = _predictive(result, statistic)
    table = predictive.over_time(statistic)
    ax, t = style.styled(ax), np.arange(len(table))
    model = style.line_with_band(ax, t, table["mean"], table["low"], table["high"])
    few, crowded = len(t) <= style.MOST_MARKERS, len(t) > MOST_JOINED
    (data,) = ax.plot(
        t,
        table["observed"],
        color=style.DATA,
        linewidth=0 if crowded else 1 if few else 0.6,  # a crowded line would hide the band
        marker="o",
        markersize=3.5 if few else 1.6,
        markeredgewidth=1 if few else 0,
    )
    ticks.label_ticks(ax, predictive.periods)
    ticks.number_ticks(ax, "y", whole=bool((table["observed"].dropna() % 1 == 0).all()))
    title = capitalised(_named(predictive, statistic).description)
    lettering.name_axes(ax, title=title, x="Period", y=statistic)
    lettering.legend(ax, {"Data": data, "Model, 90% range": model})
    return ax


def ccdf(
    result: Predictive | Fit, statistic: str = "out_degree_ccdf", *, ax: Axes | None = None
) -> Axes:
    """The share of values at or above each size, on log-log axes, in the model's envelope.

    The envelope holds 90% of the model's whole curves. For a fit to published points of a CCDF,
    it is the 90% range at each point. Zeros have no place on these axes, but count in the shares.

    Args:
        result: `fit.predictive()`, or a fit, which is then simulated with its own seed.

    >>> import interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=2, seed=1)
    >>> fit = ib.fit("memory", market, seed=1)
    >>> ccdf(fit, "in_degree_ccdf").get_xlabel()
    'In degree (log scale)'
    """
    predictive = _predictive(result, statistic)
    points = published_points(predictive)
    if points and statistic not in points:
        raise unknown("statistic", statistic, points)
    if points:
        curves, described = points[statistic], statistic_named(statistic)
    else:
        envelope = predictive.envelope(statistic)._asdict()
        curves = pd.DataFrame({k: envelope[k] for k in ("x", "observed", "mean", "low", "high")})
        described = _named(predictive, statistic)
    ax = style.styled(ax)
    lettering.name_axes(
        ax,
        title=capitalised(described.description),
        x=f"{capitalised(statistic.removesuffix('_ccdf').replace('_', ' '))} (log scale)",
        y="Share this large or larger",
    )
    curves = curves[curves["x"] > 0]
    shares = curves[["observed", "mean", "high"]].where(curves > 0)
    if shares.isna().all(axis=None):
        return style.say_empty(ax, "No value is above zero")
    x, floor = curves["x"], shares[["observed", "high"]].min(axis=None) / 2
    band = (curves[end].clip(lower=floor) for end in ("low", "high"))
    model = style.line_with_band(ax, x, shares["mean"], *band)
    # The data's own values are where its curve is about to drop.
    taken = bool(points) | (curves["observed"] > curves["observed"].shift(-1, fill_value=0))
    (data,) = ax.plot(x[taken], shares["observed"][taken], "o", color=style.DATA, markersize=2.5)
    ax.set_yscale("log")
    ax.set_ylim(floor, 1.18)
    ticks.number_ticks(ax, "x", log=True, whole=bool((x % 1 == 0).all()))
    ticks.number_ticks(ax, "y", log=True)
    lettering.legend(ax, {"Data": data, f"Model, 90% {'range' if points else 'envelope'}": model})
    return ax


def published_points(predictive: Predictive) -> dict[str, pd.DataFrame]:
    """The rows of the check for each published CCDF, with their `x`. Empty for a network."""
    names = pd.Series([statistic.name for statistic in predictive.statistics])
    parts = names.str.extract(r"^(\w+_ccdf)\(([-+.e\d]+)\)$").set_axis(names).dropna()
    if len(parts) < len(names):
        return {}
    table = predictive.table()
    return {
        str(name): table.loc[rows.index.unique(), ["observed", "mean", "low", "high"]]
        .assign(x=rows[1].groupby(level=0).first().astype(float))
        .sort_values("x")
        for name, rows in parts.groupby(0, sort=False)
    }


def _predictive(result: Any, statistic: str) -> Predictive:
    if isinstance(result, Predictive):
        return result
    if not isinstance(result, Fit):
        raise InputError(f"Expected a fit, or fit.predictive(); got {type(result).__name__}.")
    chosen = result.own_statistics.get(statistic, statistic)
    return result.predictive(chosen if result.data.n_trades else None, seed=result.seed)


def _named(predictive: Predictive, name: str) -> Statistic:
    return next(statistic for statistic in predictive.statistics if statistic.name == name)
