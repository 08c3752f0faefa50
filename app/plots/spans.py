"""The plot of a coefficient that has a value for each span or period."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...datasets._utils.arguments import require_choice
from ...datasets._utils.errors import InputError
from ...datasets._utils.words import capitalised
from ...inference.dimensions import columns_of
from ...inference.result import Fit
from ...inference.robust import ROBUST
from . import lettering, style, ticks
from .arguments import require_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def coefficients_over_time(
    fit: Fit,
    parameter: str | None = None,
    *,
    level: float = 0.9,
    unit: str = "Coefficient",
    ax: Axes | None = None,
) -> Axes:
    """One coefficient in each span or period, with its interval: the robust one, if there is one.

    A value that the data cannot measure is left blank.

    Parameters
    ----------
    fit : Fit
        Of any model, with a parameter that varies, as after `breaks=` or `by_period=True`.
    parameter : str, optional
        By default `habit` if that varies, and otherwise the first that does.
    level : float
        The probability of the interval.
    unit : str
        The label of the vertical axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the parameter does not vary.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.RelationshipModel(habit=2).simulate(n_banks=30, seed=1)
    >>> ax = coefficients_over_time(ib.fit("relationship", market, breaks=[5]), "habit")
    >>> ax.get_title(loc="left")
    'Habit over time'
    """
    if not (varying := require_fit(fit).dimensions):
        raise InputError("No parameter of this fit varies. Fit with breaks= or by_period=True.")
    if parameter is None:
        parameter = "habit" if "habit" in varying else next(iter(varying))
    require_choice("parameter that varies", parameter, varying)
    is_robust, columns = ROBUST in fit.groups, columns_of(parameter, varying)
    rows = fit.summary(level=level, robust=is_robust).loc[columns, ["median", "low", "high"]]
    rows.loc[rows.index.isin(fit.settings.get("unsure", ()))] = np.nan
    starts = np.array([fit.data.period_code(label) for label in varying[parameter].labels])
    ax = style.styled(ax)
    ax.axhline(0, color=style.GREY, linewidth=0.9)
    band: Any
    if varying[parameter].name == "period":
        values = np.full((fit.data.n_periods, 3), np.nan)
        values[starts] = rows
        band, line = style.line_with_band(ax, range(len(values)), *values.T, marker="o")
    else:
        edges = np.append(starts, fit.data.n_periods) - 0.5
        ends = np.column_stack([edges[:-1], edges[1:]])
        median, low, high = rows.to_numpy().T
        for k, x in enumerate(ends):
            band = ax.fill_between(x, low[k], high[k], color=style.MODEL, **style.BAND)
            (line,) = ax.plot(x, [median[k]] * 2, color=style.MODEL, linewidth=1.5)
    ticks.label_ticks(ax, fit.data.periods)
    ticks.number_ticks(ax, "y")
    title = f"{capitalised(parameter.replace('_', ' '))} over time"
    lettering.name_axes(ax, title=title, x="Period", y=unit)
    interval = f"{'Robust ' if is_robust else ''}{level:.0%} interval"
    lettering.legend(ax, {"Estimate": line, interval: band})
    return ax
