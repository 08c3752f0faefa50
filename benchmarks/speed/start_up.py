"""How long the command line takes to answer, beside Python's import of pandas."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from benchmarks.harness import Result, best_seconds


def run() -> list[Result]:
    """Time both from start to exit, by the wall clock."""
    commands = (
        [Path(sys.executable).with_name("interbank"), "--help"],
        [sys.executable, "-c", "import pandas"],
    )
    ours, pandas = (
        best_seconds(
            partial(subprocess.run, command, check=True, capture_output=True),
            clock=time.perf_counter,
        )
        for command in commands
    )
    measured = f"{ours / pandas:.2f} ({ours:.2f} s against {pandas:.2f} s)"
    return [Result("`interbank --help`, over importing pandas", measured, "1", ours <= pandas)]
