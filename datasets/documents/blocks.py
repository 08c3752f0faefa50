"""The blocks of a document. They hold plain text, which each renderer escapes in its own way."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._utils.words import shown

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 30
SMALLEST_P = 0.0001  # no approximation is good enough to tell smaller ones apart


@dataclass(frozen=True)
class Cell:
    """Text in a table, with a smaller line under it. `tone` is "good", "bad" or empty."""

    text: str
    detail: str = ""
    tone: str = ""


@dataclass(frozen=True)
class Table:
    """Rows that are named by their first cell. `prose` is for cells that hold sentences."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    note: str = ""
    prose: bool = False

    @classmethod
    def of(
        cls, frame: pd.DataFrame, caption: str = "", note: str = "", most: int = MOST_ROWS
    ) -> Table:
        """The first `most` rows of a DataFrame, led by its index if that has a name."""
        if any(name is not None for name in frame.index.names):
            frame = frame.reset_index()
        if len(frame) > most:
            note = f"{note} These are the first {most:,} of {len(frame):,} rows.".lstrip()
        rows = [list(map(cell_text, row)) for row in frame.head(most).itertuples(index=False)]
        return cls(caption, [str(name) for name in frame.columns], rows, note)


@dataclass(frozen=True)
class Figure:
    """A picture that is drawn only where it can be shown, with words on how to read it.

    `plot` takes `data`, `ax=` and `options`, and returns the axes. The layers below `app` name one
    of ours by its place in `app/plots`, as in "forest.forest".
    """

    plot: Callable[..., Any] | str
    data: Sequence[Any] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    caption: str = ""
    height: float = 3.0


def drawn(
    plot: Callable[..., Any] | str,
    *data: Any,
    caption: str = "",
    height: float = 3.0,
    **options: Any,
) -> Figure:
    """The figure of `plot(*data, **options)`. Its height is in inches, at a width of 3.9."""
    return Figure(plot, data, options, caption, height)


@dataclass(frozen=True)
class Gallery:
    """Figures side by side as far as the page allows, or `wide` and one under another."""

    figures: Sequence[Figure]
    wide: bool = False


@dataclass(frozen=True)
class Facts:
    """Names and their values."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Bullets:
    """A list."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Finding:
    """A plain sentence or two with its number, after a few words in bold, and its figure."""

    lead: str
    text: str
    figure: Figure | None = None


Block = str | Finding | Table | Gallery | Facts | Bullets
"""A string is a paragraph. So is a finding within a section, where its figure is not drawn."""


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. One that is `page_only` is too long for a terminal."""

    heading: str
    blocks: Sequence[Block]
    page_only: bool = False


@dataclass(frozen=True, repr=False)
class Document:
    """A result in words. It opens with its findings, the most important first.

    Of the `warnings`, headlines stand before the findings, remarks at the end, and the rest
    directly after the findings.
    """

    title: str
    subtitle: str = ""
    findings: Sequence[Finding] = ()
    sections: Sequence[Section] = ()
    warnings: Sequence[str] = ()


def cell_text(value: Any) -> str:
    """A value as a reader should see it in a table."""
    if value is None:
        return ""
    return shown(value, 4) if isinstance(value, float) else str(value)


def p_text(p_value: float) -> str:
    """Such as "p = 0.03", or nothing where there was no test."""
    if math.isnan(p_value):
        return ""
    return f"p < {SMALLEST_P:g}" if p_value < SMALLEST_P else f"p = {shown(p_value, 2)}"
