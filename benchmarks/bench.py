"""`make bench`: time us beside each peer and write the tables in docs/evidence/tables/speed.

    python -m benchmarks.bench [NAME ...]

A name is a module of `speed`, whose docstring is its method.
"""

import importlib
import os
import pkgutil
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import speed
from benchmarks.harness import results_table, write_full_table


def hardware() -> str:
    """The machine and the versions that matter to the timings."""
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))
    return (
        f"{found[1] if found else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}"
    )


def main(names: list[str]) -> None:
    """Run the named benchmarks, or all. One that lacks its data leaves its table as it is."""
    for name in names or [module.name for module in pkgutil.iter_modules(speed.__path__)]:
        module = importlib.import_module(f"{speed.__name__}.{name}")
        with threadpool_limits(1):
            results = module.run()
        print(f"## {name}", results_table(results), sep="\n\n", end="\n\n", flush=True)
        if results:
            rows = [(result.what, result.measured, hardware()) for result in results]
            table = pd.DataFrame(rows, columns=["what", "measured", "machine"])
            write_full_table(f"speed/{name}", table)


if __name__ == "__main__":
    main(sys.argv[1:])
