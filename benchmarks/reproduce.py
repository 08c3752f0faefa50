"""`make reproduce`: run the papers' experiments and our studies, and write their docs pages.

    python -m benchmarks.reproduce [NAME ...]

A name is a model (for docs/reproduced.md) or a module of `studies` (for docs/studies.md). The
module's docstring is its heading and method.
"""

import importlib
import inspect
import pkgutil
import sys
from dataclasses import astuple

from benchmarks import studies
from benchmarks.harness import markdown_table, results_table, write_section
from interbank.simulators.registry import SHIPPED


def main(names: list[str]) -> None:
    """Run the named parts, or all."""
    for name in names or [*SHIPPED, *(m.name for m in pkgutil.iter_modules(studies.__path__))]:
        if name in SHIPPED:
            module, page = (
                importlib.import_module(f"interbank.app.reproduce.{name}"),
                "reproduced.md",
            )
            rows = [astuple(finding) for finding in module.reproduce(quick=False, seed=1)]
            table = markdown_table(("Claim", "Published", "Ours", "Verdict"), rows)
        else:
            module, page = importlib.import_module(f"{studies.__name__}.{name}"), "studies.md"
            table = results_table(module.run())
        title, _, method = (inspect.getdoc(module) or name).partition("\n")
        text = f"## {title.rstrip('.')}\n{method}\n\n{table}"
        print(text, end="\n\n", flush=True)
        write_section(page, name, text)


if __name__ == "__main__":
    main(sys.argv[1:])
