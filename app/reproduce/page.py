"""A paper's verdicts and figures as one HTML page."""

from collections.abc import Sequence

from ...datasets._utils.version import VERSION
from ...datasets.documents.blocks import (
    Block,
    Cell,
    Document,
    Facts,
    Finding,
    Gallery,
    Section,
    Table,
    drawn,
)
from .finding import Topic, tally

TONES = {"reproduced": "good", "not reproduced": "bad"}
HOW_TO_READ = (
    "A claim is reproduced if all its parts hold, and partly if some do. It is not testable if it "
    "needs proprietary data, or if a choice of ours builds the result in. Every figure is drawn "
    "from our own run, and bears the number of its counterpart in the paper."
)


def paper_document(
    method: str, topics: Sequence[Topic], seed: int, warnings: Sequence[str]
) -> Document:
    """`method` is the docstring of the paper's module."""
    title, *paragraphs = method.strip().split("\n\n")
    return Document(
        title=title.rstrip("."),
        subtitle=f"The paper's experiments, rerun by interbank {VERSION} with seed {seed}",
        findings=[Finding("Result.", tally(topics)), Finding("How to read it.", HOW_TO_READ)],
        warnings=warnings,
        sections=[Section("Method", paragraphs), *map(_section, topics)],
    )


def _section(topic: Topic) -> Section:
    blocks: list[Block] = [topic.remark] if topic.remark else []
    rows: list[list[Cell | str]] = [
        [row.claim, row.published, row.ours, Cell(row.verdict, tone=TONES.get(row.verdict, ""))]
        for row in topic.findings
    ]
    if rows:
        blocks.append(Table("", ["Claim", "Published", "Ours", "Verdict"], rows, prose=True))
    for figure in topic.figures:
        panels = [drawn(panel, height=3.2) for panel in figure.panels]
        blocks += [Facts([(figure.name, figure.caption)]), Gallery(panels, wide=len(panels) == 1)]
    return Section(topic.heading, blocks)
