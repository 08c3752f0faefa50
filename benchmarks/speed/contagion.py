"""Stress tests.

Each time is set beside that of a smaller job in the same run, on synthetic markets whose claims
are half of capital in the mean. Memory is the peak of what NumPy allocates, as `tracemalloc` sees
it, with the network itself.
"""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from typer.testing import CliRunner

import interbank as ib
from benchmarks.harness import Result, best_seconds
from interbank.app.cli.main import app


def run() -> list[Result]:
    """Time whole calls, the checks of the input and the table included."""
    return [_scaling(), _single_failures(), _periods()]


def _market(n_banks: int, n_links: int) -> tuple[ib.TemporalNetwork, pd.Series]:
    rng = np.random.default_rng(1)
    lender, other = np.divmod(rng.choice(n_banks * (n_banks - 1), n_links, False), n_banks - 1)
    amount = rng.lognormal(0, 1, n_links)
    net = ib.TemporalNetwork.from_codes(
        np.zeros(n_links, int),
        lender,
        other + (other >= lender),
        banks=n_banks,
        periods=1,
        amount=amount,
    )
    return net, pd.Series(amount.sum() / n_banks * 2 * rng.uniform(0.2, 1.8, n_banks))


def _scaling() -> Result:
    (few, small), (many, large) = _scenario(5000, 500_000), _scenario(50_000, 5_000_000)
    return Result(
        "One DebtRank scenario, 50,000 banks and 5 million links against a tenth of each",
        f"{many / few:.1f} times the time ({many:.2f} s), {large / small:.1f} times the memory",
        "at most 14",
        max(many / few, large / small) <= 14,
    )


def _single_failures() -> Result:
    net, capital = _market(1000, 10_000)
    one = best_seconds(lambda: ib.stress(net, capital, fail=0, workers=1))
    every = best_seconds(lambda: ib.systemic_importance(net, capital, workers=1), 3)
    return Result(
        "DebtRank of all 1,000 banks, with 10,000 links, against one scenario",
        f"{every / one:.0f} times the time ({every:.2f} s)",
        "at most 100",
        every / one <= 100,
    )


def _periods() -> Result:
    rng, seconds = np.random.default_rng(1), []
    rows = pd.MultiIndex.from_product([range(2001, 2021), range(100)], names=["year", "bank"])
    columns = ["interbank_assets", "interbank_liabilities", "capital"]
    sheets = pd.DataFrame(rng.lognormal([0, 0, 2], 0.5, (len(rows), 3)), rows, columns)
    with tempfile.TemporaryDirectory() as folder:
        for table in (sheets.loc[[2020]], sheets):
            table.to_csv(path := Path(folder, "banks.csv"))
            line = ["stress", str(path), "--density", "0.05", "--seed", "1", "--workers", "1"]
            seconds.append(best_seconds(lambda line=line: _command(line), 2))
    return Result(
        "`stress --density` on the last of 20 periods, against that period alone",
        f"{seconds[1] / seconds[0]:.1f} times the time",
        "at most 2",
        seconds[1] <= 2 * seconds[0],
    )


def _command(line: list[str]) -> None:
    if CliRunner().invoke(app, line).exit_code:
        raise RuntimeError(f"interbank {' '.join(line)} failed.")


def _scenario(n_banks: int, n_links: int) -> tuple[float, int]:
    net, capital = _market(n_banks, n_links)

    def work() -> pd.DataFrame:
        return ib.stress(net, capital, fail=0, workers=1, progress=False)

    seconds = best_seconds(work, 3)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak + sum(rows.nbytes for rows in (net.lender, net.borrower, net.amount))
