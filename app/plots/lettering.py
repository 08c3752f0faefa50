"""Titles, axis labels and keys: users' text as typed, fitted to the room that there is."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


KEY: dict[str, Any] = {
    **{"frameon": False, "fontsize": "small"},
    **{"borderaxespad": 0.2, "columnspacing": 1.0, "handlelength": 1.6},
}
LONGEST_LABEL = 24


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
    colour_bar = 0.6 if ax.child_axes else 0
    ax.set_xlabel(_wrapped(x, width - colour_bar, size))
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
