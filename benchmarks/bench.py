"""`make bench`: time us beside each peer and write the tables of docs/evidence/speed.md.

    python -m benchmarks.bench [NAME ...]

A name is a module of `speed`, whose docstring is the method of its section.
"""

import importlib
import inspect
import os
import pkgutil
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import speed
from benchmarks.harness import evidence_table, results_table, write_section


def hardware() -> str:
    """The machine and the versions that matter to the timings."""
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))
    return (
        f"Measured on {found[1] if found else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}."
    )


def main(names: list[str]) -> None:
    """Run the named benchmarks, or all. One that lacks its data leaves its section as it is."""
    for name in names or [module.name for module in pkgutil.iter_modules(speed.__path__)]:
        module = importlib.import_module(f"{speed.__name__}.{name}")
        with threadpool_limits(1):
            results = module.run()
        print(f"## {name}", results_table(results), sep="\n\n", end="\n\n", flush=True)
        if results:
            method = f"### `{name}`\n\n{inspect.getdoc(module)}"
            write_section(f"speed-{name}", f"{method}\n\n{evidence_table(results)}")
            write_section("hardware", hardware())


if __name__ == "__main__":
    main(sys.argv[1:])
