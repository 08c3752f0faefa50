"""The pricing model against pyfixest's `feols`, on synthetic loans among 150 banks in 120 months.

We start from the network, and compute the terms, the effects and all three errors. pyfixest is
given the finished table with its effects coded, and computes its plain errors. Memory is the peak
of a process that builds ten million loans and fits them.
"""

import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np

import interbank as ib
from benchmarks.harness import Result, best_seconds

TERMS = ["borrower_preference", "lender_preference", "log_amount"]
FORMULA = f"points ~ {' + '.join(TERMS)} | day + lender_period + borrower_period"
TEN_MILLION = """
import pathlib, time
import interbank as ib
from benchmarks.speed.pricing import book
net = book(93_000)
start = time.process_time()
ib.fit("pricing", net, progress=False)
status = pathlib.Path("/proc/self/status").read_text()
print(net.n_trades, time.process_time() - start, status.split("VmHWM:")[1].split()[0])
"""


def book(trades_per_month: int) -> ib.TemporalNetwork:
    """Synthetic loans with a discount."""
    sizes = {"n_banks": 150, "n_months": 120, "trades_per_month": trades_per_month}
    loans = ib.synthetic_loans(discount=30, seed=1, **sizes)
    return ib.read(loans, period="month", keep=["maturity"])


def run() -> list[Result]:
    """Time, agreement and memory."""
    import pyfixest

    warnings.simplefilter("ignore")
    net = book(9_300)
    loans = ib.preference_indices(net).dropna(subset=TERMS[0])
    table = loans[TERMS[:2]].assign(
        points=100 * loans["rate"],
        log_amount=np.log(loans["amount"]),
        day=loans.groupby([loans["time"].dt.normalize(), "maturity"]).ngroup(),
        lender_period=loans.groupby(["lender", "period"]).ngroup(),
        borrower_period=loans.groupby(["borrower", "period"]).ngroup(),
    )
    ours = best_seconds(lambda: ib.fit("pricing", replace(net), progress=False), 3)
    theirs = best_seconds(lambda: pyfixest.feols(FORMULA, table, vcov="iid"), 3)
    peer = pyfixest.feols(FORMULA, table, vcov="iid", fixef_tol=1e-10).coef()
    gap = (ib.fit("pricing", net, progress=False).draws.median() - peer).abs().max()
    printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", TEN_MILLION])
    n_loans, seconds, kilobytes = map(float, printed.split())
    return [
        Result(
            f"Pricing, {net.n_trades:,} loans, against pyfixest",
            f"{ours:.2f} against {theirs:.2f} s: {theirs / ours:.1f} times as fast",
            "no slower",
            ours <= theirs,
        ),
        Result("Largest difference in a coefficient", f"{gap:.0e}", "under 1e-6", gap < 1e-6),
        Result(
            f"Pricing, {n_loans:,.0f} loans",
            f"{1024e-9 * kilobytes:.1f} GB, and {seconds / ours:.1f} times the time",
            "under 4 GB",
            1024 * kilobytes < 4e9,
        ),
    ]
