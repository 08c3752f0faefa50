"""`make reproduce`: run the papers' experiments and our studies, and write the evidence pages.

    python -m benchmarks.reproduce [NAME ...]

A name is a model or a module of `studies`. The module's docstring is the heading and the method of
its section. A study's `run()` gives a list of results, or of results and ready Markdown tables.
"""

import importlib
import inspect
import pkgutil
import sys
from dataclasses import astuple
from types import ModuleType

from benchmarks import studies
from benchmarks.harness import Result, evidence_table, markdown_table, results_table, write_section
from interbank.inference.declaration import declaration_of
from interbank.simulators.registry import SHIPPED


def main(names: list[str]) -> None:
    """Run the named parts, or all."""
    papers = {name: module for name in SHIPPED if (module := declaration_of(name).experiments)}
    for name in names or [*papers, *(m.name for m in pkgutil.iter_modules(studies.__path__))]:
        module = importlib.import_module(papers.get(name, f"{studies.__name__}.{name}"))
        title, _, method = (inspect.getdoc(module) or name).partition("\n")
        print(f"## {title}\n", flush=True)
        if tables := _paper(module) if name in papers else _study(module):
            write_section(name, "\n\n".join([f"## {title.rstrip('.')}\n{method}", *tables]))


def _paper(module: ModuleType) -> list[str]:
    rows = [astuple(finding) for finding in module.reproduce(quick=False, seed=1)]
    table = markdown_table(("Claim", "Published", "Ours", "Verdict"), rows)
    print(table, end="\n\n", flush=True)
    return [table]


def _study(module: ModuleType) -> list[str]:
    """A study that lacks its data gives nothing, and its section stays as it is."""
    parts = list(module.run())
    tables = [part for part in parts if isinstance(part, str)]
    results = [part for part in parts if isinstance(part, Result)]
    print(*tables, results_table(results) if parts else "Skipped.", sep="\n\n", flush=True)
    return [*tables, evidence_table(results)] if results else tables


if __name__ == "__main__":
    main(sys.argv[1:])
