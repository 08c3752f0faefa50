"""`make reproduce`: run the papers' experiments and our studies, and write the evidence pages.

    python -m benchmarks.reproduce [NAME ...]

A name is a model or a module of `studies`. The module's docstring is the heading and the method of
its section. A study's `run()` gives a list of results, or of results and ready Markdown tables.
"""

import importlib
import inspect
import pkgutil
import re
import sys
import textwrap
from types import ModuleType

from benchmarks import studies
from benchmarks.harness import (
    ROOT,
    Result,
    evidence_table,
    markdown_table,
    results_table,
    write_section,
)
from interbank.app.reproduce.finding import VERDICTS
from interbank.inference.declaration import declaration_of, published_models


def main(names: list[str]) -> None:
    """Run the named parts, or all."""
    papers = {name: declaration_of(name).experiments for name in published_models()}
    for name in names or [*papers, *(m.name for m in pkgutil.iter_modules(studies.__path__))]:
        module = importlib.import_module(papers.get(name, f"{studies.__name__}.{name}"))
        title, _, method = (inspect.getdoc(module) or name).partition("\n")
        print(f"## {title}\n", flush=True)
        if tables := _paper(module) if name in papers else _study(module):
            write_section(name, "\n\n".join([f"## {title.rstrip('.')}\n{method}", *tables]))
        if name in papers:
            write_section("tally", tally())


def _paper(module: ModuleType) -> list[str]:
    blocks = []
    for topic in module.reproduce(quick=False, seed=1):
        rows = [(row.verdict, row.claim, row.published, row.ours) for row in topic.findings]
        table = markdown_table(("Verdict", "Claim", "Published", "Ours"), rows)
        blocks += filter(None, [f"### {topic.heading}", textwrap.fill(topic.remark, 100), table])
    print(*blocks, sep="\n\n", end="\n\n", flush=True)
    return blocks


def tally() -> str:
    """The verdicts of each paper, counted from the page, since papers are rerun one at a time."""
    page, rows = (ROOT / "docs" / "evidence" / "papers.md").read_text(encoding="utf-8"), []
    for name in sorted(published_models(), key=lambda name: page.index(f"<!-- {name} -->")):
        section = page.partition(f"<!-- {name} -->\n## ")[2].partition(f"<!-- /{name} -->")[0]
        title = section.partition("\n")[0]
        anchor = re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
        counts = [str(section.count(f"\n| {verdict} |")) for verdict in VERDICTS]
        rows.append([f"[{title}](#{anchor})", *counts])
    return markdown_table(["Paper", *map(str.capitalize, VERDICTS)], rows)


def _study(module: ModuleType) -> list[str]:
    """A study that lacks its data gives nothing, and its section stays as it is."""
    parts = list(module.run())
    tables = [part for part in parts if isinstance(part, str)]
    results = [part for part in parts if isinstance(part, Result)]
    print(*tables, results_table(results) if parts else "Skipped.", sep="\n\n", flush=True)
    return [*tables, evidence_table(results)] if results else tables


if __name__ == "__main__":
    main(sys.argv[1:])
