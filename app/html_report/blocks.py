"""The pieces of a report. They hold plain text, which the template escapes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...datasets._utils.words import UNDEFINED as UNDEFINED
from ...datasets._utils.words import shown as shown
from ...datasets._utils.words import told_apart as told_apart

MOST_ROWS = 30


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


@dataclass(frozen=True)
class Figure:
    """A picture as SVG markup, with words on how to read it."""

    svg: str
    caption: str = ""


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


Block = str | Table | Gallery | Facts | Bullets
"""A string is a paragraph."""


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it."""

    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """A whole report. It opens with `result`, the warnings and `findings`, in that order.

    Each of those sentences follows a word or two in bold.
    """

    title: str
    subtitle: str
    result: Sequence[tuple[str, str]]
    warnings: Sequence[str]
    sections: Sequence[Section]
    findings: Sequence[tuple[str, str]] = ()


def p_text(p_value: float) -> str:
    """Such as "p = 0.03", or nothing where there was no test."""
    return "" if math.isnan(p_value) else f"p = {shown(p_value, 2)}"


def about_model(name: str, description: str) -> str:
    """A sentence or two on a model, also for one that came with no words."""
    return description or f"{name} is a model defined or named by the author of this report."
