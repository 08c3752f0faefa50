"""The plot of the spread against the strength of a relationship."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...datasets._utils.errors import InputError
from ...datasets._utils.words import capitalised
from ...inference.dimensions import columns_of
from ...inference.models.pricing.result import PricingFit
from ...inference.result import Fit
from . import lettering, style, ticks
from .arguments import require_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHARES = {
    "borrower_preference": "Lender's share of past funding",
    "lender_preference": "Borrower's share of past lending",
}


def relationship_spread(
    fit: Fit, term: str = "borrower_preference", *, bins: int = 20, ax: Axes | None = None
) -> Axes:
    """The spread against the strength of the relationship, net of the effects and other terms.

    Each dot is the mean of a group of loans, and the line's slope is the coefficient. With
    `breaks`, each span has its own. With `by_period`, the periods are pooled and there is no line.

    Parameters
    ----------
    fit : Fit
        Of the pricing model.
    term : str
        Any of its terms.
    bins : int
        The number of dots.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit is of another model, or has no such term.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.PricingModel(borrower_preference=-20).simulate(seed=1)
    >>> relationship_spread(ib.fit("pricing", market)).get_ylabel()
    'Spread, net (basis points)'
    """
    if not isinstance(fit := require_fit(fit), PricingFit):
        raise InputError("This plot needs the result of interbank.fit('pricing', net).")
    spans = fit.net_of_effects(term, bins=bins).groupby("span", sort=False)
    slopes = fit.summary(robust=True).loc[columns_of(term, fit.dimensions)]
    if term in fit.dimensions:
        slopes = slopes.set_axis(fit.dimensions[term].labels)
    is_pooled = term in fit.dimensions and fit.dimensions[term].name == "period"
    unit = 100 if term in SHARES else 1
    ax, key = style.styled(ax), dict[str, Any]()
    # A fit may have more spans than there are colours, and then the latest are drawn.
    for (label, dots), (colour, marker) in zip(
        list(spans)[-len(style.SERIES) :], style.SERIES, strict=False
    ):
        name = f"From {label}" if len(spans) > 1 else "Mean of a group of loans"
        (key[name],) = ax.plot(unit * dots["term"], dots["spread"], marker, color=colour, ms=4)
        if not is_pooled:
            slope = slopes.loc[label if term in fit.dimensions else term]
            x = np.array([dots["term"].min(), 0, dots["term"].max()])
            lines = (x * slope[column] for column in ("median", "low", "high"))
            key["Robust 90% interval"] = style.line_with_band(ax, unit * x, *lines, colour=colour)[
                0
            ]
    ticks.number_ticks(ax, "x")
    ticks.number_ticks(ax, "y")
    words = term.replace("_", " ")
    across = f"{SHARES[term]}, net (points)" if term in SHARES else f"{capitalised(words)}, net"
    title = "The price of a relationship" if term in SHARES else f"The price of {words}"
    lettering.name_axes(ax, title=title, x=across, y="Spread, net (basis points)")
    lettering.legend(ax, key)
    return ax
