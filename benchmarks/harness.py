"""What benchmarks and studies share: a row of results, a timer, and the docs' tables."""

import re
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from interbank.datasets._utils.files import write_text

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Result:
    """A measurement beside its target. `met` is None where there is no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_seconds(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> float:
    """The least processor time of several runs, after one that warms the caches."""
    work()
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table for the docs."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def results_table(results: Iterable[Result]) -> str:
    """Results as a table for the docs."""
    verdicts = {True: "met", False: "**missed**", None: ""}
    rows = [
        (r.what, r.measured, r.target, verdicts[None if r.met is None else bool(r.met)])
        for r in results
    ]
    return markdown_table(("What", "Measured", "Target", "Verdict"), rows)


def write_section(page: str, name: str, text: str) -> None:
    """Replace the generated section `name` of a docs page, or append it."""
    path = ROOT / "docs" / page
    old = path.read_text(encoding="utf-8")
    section = f"<!-- {name} -->\n{text}\n<!-- /{name} -->"
    new, found = re.subn(f"<!-- {name} -->.*?<!-- /{name} -->", lambda _: section, old, flags=re.S)
    write_text(path, new if found else f"{old}\n{section}\n")
