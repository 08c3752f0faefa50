"""What rerunning a paper gives: its claims beside our results, and our version of its figures.

A paper's module has a docstring, which is its title and method, and a function `reproduce`, which
returns a list of topics. The terminal, the HTML page and the manual all show that list.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from ...datasets._utils.words import listing

Verdict = Literal["reproduced", "partly", "not reproduced", "not testable"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
Panel = Callable[..., Any]
"""Draws on the axes that it is given as `ax`, and returns them."""


@dataclass(frozen=True)
class Finding:
    """One of the paper's claims or numbers, beside ours.

    The verdict is computed from the run. It is "not testable" where the claim needs data that we
    lack, or where a choice of ours builds the result in.
    """

    claim: str
    published: str
    ours: str
    verdict: Verdict


@dataclass(frozen=True)
class Exhibit:
    """Our version of a figure, under the paper's number for it."""

    name: str
    caption: str
    panels: Sequence[Panel]


@dataclass(frozen=True)
class Topic:
    """Findings that belong together, with their figures.

    `figures` is a generator, so that only a run that writes a page pays for them. `remark` holds
    what is no claim of the paper's, and so stays out of the tally.
    """

    heading: str
    findings: Sequence[Finding] = ()
    figures: Iterable[Exhibit] = ()
    remark: str = ""


def verdict(*conditions: object) -> Verdict:
    """Reproduced if every part of the claim holds, partly if some do."""
    if all(conditions):
        return "reproduced"
    return "partly" if any(conditions) else "not reproduced"


def findings_of(topics: Iterable[Topic]) -> list[Finding]:
    """All the findings, in order."""
    return [finding for topic in topics for finding in topic.findings]


def tally(topics: Iterable[Topic]) -> str:
    """A sentence that counts the verdicts."""
    counts = Counter(finding.verdict for finding in findings_of(topics))
    words = {"partly": "partly reproduced"}
    parts = (
        f"{counts[name]} {'is' if counts[name] == 1 else 'are'} {words.get(name, name)}"
        for name in VERDICTS
        if counts[name]
    )
    return f"Of the {counts.total()} claims and numbers checked, {listing(parts)}."
