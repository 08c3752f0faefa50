"""`make reproduce`: run the papers' experiments and our studies, and write the evidence pages.

    python -m benchmarks.reproduce [NAME ...]

A name is a model or a module of `studies`. The module's docstring is the heading and the method of
its section. A study's `run()` gives a list of results, or of results and ready Markdown tables.
"""

import importlib
import inspect
import pkgutil
import sys
from types import ModuleType

import pandas as pd

from benchmarks import studies
from benchmarks.harness import (
    TABLES,
    Result,
    evidence_table,
    markdown_table,
    results_table,
    write_full_table,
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
        if tables := _paper(name, module) if name in papers else _study(module):
            write_section(name, "\n\n".join([f"## {title.rstrip('.')}\n{method}", *tables]))
        if name in papers:
            write_section("tally", tally())


def _paper(name: str, module: ModuleType) -> list[str]:
    rows = [
        (topic.heading, row.verdict, row.claim, row.published, row.ours)
        for topic in module.reproduce(quick=False, seed=1)
        for row in topic.findings
    ]
    table = pd.DataFrame(rows, columns=["topic", "verdict", "claim", "published", "ours"])
    print(table.to_string(), end="\n\n", flush=True)
    write_full_table(f"papers/{name}", table)
    return [f"Every claim and our result is in [{name}.csv](tables/papers/{name}.csv)."]


def tally() -> str:
    """The verdicts of each paper, counted from its table, since papers are rerun one at a time."""
    rows = []
    for name in published_models():
        verdicts = pd.read_csv(TABLES / "papers" / f"{name}.csv")["verdict"].tolist()
        rows.append([f"`{name}`", *(str(verdicts.count(verdict)) for verdict in VERDICTS)])
    return markdown_table(["Model", *map(str.capitalize, VERDICTS)], rows)


def _study(module: ModuleType) -> list[str]:
    """A study that lacks its data gives nothing, and its section stays as it is."""
    parts = list(module.run())
    tables = [part for part in parts if isinstance(part, str)]
    results = [part for part in parts if isinstance(part, Result)]
    print(*tables, results_table(results) if parts else "Skipped.", sep="\n\n", flush=True)
    return [*tables, evidence_table(results)] if results else tables


if __name__ == "__main__":
    main(sys.argv[1:])
