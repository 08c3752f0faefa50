"""The look that all plots share. It is set on each axes, never on matplotlib's settings."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ...datasets._utils.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
RED, SKY, BLACK, GREY = "#D55E00", "#56B4E9", "#1A1A1A", "#767676"
DATA, MODEL, TRUTH, FAINT = BLACK, BLUE, RED, "#E3E3E3"
SERIES = tuple(zip((BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY), "os^Dv<>P", strict=True))
"""A colour and a marker for each of several series, so that they also differ in grey print."""

BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}
MOST_MARKERS = 40

Direction = Literal["x", "y"]


def styled(ax: Axes | None, *, height: float = 3.4, grid: Direction | None = "y") -> Axes:
    """`ax`, or the axes of a new pyplot figure, in the shared style."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5.2, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize="small")
    ax.set_axisbelow(True)
    ax.grid(False)
    if grid:
        ax.grid(True, axis=grid, color=FAINT, linewidth=0.6)
    return ax


def line_with_band(
    ax: Axes,
    x: Any,
    middle: Any,
    low: Any,
    high: Any,
    *,
    colour: str = MODEL,
    marker: str | None = None,
) -> tuple[Any, Any]:
    """A line in its band, and the handle of both for a key. A lone point gets a bar."""
    x, middle, low, high = (np.asarray(values, float) for values in (x, middle, low, high))
    band = ax.fill_between(x, low, high, color=colour, **BAND)
    marker = marker if len(x) <= MOST_MARKERS else None
    (line,) = ax.plot(x, middle, color=colour, linewidth=1.5, marker=marker, markersize=3.5)
    if (alone := _lone_points(middle)).any():
        ax.vlines(x[alone], low[alone], high[alone], color=colour, alpha=0.25, linewidth=9)
        ax.plot(x[alone], middle[alone], "_", color=colour, markersize=9, markeredgewidth=1.5)
    return band, line


def _lone_points(values: np.ndarray) -> np.ndarray:
    """Where a value has no neighbour, so that a line would not show it."""
    defined = np.pad(np.isfinite(values), 1)
    return defined[1:-1] & ~defined[:-2] & ~defined[2:]


def matrix(ax: Axes, values: np.ndarray, **colours: Any) -> Any:
    """A matrix as an image with sharp cells."""
    ax.spines[:].set_visible(False)
    return ax.imshow(values, interpolation="none", aspect="auto", **colours)


def require_few(n_series: int, what: str) -> None:
    """Refuse more series than there are colours."""
    if not 0 < n_series <= len(SERIES):
        raise InputError(f"A plot can tell 1 to {len(SERIES)} {what} apart; got {n_series}.")


def say_empty(ax: Axes, text: str) -> Axes:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax
