"""A document as plain text, for `print` and the terminal."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from .._utils.notices import by_level
from .._utils.words import UNDEFINED
from .blocks import Block, Bullets, Cell, Document, Facts, Finding, Gallery, Table

NUMBER = re.compile(rf"\(?[-+]?[\d.,]+(e[-+]?\d+)?[%)]?|-?inf|{UNDEFINED}|")


def as_text(document: Document, *, width: int | None = None) -> str:
    """All but the figures and the sections for pages. Paragraphs are wrapped at `width`."""
    notices = by_level(document.warnings)
    blocks: list[Block] = [". ".join(filter(None, [document.title, document.subtitle])) + "."]
    blocks += [notice for notice in notices if notice.level == "headline"]
    blocks += document.findings
    for section in document.sections:
        if not section.page_only:
            blocks += section.blocks
    for notice in notices:
        if notice.level != "headline":
            blocks.append(f"{notice.level.capitalize()}: {notice}")
    return "\n\n".join(part for block in blocks for part in _parts(block, width) if part)


def _parts(block: Block, width: int | None) -> Iterator[str]:
    match block:
        case str():
            yield wrapped(block, width)
        case Finding():
            yield wrapped(f"{block.lead} {block.text}".strip(), width)
        case Bullets():
            yield "\n".join(wrapped(f"- {line}", width) for line in block.lines)
        case Facts():
            yield "\n".join(wrapped(f"{name}: {value}", width) for name, value in block.pairs)
        case Table():
            yield "\n".join(filter(None, [wrapped(block.caption, width), aligned(block)]))
            yield wrapped(block.note, width)
        case Gallery():
            pass


def aligned(table: Table) -> str:
    """Columns of numbers to the right and others to the left. Details of the names come last."""
    rows = [[Cell(cell) if isinstance(cell, str) else cell for cell in row] for row in table.rows]
    columns = [
        [name, *(row[k].text if k == 0 else _with_detail(row[k]) for row in rows)]
        for k, name in enumerate(table.columns)
    ]
    if any(row[0].detail for row in rows):
        columns.append(["", *(row[0].detail for row in rows)])
    padded = [_padded([printable(" ".join(cell.split("\n"))) for cell in c]) for c in columns]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _with_detail(cell: Cell) -> str:
    return f"{cell.text} ({cell.detail})" if cell.detail else cell.text


def _padded(cells: Sequence[str]) -> list[str]:
    pad = str.rjust if all(map(NUMBER.fullmatch, cells[1:])) else str.ljust
    width = max(map(len, cells))
    return [pad(cell, width) for cell in cells]


def wrapped(text: str, width: int | None) -> str:
    """Broken between words at `width`. Without one a paragraph stays a line, to be searched."""
    lines = printable(text).split("\n")
    if width is not None:
        wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        lines = [wrapper.fill(line) for line in lines]
    return "\n".join(lines)


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(
        ascii(c)[1:-1] if (c < " " or "\x7f" <= c <= "\x9f") and c != "\n" else c for c in text
    )
