"""The panels that the papers' figures are made of. Nothing is drawn until a page asks for it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..plots import lettering
from ..plots.curves import curves
from .finding import Panel


def lines(
    series: Mapping[str, pd.Series] | pd.DataFrame, title: str, x: str, y: str, **options: Any
) -> Panel:
    """A curve for each series. The options are those of `curves`."""
    return partial(curves, series, title, x, y, **options)


def scatter(across: Any, up: Any, title: str, x: str, y: str, log: str = "") -> Panel:
    """A dot for each pair of values."""
    points = pd.Series(np.asarray(up), np.asarray(across))
    return lines({"": points}, title, x, y, log=log, dots=True)


def retitled(title: str, plot: Callable[..., Any], *data: Any, **options: Any) -> Panel:
    """One of `interbank.plots`, under another title."""

    def draw(ax: Any) -> Any:
        plot(*data, ax=ax, **options)
        return lettering.name_axes(ax, title=title, x=ax.get_xlabel(), y=ax.get_ylabel())

    return draw


def histogram(values: np.ndarray, edges: np.ndarray) -> pd.Series:
    """The percentage of all the values that falls in each bin, by the bin's middle."""
    shares = 100 * np.histogram(values, edges)[0] / len(values)
    return pd.Series(shares, (edges[:-1] + edges[1:]) / 2)
