"""The cost of the statistics: beside a simulation, on a large market, and on a small file."""

import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, best_seconds
from interbank.inference.models.memory.declaration import MEMORY
from interbank.validation.goodness.summaries import Summaries
from interbank.validation.statistics.registry import resolve

N_BANKS, N_TRADES, N_PERIODS = 50_000, 5_000_000, 10
IMPORTS = "import numba, pandas"
# On Linux a child's ru_maxrss starts from its parent's, so the peak is read from /proc.
COMMAND = """
import atexit, pathlib, resource, sys
from interbank.app.cli.main import main

@atexit.register
def print_peak_bytes(status=pathlib.Path("/proc/self/status")):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if status.exists():
        peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    print(peak, file=sys.stderr)

main()
"""


def summaries_against_simulation() -> Result:
    """The memory model's default summaries, from the rows, on a market the size of e-MID."""
    model = ib.MemoryModel(w=1.0, trades_per_period=25_000)
    net = model.simulate(n_banks=150, n_periods=44, seed=1)
    summaries = Summaries.of(net, resolve(MEMORY.summaries(model, net, ["w"])))
    copies = [replace(net) for _ in range(6)]
    summarising = best_seconds(lambda: summaries(copies.pop())) / net.n_trades
    simulating = best_seconds(lambda: model.simulate(like=net, seed=2)) / net.n_trades
    return Result(
        "Summaries of 150 banks, 44 periods and 1.1 million trades, with sides",
        f"{1e9 * summarising:.0f} ns a trade, against {1e9 * simulating:.0f} to simulate",
        "less than the simulation",
        summarising < simulating,
    )


def write_market(path: Path, n_banks: int, n_trades: int) -> None:
    """Synthetic trades between banks of log-normal size, a fifth of them with a favourite."""
    rng = np.random.default_rng(1)
    size = rng.lognormal(size=n_banks)
    activity = np.repeat(np.arange(n_banks), rng.multinomial(n_trades, size / size.sum()))
    lender, borrower = rng.permutation(activity), rng.permutation(activity)
    borrower = np.where(rng.random(n_trades) < 0.2, (lender + 1) % n_banks, borrower)
    period = 2000 + np.arange(n_trades) * N_PERIODS // n_trades
    amount = rng.integers(1, 1000, n_trades)
    table = {"period": period, "lender": lender, "borrower": borrower, "amount": amount}
    pd.DataFrame(table).to_csv(path, index=False)


def run_command(name: str, path: Path) -> tuple[float, float]:
    """The processor seconds and the peak gigabytes of a command, from start to exit."""
    arguments = [sys.executable, "-c", COMMAND, name, str(path), "--format", "csv"]
    seconds, printed = _measured(arguments)
    return seconds, int(printed.split()[-1]) / 1e9


def _measured(arguments: list[str]) -> tuple[float, str]:
    """The processor seconds of a process, and its standard error."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    process = subprocess.run(arguments, check=True, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, process.stderr


def at_scale(name: str, tenth: Path, whole: Path) -> Result:
    """A command on the large market, and on a tenth of its trades."""
    run_command(name, tenth)  # warms the caches
    small, large = np.array([run_command(name, path) for path in (tenth, whole)])
    growth = large / small
    return Result(
        f"`interbank {name}` on {N_BANKS:,} banks and {N_TRADES:,} trades in a CSV file",
        f"{large[0]:.1f} s and {large[1]:.2f} GB: {growth[0]:.1f} and {growth[1]:.1f} times "
        "those of a tenth of the trades",
        "under 4 GB; at most 12 times",
        large[1] < 4 and growth.max() <= 12,
    )


def run() -> list[Result]:
    """Measure them all."""
    with tempfile.TemporaryDirectory() as folder:
        small, tenth, whole = (Path(folder, f"{name}.csv") for name in ("small", "tenth", "whole"))
        write_market(small, 50, 5_000)
        write_market(tenth, N_BANKS, N_TRADES // 10)
        write_market(whole, N_BANKS, N_TRADES)
        seconds = min(run_command("describe", small)[0] for _ in range(3))
        bare = min(_measured([sys.executable, "-c", IMPORTS])[0] for _ in range(3))
        return [
            summaries_against_simulation(),
            *(at_scale(name, tenth, whole) for name in ("describe", "links")),
            Result(
                "`interbank describe` on 5,000 trades, start to exit",
                f"{seconds:.2f} s: {seconds / bare:.1f} times importing pandas and numba",
                "at most 3 times",
                seconds <= 3 * bare,
            ),
        ]
