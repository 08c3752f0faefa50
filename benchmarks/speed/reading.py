"""Loading 10 million trades from CSV, beside pyarrow's own parse of the same file."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import interbank as ib
from benchmarks.harness import Result, best_seconds

N_TRADES = 10_000_000
N_BANKS = 200
# The peak that getrusage reports is inherited from the parent, but Linux's VmHWM starts afresh.
PEAK_MEMORY = """
import pathlib, re, resource, sys, interbank
interbank.read(sys.argv[1], period="month")
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def synthetic_trades(*, in_time_order: bool) -> pa.Table:
    """Three years of timestamped trades with amounts."""
    rng = np.random.default_rng(1)
    labels = pa.array([f"IT{k:04}" for k in range(N_BANKS)])
    lender = rng.integers(N_BANKS, size=N_TRADES)
    seconds = rng.integers(1_262_304_000, 1_356_998_400, N_TRADES)
    return pa.table(
        {
            "time": (np.sort(seconds) if in_time_order else seconds).astype("M8[s]"),
            "lender": labels.take(lender),
            "borrower": labels.take((lender + rng.integers(1, N_BANKS, N_TRADES)) % N_BANKS),
            "amount": rng.integers(1, 100_000, N_TRADES) / 100,
        }
    )


def measure(path: Path, what: str) -> list[Result]:
    """Time and memory for one file."""
    latest = {}
    one_thread = pyarrow.csv.ReadOptions(use_threads=False)
    peer = best_seconds(lambda: latest.update(table=pyarrow.csv.read_csv(path, one_thread)), 1)
    ours = best_seconds(lambda: latest.update(net=ib.read(path, period="month")), 1)
    table, net = latest["table"], latest["net"]
    by_time = pc.sort_indices(table["time"])
    agree = net.n_periods == 36 and np.array_equal(net.amount, table["amount"].take(by_time))
    child = [sys.executable, "-c", PEAK_MEMORY, str(path)]
    peak = int(subprocess.run(child, capture_output=True, check=True).stdout) / 1e9
    return [
        Result(
            f"Read 10 million rows of CSV, {what}",
            f"{ours:.2f} s, {ours / peer:.2f} times pyarrow's {peer:.2f} s"
            + ("" if agree else "; the answers differ"),
            "at most 3 times",
            agree and ours <= 3 * peer,
        ),
        Result(f"Peak memory of that process, {what}", f"{peak:.2f} GB", "under 2 GB", peak < 2),
    ]


def run() -> list[Result]:
    """Processor time over all threads, with the rows in time order and shuffled."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trades.csv"
        for what, in_time_order in (("in time order", True), ("shuffled", False)):
            unquoted = pyarrow.csv.WriteOptions(quoting_style="none")
            pyarrow.csv.write_csv(synthetic_trades(in_time_order=in_time_order), path, unquoted)
            results += measure(path, what)
    return results
