"""Ticks on axes and colour bars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .lettering import as_typed, inches, text_inches
from .style import GREY, RED, Direction

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
