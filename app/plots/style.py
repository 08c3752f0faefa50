"""The look that all plots share. It is set on each axes, never on matplotlib's settings."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from interbank.datasets.errors import InputError
from interbank.datasets.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
RED, SKY, BLACK, GREY = "#D55E00", "#56B4E9", "#1A1A1A", "#767676"
DATA, MODEL, TRUTH, FAINT = BLACK, BLUE, RED, "#E3E3E3"
SERIES = tuple(zip((BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY), "os^Dv<>P", strict=True))
"""A colour and a marker for each of several series, so that they also differ in grey print."""

BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}
LONGEST_LABEL = 24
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


def as_typed(label: object, longest: int | None = LONGEST_LABEL) -> str:
    """A user's label as text that matplotlib will not read as mathematics, cut if too long."""
    from matplotlib import rcParams

    text = "".join(c if c.isprintable() or c == "\n" else " " for c in str(label))
    if longest is not None:
        text = text.replace("\n", " ")
        if len(text) > longest:
            # Labels that differ often share their beginning, so both ends are kept.
            text = f"{text[: longest - longest // 3 - 1]}…{text[-(longest // 3) :]}"
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def name_axes(ax: Axes, *, title: str = "", x: str = "", y: str = "") -> Axes:
    """Set the title and the axis labels, wrapped to fit the axes."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    width, height = (max(side / ax.figure.dpi, 1.5) for side in box.size)
    ax.set_title(_wrapped(title, 12 * width), loc="left", fontsize="medium", fontweight="bold")
    ax.set_xlabel(_wrapped(x, 15 * width))
    ax.set_ylabel(_wrapped(y, 12 * height))
    return ax


def _wrapped(text: str, characters: float) -> str:
    return as_typed(textwrap.fill(text, int(characters), max_lines=3, placeholder="…"), None)


def legend(ax: Axes, entries: dict[str, Any] | None = None, *, columns: int = 2) -> None:
    """A key under the axes, where it covers nothing. By default, of the labelled artists."""
    from matplotlib.transforms import Bbox, offset_copy

    if entries is None:
        handles, labels = ax.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
    # The tick labels and the axis label take the same room whatever the layout turns out to be.
    below = ax.xaxis.get_tightbbox() or Bbox([ax.bbox.p0, ax.bbox.p0])
    drop = max(ax.bbox.y0 - below.y0, 0) / ax.figure.dpi
    key = ax.legend(
        list(entries.values()),
        [" "] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, ax.figure, y=-drop),  # type: ignore[arg-type]
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.6,
    )
    # Set afterwards, since matplotlib drops a label that begins with an underscore.
    for text, label in zip(key.get_texts(), entries, strict=True):
        text.set_text(label)


def label_ticks(ax: Axes, labels: Sequence[object], direction: Direction = "x") -> None:
    """Name the positions 0, 1, 2 and so on: as many of them, evenly spaced, as there is room for."""
    shown = [as_typed(label) for label in labels]
    longest = max(map(len, shown))
    room = 6 if direction == "y" else max(2, min(10, 40 // (longest + 2)))
    at = range(0, len(shown), math.ceil(len(shown) / room))
    if direction == "y":
        ax.set_yticks(at, [shown[k] for k in at])
    else:
        ax.set_xticks(at, [shown[k] for k in at])
        ax.set_xlim(-0.5, len(shown) - 0.5)


def number_ticks(ax: Axes, direction: Direction, *, log: bool = False, whole: bool = False) -> None:
    """Plain numbers on an axis, with no offset or power of ten set apart from them."""
    from matplotlib import ticker

    axis = ax.xaxis if direction == "x" else ax.yaxis
    if log:
        ax.set(**{f"{direction}scale": "log"})
        low, high = axis.get_view_interval()
        decades = math.log10(high / low)
        steps = (1, 2, 5) if decades < 2 else (1,)
        axis.set_major_locator(
            ticker.MaxNLocator(4, steps=[1, 2, 5, 10], integer=whole)
            if decades < 0.9
            else ticker.LogLocator(subs=steps, numticks=6)
        )
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(
            ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 2)
        )
    axis.set_major_formatter(ticker.FuncFormatter(_tick_text))


def _tick_text(value: float, _: int | None) -> str:
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:.7g}{suffix}"
    return f"{value + 0.0:,.7g}".replace("-", "\N{MINUS SIGN}")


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
    if (alone := lone_points(middle)).any():
        ax.vlines(x[alone], low[alone], high[alone], color=colour, alpha=0.25, linewidth=9)
        ax.plot(x[alone], middle[alone], "_", color=colour, markersize=9, markeredgewidth=1.5)
    return band, line


def lone_points(values: np.ndarray) -> np.ndarray:
    """Where a value has no neighbour, so that a line would not show it."""
    defined = np.pad(np.isfinite(values), 1)
    return defined[1:-1] & ~defined[:-2] & ~defined[2:]


def colour_bar(ax: Axes, image: Any, label: str) -> None:
    """The scale of an image, beside its axes."""
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)
    bar.outline.set_visible(False)
    bar.ax.tick_params(color=GREY, labelsize="small")
    bar.set_ticks(bar.get_ticks()[:], labels=[number(tick) for tick in bar.get_ticks()])
    bar.ax.set_ylim(image.norm.vmin, image.norm.vmax)


def say_empty(ax: Axes, text: str) -> Axes:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]
