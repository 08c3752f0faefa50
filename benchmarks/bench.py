"""`make bench`: time us beside each peer and write the table of docs/evidence/speed.md.

    python -m benchmarks.bench [NAME ...]

With names, which are modules of `speed`, the results are only printed.
"""

import importlib
import os
import pkgutil
import platform
import re
import sys
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import speed
from benchmarks.harness import Result, evidence_table, results_table, write_section


def hardware() -> str:
    """The machine and the versions that matter to the timings."""
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))
    return (
        f"Measured on {found[1] if found else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}."
    )


def labelled(name: str, results: list[Result]) -> list[Result]:
    """Each row with its benchmark's name in front, since all share one table."""
    return [replace(result, what=f"`{name}`: {result.what}") for result in results]


def main(names: list[str]) -> None:
    """Run the named benchmarks, or all."""
    results = []
    for name in names or [module.name for module in pkgutil.iter_modules(speed.__path__)]:
        module = importlib.import_module(f"{speed.__name__}.{name}")
        with threadpool_limits(1):
            measured = labelled(name, module.run())
        print(results_table(measured), end="\n\n", flush=True)
        results += measured
    if not names:
        write_section("speed", f"{hardware()}\n\n{evidence_table(results)}")


if __name__ == "__main__":
    main(sys.argv[1:])
