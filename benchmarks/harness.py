"""What benchmarks and studies share: a row of results, a timer, and the docs' tables."""

import re
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from interbank.datasets._utils.files import write_text

ROOT = Path(__file__).resolve().parent.parent
TABLES = ROOT / "docs" / "evidence" / "tables"


@dataclass(frozen=True)
class Result:
    """A measurement beside our target for it. `met` is None where there is no target.

    `nominal` is what theory promises, such as "90%" for the coverage of a 90% interval. The manual
    shows that, and leaves our own targets to the terminal.
    """

    what: str
    measured: str
    target: str = ""
    met: bool | None = None
    nominal: str = ""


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
    """Results beside our targets, for the terminal."""
    verdicts = {True: "met", False: "**missed**", None: ""}
    rows = [
        (r.what, r.measured, r.target, verdicts[None if r.met is None else bool(r.met)])
        for r in results
    ]
    return markdown_table(("What", "Measured", "Target", "Verdict"), rows)


def evidence_table(results: Sequence[Result]) -> str:
    """Results as a table for the manual."""
    columns = 3 if any(result.nominal for result in results) else 2
    rows = [(r.what, r.measured, r.nominal)[:columns] for r in results]
    return markdown_table(("What", "Measured", "Nominal")[:columns], rows)


def write_full_table(name: str, table: pd.DataFrame) -> None:
    """Write `docs/evidence/tables/NAME.csv`, for the rows that a page has no room for."""
    text = table.to_csv(index=False, float_format="%.4g", lineterminator="\n")
    write_text(TABLES / f"{name}.csv", text)


def write_section(name: str, text: str) -> None:
    """Put `text` between the marks `<!-- name -->` and `<!-- /name -->` in the evidence pages."""
    section = f"<!-- {name} -->\n{text}\n<!-- /{name} -->"
    marked = re.compile(f"<!-- {name} -->.*?<!-- /{name} -->", re.S)
    for page in sorted((ROOT / "docs" / "evidence").glob("*.md")):
        if marked.search(old := page.read_text(encoding="utf-8")):
            write_text(page, marked.sub(lambda _: section, old))
            return
    raise LookupError(f"No page of docs/evidence has the marks <!-- {name} --> <!-- /{name} -->.")
