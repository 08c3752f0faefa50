"""Plots of what a fit estimated."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...datasets._utils.arguments import require_choice, require_number
from ...datasets._utils.errors import InputError
from ...inference.dimensions import columns_of
from ...inference.result import Fit
from ...inference.wording.intervals import OF_SAMPLING, quoted_interval, quoted_summary
from . import lettering, style, ticks
from .arguments import require_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

PRIOR_ENDS = np.array([0.001, 0.999])
MOST_BARS = 100


def posterior(
    fit: Fit,
    parameter: str | None = None,
    *,
    truth: float | None = None,
    zoom: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Plot one parameter's prior and posterior, with its median and central 90% interval.

    A best compromise has no posterior. Its plot shows what each fitted statistic would choose.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.
    parameter : str, optional
        A column of `fit.draws`. By default the first.
    truth : float, optional
        The known value, where the data is synthetic.
    zoom : bool, default False
        Show only the range of the posterior, and not the whole prior.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit did not estimate that parameter.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=3, seed=1)
    >>> ib.plots.posterior(ib.fit("memory", market, seed=1), truth=1).get_xlabel()
    'w (log scale)'
    """
    parameter = str(require_fit(fit).draws.columns[0]) if parameter is None else parameter
    require_choice("parameter", parameter, require_fit(fit).draws.columns)
    draws, prior = fit.draws[parameter].to_numpy(), fit.priors.get(parameter)
    known = [] if truth is None else [require_number("truth", truth)]
    if fit.is_compromise:
        return _choices(fit, parameter, known, style.styled(ax, grid="y"))
    whole, ends = draws.dtype.kind == "i", np.array([draws.min(), draws.max(), *known])
    if prior is not None and not zoom:
        ends = np.append(ends, prior.quantile(PRIOR_ENDS))
    log = prior is not None and prior.log_scale and ends.min() > 0 and not whole
    ax = style.styled(ax, grid=None)
    key: dict[str, Any] = {}
    if prior is not None:
        edges = _edges(ends, whole, log, MOST_BARS, margin=0.2 if zoom else 0)
        height = _density(np.diff(prior.cdf(edges)), edges, log)
        key["Prior (before)"] = ax.stairs(
            height,
            edges,
            facecolor=style.FAINT,
            edgecolor=style.GREY,
            fill=True,
            linewidth=0 if zoom else 0.8,
        )
    edges = _edges(draws, whole, log, MOST_BARS if whole else _bars(draws, ends, log))
    height = _density(np.histogram(draws, edges)[0] / len(draws), edges, log)
    key["Posterior (after)"] = ax.stairs(
        height,
        edges,
        facecolor=style.MODEL,
        edgecolor=style.MODEL,
        fill=True,
        alpha=0.7,
        linewidth=0.8,
    )
    median, low, high = quoted_summary(fit).loc[parameter][["median", "low", "high"]]
    under: dict[str, Any] = {"color": style.DATA, "transform": ax.get_xaxis_transform()}
    key[_median_and_interval(fit)] = (
        *ax.plot([low, high], [0.04, 0.04], linewidth=1.5, **under),
        *ax.plot([median], [0.04], "o", markersize=4, **under),
    )
    if truth is not None:
        key["True value"] = ax.axvline(truth, color=style.TRUTH, linestyle="--", linewidth=1.3)
    top = ax.get_ylim()[1]
    ax.set(ylim=(-0.09 * top, top), yticks=[])
    if log:
        ax.set_xscale("log")
    if zoom:  # the prior goes on beyond the view, so its ends must not show
        ax.set_xlim(ax.dataLim.intervalx)
    ticks.number_ticks(ax, "x", log=log, whole=whole)
    title = f"Estimate of {parameter}{', close up' if zoom else ''}"
    x = f"{parameter} (log scale)" if log else parameter
    lettering.name_axes(ax, title=title, x=x, y="Probability density")
    lettering.legend(ax, key)
    return ax


def _median_and_interval(fit: Fit) -> str:
    return f"Median, {'robust ' if quoted_interval(fit) is OF_SAMPLING else ''}90% interval"


def _choices(fit: Fit, parameter: str, known: list[float], ax: Axes) -> Axes:
    """A dot for each statistic that has a choice, beside the compromise."""
    rows = fit.compromise().dropna(subset="alone")
    rows, best = rows[rows["parameter"] == parameter], fit.draws[parameter].iloc[0]
    key = {"Best compromise": ax.axvline(best, color=style.MODEL, linewidth=1.5)}
    key["Its choice alone"] = ax.plot(rows["alone"], range(len(rows)), "o", color=style.DATA)[0]
    for truth in known:
        key["True value"] = ax.axvline(truth, color=style.TRUTH, linestyle="--", linewidth=1.3)
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    ax.set_yticks(range(len(rows)), [lettering.as_typed(name) for name in rows["statistic"]])
    values = np.array([best, *rows["alone"], *known])
    if log := bool(values.min() > 0 and values.max() > 10 * values.min()):
        ax.set_xscale("log")
    ticks.number_ticks(ax, "x", log=log, whole=fit.draws[parameter].dtype.kind == "i" and not log)
    x = f"{parameter} (log scale)" if log else parameter
    lettering.name_axes(ax, title=f"What each statistic would choose for {parameter}", x=x)
    lettering.legend(ax, key)
    return ax


def _bars(draws: np.ndarray, ends: np.ndarray, log: bool) -> int:
    """As many as the draws support, but none too thin to see in the whole view."""
    width, view = (np.ptp(np.log(x) if log else x) for x in (draws, ends))
    return int(np.clip(MOST_BARS * width / view if view else 1, 1, min(30, len(draws) ** 0.5)))


def _edges(values: np.ndarray, whole: bool, log: bool, bars: int, margin: float = 0) -> np.ndarray:
    low, high = np.log([values.min(), values.max()]) if log else (values.min(), values.max())
    pad = margin * (high - low) if high > low else 0 if whole else 0.01 * (abs(low) or 1)
    low, high = low - pad, high + pad
    if whole:
        step = np.ceil((high - low + 1) / bars)
        return np.arange(np.floor(low), np.ceil(high) + step + 1e-9, step) - 0.5
    if not log:
        return np.linspace(low, high, bars + 1)
    edges = np.exp(np.linspace(low, high, bars + 1))
    # Rounding must not leave the extreme draws outside.
    edges[0], edges[-1] = min(edges[0], values.min()), max(edges[-1], values.max())
    return edges


def _density(shares: np.ndarray, edges: np.ndarray, log: bool) -> np.ndarray:
    return shares / np.diff(np.log(edges) if log else edges)


def w_over_time(fit: Fit, *, truth: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Plot the memory model's w in each period, with the 90% interval to quote.

    w is counted in trades, so it also falls when volume does.

    Parameters
    ----------
    fit : Fit
        An exact fit of the memory model with ``w_by_period=True``.
    truth : float or sequence of float, optional
        The known value, or one for each period, where the data is synthetic.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit has no w for each period.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=3, seed=1)
    >>> fit = ib.fit("memory", market, method="exact", w_by_period=True, seed=1)
    >>> ax = ib.plots.w_over_time(fit, truth=1)
    """
    summary, periods = quoted_summary(require_fit(fit)), fit.data.periods
    if "w" not in fit.dimensions:
        raise InputError(
            "This fit has no w for each period. Fit the memory model with method='exact' and "
            "w_by_period=True."
        )
    if truth is not None and np.shape(truth) not in ((), (len(periods),)):
        raise InputError(f"truth must be one number, or one for each of {len(periods)} periods.")
    rows = summary.loc[columns_of("w", fit.dimensions)]
    ax, t = style.styled(ax), np.arange(len(periods))
    line = style.line_with_band(ax, t, rows["median"], rows["low"], rows["high"], marker="o")
    key: dict[str, Any] = {_median_and_interval(fit): line}
    if truth is not None:
        (key["True value"],) = ax.plot(t, np.broadcast_to(truth, t.shape), "--", color=style.TRUTH)
    ticks.label_ticks(ax, periods)
    ticks.number_ticks(ax, "y", log=True)
    lettering.name_axes(ax, title="Memory over time", x="Period", y="w (lower is stronger memory)")
    lettering.legend(ax, key)
    return ax
