"""The look that all plots share. It is set on each axes, never on matplotlib's settings."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from interbank.datasets.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
RED, SKY, BLACK, GREY = "#D55E00", "#56B4E9", "#1A1A1A", "#767676"
DATA, MODEL, TRUTH, FAINT = BLACK, BLUE, RED, "#E3E3E3"
SERIES = tuple(zip((BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY), "os^Dv<>P", strict=True))
"""A colour and a marker for each of several series, so that they also differ in grey print."""

BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}
KEY: dict[str, Any] = {
    **{"frameon": False, "fontsize": "small"},
    **{"borderaxespad": 0.2, "columnspacing": 1.0, "handlelength": 1.6},
}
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


def as_typed(label: object, longest: int = LONGEST_LABEL) -> str:
    """A user's label as one line that matplotlib will not read as mathematics, cut if too long."""
    text = str(label).replace("\n", " ")
    if len(text) > longest:
        # Labels that differ often share their beginning, so both ends are kept.
        tail = longest // 3
        text = f"{text[: longest - tail - 1]}…{text[-tail:]}"
    return _literal(text)


def _literal(text: str) -> str:
    from matplotlib import rcParams

    text = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def inches(ax: Axes) -> tuple[float, float]:
    """The width and height of the axes' place in the figure, labels included."""
    place, dpi = ax.get_subplotspec(), ax.figure.dpi
    if place is None:
        return ax.bbox.width / dpi, ax.bbox.height / dpi
    (rows, columns), whole = place.get_geometry()[:2], ax.figure.bbox
    across, down = len(place.colspan) / columns, len(place.rowspan) / rows
    return across * whole.width / dpi, down * whole.height / dpi


def text_inches(text: str, size: str = "small", weight: str = "normal") -> float:
    """How wide a line of text is."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size, weight=weight)
    return text_to_path.get_text_width_height_descent(text.replace(r"\$", "$"), font, False)[0] / 72


def name_axes(ax: Axes, *, title: str = "", x: str = "", y: str = "") -> Axes:
    """Set the title and the axis labels, wrapped to the room that the tick labels leave."""
    from matplotlib import rcParams

    width, height = inches(ax)
    ticks = [text_inches(label.get_text()) for label in ax.get_yticklabels()]
    width -= 0.45 + max([*ticks, 0.3])
    size = rcParams["axes.labelsize"]
    heading = _wrapped(title, width, "medium", "bold")
    ax.set_title(heading, loc="left", fontsize="medium", fontweight="bold")
    ax.set_xlabel(_wrapped(x, width - 0.6 * bool(ax.child_axes), size))
    ax.set_ylabel(_wrapped(y, height - 0.9, size))
    return ax


def _wrapped(text: str, room: float, size: str, weight: str = "normal") -> str:
    text = _literal(text.replace("\n", " "))
    width = text_inches(text, size, weight) if text else 0
    if width <= room:
        return text
    return textwrap.fill(text, max(12, int(0.95 * len(text) * room / width)), max_lines=4)


def legend(ax: Axes, entries: Mapping[Any, Any] | None = None) -> None:
    """A key under the axes, where it covers nothing. By default, of the labelled artists."""
    from matplotlib.transforms import offset_copy

    if entries is None:
        handles, labels = ax.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
    if not entries:
        return
    labels = [as_typed(label, longest=40) for label in entries]
    widest = max(map(text_inches, labels)) + 0.45
    # The tick labels and the axis label take the same room whatever the layout turns out to be.
    below = ax.xaxis.get_tightbbox()
    drop = max(ax.bbox.y0 - below.y0, 0) / ax.figure.dpi if below else 0
    under: dict[str, Any] = {
        "loc": "upper right",
        "bbox_to_anchor": (1, 0),
        "bbox_transform": offset_copy(ax.transAxes, ax.figure.figure, y=-drop),
        "ncols": max(1, int(inches(ax)[0] / widest)),
    }
    key = ax.legend(list(entries.values()), [" "] * len(entries), **under, **KEY)
    # Set afterwards, since matplotlib drops a label that begins with an underscore.
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set_text(label)


def label_ticks(
    ax: Axes, labels: Sequence[object], direction: Direction = "x", *, most: int = 10
) -> None:
    """Name the positions 0, 1, 2 and so on: evenly spaced ones, as many as there is room for."""
    shown = [as_typed(label) for label in labels]
    if direction == "y":
        at = range(0, len(shown), math.ceil(len(shown) / most))
        ax.set_yticks(at, [shown[k] for k in at])
        return
    widest = max(map(text_inches, sorted(shown, key=len)[-5:])) + 0.15
    room = min(int((inches(ax)[0] - 1.1) // widest), most)
    if room < 2 <= len(shown) and 2 * widest < inches(ax)[0] - 0.3:
        _label_ends(ax, [0, len(shown) - 1], [shown[0], shown[-1]])
    else:
        step = math.ceil(len(shown) / max(room, 1))
        # Each stands in the middle of its stretch, so none sticks out at the ends.
        at = range((step - 1) // 2, len(shown), step)
        ax.set_xticks(at, [shown[k] for k in at])
    ax.set_xlim(-0.5, len(shown) - 0.5)


def _label_ends(ax: Axes, at: Sequence[float], labels: Sequence[str]) -> None:
    ax.set_xticks(at, labels)
    for label, end in zip(ax.get_xticklabels(), ("left", "right"), strict=True):
        label.set(horizontalalignment=end)


def label_rows(ax: Axes, labels: Sequence[object]) -> None:
    """Name every one of the rows 0, 1, 2 and so on, from the top down."""
    label_ticks(ax, labels, "y", most=len(labels))
    ax.set_ylim(len(labels) - 0.5, -0.5)


def label_parts(ax: Axes, names: Sequence[str], split: int, size: int) -> None:
    """Name the columns of a square matrix before and after `split`, and rule the parts off."""
    ax.tick_params(axis="x", length=0)
    if split == size:
        ax.set_xticks([(size - 1) / 2], names[:1])
        return
    _label_ends(ax, [-0.5, size - 0.5], names)
    ax.axhline(split - 0.5, color=RED, linewidth=1)
    ax.axvline(split - 0.5, color=RED, linewidth=1)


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
            ticker.MaxNLocator(
                6 if direction == "y" else 5,
                steps=[1, 2, 2.5, 5, 10],
                integer=whole,
                min_n_ticks=1 if whole else 2,
            )
        )
    axis.set_major_formatter(ticker.FuncFormatter(_tick_text))


def signed_log_ticks(ax: Axes, *, linear_up_to: float) -> None:
    """An x axis that is linear near zero and logarithmic beyond."""
    from matplotlib.ticker import FuncFormatter

    ax.set_xscale("symlog", linthresh=linear_up_to)
    ax.autoscale_view(scaley=False)
    ax.xaxis.set_major_formatter(FuncFormatter(_tick_text))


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


def colour_bar(ax: Axes, image: Any, label: str, ticks: Sequence[float] | None = None) -> None:
    """The scale of an image, beside its axes."""
    from matplotlib.ticker import FuncFormatter

    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)
    bar.outline.set_visible(False)
    bar.ax.tick_params(color=GREY, labelsize="small")
    if ticks is not None:
        bar.set_ticks(list(ticks))
    bar.formatter = FuncFormatter(_tick_text)
    bar.minorticks_off()


def require_few(n_series: int, what: str) -> None:
    """Refuse more series than there are colours."""
    if not 0 < n_series <= len(SERIES):
        raise InputError(f"A plot can tell 1 to {len(SERIES)} {what} apart; got {n_series}.")


def say_empty(ax: Axes, text: str) -> Axes:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax
