"""The forest plot of a relationship fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...datasets._utils.arguments import require_choice, require_number
from ...datasets._utils.errors import InputError
from ...inference.models.relationship.result import RelationshipFit
from ...inference.models.relationship.words import contrasts, of_span, since
from ...inference.models.spans import period_holding
from ...inference.result import Fit
from ...simulators.models.relationship.model import span_of_periods
from . import lettering, style, ticks
from .arguments import require_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LOG_ODDS = 30.0  # where the axis ends, whatever a wide prior allows


def forest(
    fit: Fit,
    *,
    level: float = 0.9,
    period: Any = None,
    truth: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The odds of a link for each term of a relationship fit, with both intervals.

    Each row compares two pairs of banks, as `fit.meaning()` does. An arrow marks a coefficient
    that the data only bounds.

    Parameters
    ----------
    fit : Fit
        Of the relationship model, by its default method.
    level : float
        The probability of the intervals.
    period : label or date, optional
        Picks the span, where the coefficients differ by span. By default it is the last.
    truth : dict of float, optional
        The known coefficients by name, where the data is synthetic.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit is of another model.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.RelationshipModel(habit=2, mutual=1).simulate(seed=1)
    >>> len(forest(ib.fit("relationship", market)).get_yticks())
    7
    """
    if not isinstance(fit := require_fit(fit), RelationshipFit):
        raise InputError("A forest plot needs interbank.fit('relationship', net). Use posterior.")
    rows = contrasts(fit)
    for name in truth or {}:
        require_choice("term in truth", name, rows)
    span = -1
    if period is not None:
        span = span_of_periods(fit.model, fit.data)[period_holding(fit.data, period)]
    own, robust = (of_span(fit, span, level=level, robust=kind) for kind in (False, True))
    ax = style.styled(ax, height=1.7 + 0.3 * len(rows), grid="x")
    ax.axvline(1, color=style.GREY, linewidth=0.9)
    key: dict[str, Any] = {}
    for y, (name, contrast) in enumerate(rows.items()):
        median, low, high = _odds(contrast.step * own.loc[name][["median", "low", "high"]])
        ends = _odds(contrast.step * robust.loc[name][["low", "high"]])
        if own["unsure"][name]:
            words = "cannot be measured"
            place: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "va": "center"}
            ax.text(0.5, y, words, ha="center", color=style.GREY, fontsize="small", **place)
        elif own["bound"][name]:
            near, far = ends if median > 1 else ends[::-1]
            (key["A bound"],) = ax.plot([near, far], [y, y], ":", color=style.MODEL)
            ax.plot(near, y, "|", far, y, ">" if median > 1 else "<", color=style.MODEL)
        else:
            (key[f"Robust {level:.0%} interval"],) = ax.plot(
                ends, [y, y], color=style.MODEL, linewidth=1.2
            )
            (key["The model's own"],) = ax.plot(
                [low, high], [y, y], color=style.SKY, linewidth=6, solid_capstyle="butt", zorder=1
            )
            ax.plot(median, y, "o", color=style.DATA, markersize=4)
        if truth and name in truth:
            value = _odds(contrast.step * require_number(f"The true {name}", truth[name]))
            (key["True value"],) = ax.plot(value, y, "|", color=style.TRUTH, markersize=14, mew=1.5)
    ticks.label_rows(ax, [contrast.label for contrast in rows.values()])
    ticks.number_ticks(ax, "x", log=True)
    x = "Times the odds (log scale)"
    lettering.name_axes(ax, title=f"The odds of a link {since(fit, span)}".strip(), x=x, y="Term")
    lettering.legend(ax, key)
    return ax


def _odds(log_odds: Any) -> np.ndarray:
    return np.exp(np.clip(np.asarray(log_odds, float), -MOST_LOG_ODDS, MOST_LOG_ODDS))
