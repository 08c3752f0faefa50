"""Several curves on one pair of axes: the common form of the papers' figures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import lettering, style, ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN_AS_VECTORS = 1000  # points; beyond that an image is smaller


def curves(
    series: Mapping[str, pd.Series] | pd.DataFrame,
    title: str,
    x: str,
    y: str,
    *,
    log: str = "",
    dots: bool = False,
    spread: Mapping[str, pd.Series] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each series against its index, which is spaced evenly if it is text.

    `log` names the logarithmic axes, as in "xy". `dots` leaves the points unjoined, and `spread`
    is the half-width of each series' band.
    """
    ax, key = style.styled(ax), {}
    for (name, values), (colour, marker) in zip(series.items(), style.SERIES, strict=False):
        named = values.index.dtype.kind not in "iuf"
        at = np.arange(len(values)) if named else values.index.to_numpy()
        look: dict[str, Any] = {"color": colour, "linewidth": 0 if dots else 1.3}
        if dots or len(values) <= style.MOST_MARKERS:
            many = len(values) > MOST_DRAWN_AS_VECTORS
            look |= {"marker": marker, "markersize": 1.5 if many else 3, "rasterized": many}
        (key[name],) = ax.plot(at, values.where(values > 0) if "y" in log else values, **look)
        if spread is not None:
            half = spread[name]
            ax.fill_between(at, values - half, values + half, color=colour, **style.BAND)
    if named:
        ticks.label_ticks(ax, list(values.index))
    else:
        ticks.number_ticks(ax, "x", log="x" in log, whole=bool((at % 1 == 0).all()))
    ticks.number_ticks(ax, "y", log="y" in log)
    x = f"{x} (log scale)" if "x" in log else x
    y = f"{y} (log scale)" if "y" in log else y
    lettering.name_axes(ax, title=title, x=x, y=y)
    if len(key) > 1:
        lettering.legend(ax, key)
    return ax
