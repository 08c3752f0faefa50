"""Stress tests.

`systemic_importance` beside the plain Python loop of the tests, on the same synthetic market. The
loop is timed on 20 of the 1,000 failures and scaled up. Claims are half of capital in the mean.
Memory is the peak of what NumPy allocates, as `tracemalloc` sees it, with the network itself.
"""

import tracemalloc

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, best_seconds
from references.contagion import plain_damage

PLAIN_SCENARIOS = 20


def run() -> list[Result]:
    """Time whole calls, the checks of the input and the table included."""
    return [*_single_failures("debtrank"), *_single_failures("cascade"), *_scaling()]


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


def _single_failures(rule: str) -> list[Result]:
    net, capital = _market(1000, 10_000)
    links = list(zip(net.lender.tolist(), net.borrower.tolist(), net.amount.tolist(), strict=True))

    def ours() -> pd.DataFrame:
        return ib.systemic_importance(net, capital, rule=rule, workers=1)

    def plain() -> list[tuple[float, int]]:
        own = capital.tolist()
        return [plain_damage(links, own, rule, k, tolerance=1e-10) for k in range(PLAIN_SCENARIOS)]

    np.testing.assert_allclose(ours()[["lost", "failures"]][:PLAIN_SCENARIOS], plain(), atol=1e-9)
    seconds = best_seconds(ours, 3)
    ratio = best_seconds(plain, 1) * net.n_banks / PLAIN_SCENARIOS / seconds
    what = f"{rule}, all 1,000 single failures with 10,000 links"
    return [
        Result(what, f"{seconds:.3f} s", "under 1 s", seconds < 1),
        Result(what, f"{ratio:,.0f} times plain Python", "at least 100", ratio >= 100),
    ]


def _scaling() -> list[Result]:
    (few, small), (many, large) = _scenario(5000, 500_000), _scenario(50_000, 5_000_000)
    return [
        Result(
            "One DebtRank scenario, ten times the banks and links",
            f"{many / few:.1f} times the time, {large / small:.1f} times the memory",
            "at most 12",
            max(many / few, large / small) <= 12,
        ),
        Result(
            "One DebtRank scenario, 50,000 banks and 5 million links",
            f"{many:.2f} s, {large / 2**30:.2f} GB",
            "under 4 GB",
            large < 4 * 2**30,
        ),
    ]


def _scenario(n_banks: int, n_links: int) -> tuple[float, int]:
    net, capital = _market(n_banks, n_links)

    def work() -> pd.DataFrame:
        return ib.stress(net, capital, fail=0, workers=1, progress=False)

    seconds = best_seconds(work, 2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak + sum(rows.nbytes for rows in (net.lender, net.borrower, net.amount))
