"""Loading 10 million trades from CSV, beside pyarrow's own parse of the same file."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

import interbank as ib
from benchmarks.harness import Result, best_seconds

N_TRADES = 10_000_000
N_BANKS = 200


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


def peak_bytes() -> int:
    """This process's largest resident size."""
    # On Linux, getrusage would report the parent's peak.
    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(path: Path) -> tuple[float, float, float, bool]:
    """In a fresh process: our seconds, pyarrow's, our peak in GB, and whether the two agree."""
    read = ib.read
    start = time.process_time()
    net = read(path, period="month")
    ours, peak = time.process_time() - start, peak_bytes() / 1e9
    latest = {}
    one_thread = pyarrow.csv.ReadOptions(use_threads=False)
    peer = best_seconds(lambda: latest.update(table=pyarrow.csv.read_csv(path, one_thread)), 1)
    seconds, amount = (latest["table"][name].to_numpy() for name in ("time", "amount"))
    first_month = np.flatnonzero(seconds < np.datetime64("2010-02"))
    in_order = first_month[np.argsort(seconds[first_month], kind="stable")]
    agree = (
        (net.n_trades, net.n_periods) == (N_TRADES, 36)
        and np.array_equal(net.amount[: net.offsets[1]], amount[in_order])
        and np.isclose(net.amount.sum(), amount.sum(), rtol=1e-12)
    )
    return ours, peer, peak, bool(agree)


def results_for(path: Path, what: str) -> list[Result]:
    """Time and memory for one file."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        ours, peer, peak, agree = process.submit(measure, path).result()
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
            results += results_for(path, what)
    return results
