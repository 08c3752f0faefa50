"""How long the command line takes to answer, by the wall clock."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from benchmarks.harness import Result, best_seconds


def run() -> list[Result]:
    """Time `--help` from start to exit."""
    command = [Path(sys.executable).with_name("interbank"), "--help"]
    show_help = partial(subprocess.run, command, check=True, capture_output=True)
    seconds = best_seconds(show_help, clock=time.perf_counter)
    return [Result("`interbank --help`", f"{seconds:.2f} s", "at most 0.5 s", seconds <= 0.5)]
