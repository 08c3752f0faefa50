"""Plots that may be drawn again on the same axes, each time in a new colour and under a name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

MARK = "interbank-series-"


def earlier(ax: Axes) -> list[Line2D]:
    """The lines that were enrolled on these axes."""
    return [line for line in ax.lines if (line.get_gid() or "").startswith(MARK)]


def next_look(ax: Axes) -> tuple[str, str]:
    """A colour and a marker that no enrolled line has."""
    style.require_few(len(earlier(ax)) + 1, "curves")
    return style.SERIES[len(earlier(ax))]


def enrol(ax: Axes, line: Line2D, label: str | None, noun: str) -> dict[Any, Any]:
    """Name the line, and return a key to all so far. A lone line without a label needs none."""
    key = {other.get_label(): other for other in earlier(ax)}
    name = f"{noun} {len(key) + 1}" if label is None else str(label)
    line.set(gid=f"{MARK}{len(key)}", label=f"{name} ({len(key) + 1})" if name in key else name)
    return {**key, line.get_label(): line} if key or label is not None else {}
