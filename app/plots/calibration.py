"""The plot of a calibration study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_choice, require_integer
from . import lettering, style, ticks
from .arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...inference.evaluation.calibration import Calibration


def calibration_ranks(
    calibration: Calibration | pd.DataFrame,
    parameter: str | None = None,
    *,
    bins: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """Plot where the true value ranks among the draws, over the cases of a calibration study.

    Honest intervals give level bars. A U shape means intervals that are too narrow, a hump means
    too wide, and a slope means bias. Each bar stays in the band with 95% probability. The method is
    that of Talts et al. (2018).

    Parameters
    ----------
    calibration : Calibration or pandas.DataFrame
        The result of `calibration_study`, or its `cases`.
    parameter : str, optional
        By default the first.
    bins : int, default 10
        The number of bars.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the study did not estimate that parameter.

    Examples
    --------
    >>> import interbank as ib
    >>> import pandas as pd
    >>> cases = pd.DataFrame({"parameter": "w", "rank": [0.1, 0.2, 0.9]})
    >>> ib.plots.calibration_ranks(cases, bins=2).containers[0].datavalues.tolist()
    [2, 1]
    """
    from scipy.stats import binom

    given = getattr(calibration, "cases", calibration)
    cases = require_table(given, ["parameter", "rank"], "calibration_study")
    parameter = cases["parameter"].iloc[0] if parameter is None else parameter
    require_choice("parameter", parameter, cases["parameter"].unique())
    ranks = cases["rank"][cases["parameter"] == parameter]
    counts, edges = np.histogram(ranks, require_integer("bins", bins, at_least=2), (0, 1))
    ax = style.styled(ax)
    band = ax.axhspan(*binom.interval(0.95, len(ranks), 1 / bins), color=style.GREY, **style.BAND)
    bars = ax.bar(edges[:-1] + 0.5 / bins, counts, 0.7 / bins, color=style.BLUE)
    level = ax.axhline(len(ranks) / bins, color=style.BLACK, linewidth=1, linestyle="--")
    ax.set_xlim(0, 1)
    ticks.number_ticks(ax, "y", whole=True)
    x = "Share of the posterior below the true value"
    lettering.name_axes(ax, title=f"Calibration of {parameter}", x=x, y="Cases")
    lettering.legend(ax, {"Cases": bars, "If calibrated, 95% range": (band, level)})
    return ax
