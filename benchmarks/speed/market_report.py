"""The market report on synthetic books with a crisis, in processor time, its figures included."""

import tempfile
import time
import warnings
from pathlib import Path

import interbank as ib
from benchmarks.harness import Result


def run() -> list[Result]:
    """Time a book of a million trades beside one of a tenth as many."""
    _seconds(20, 100)  # loads the libraries and the kernels
    small, large = _seconds(150, 930), _seconds(150, 9300)
    what = "The report on 150 banks, 120 months and a million trades, over a tenth of the trades"
    measured = f"{large / small:.1f} times the time ({large:.0f} s against {small:.0f} s)"
    return [Result(what, measured, "10", large <= 10 * small)]


def _seconds(n_banks: int, trades_per_month: int) -> float:
    size = {"n_banks": n_banks, "n_months": 120, "trades_per_month": trades_per_month}
    loans = ib.synthetic_loans(**size, crisis=True, seed=1)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        net = ib.read(loans, period="month", keep=["maturity"])
        ib.report(net, Path(folder, "report.html"), workers=1)
        return time.process_time() - start
