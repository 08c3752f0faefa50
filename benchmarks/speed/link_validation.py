"""Link validation beside SciPy's vectorised hypergeometric distribution, on the same pairs.

SciPy is given the published test. The corrected test, which is the default, is timed beside that.
"""

import time
from dataclasses import replace

import numpy as np
from scipy.stats import hypergeom

import interbank as ib
from benchmarks.harness import Result, best_seconds

N_BANKS, N_TRADES = 150, 25_000
AROUND_100_000 = (50_000, 90_000, 100_000, 104_000, 106_000, 120_000, 200_000)


def market(n_trades: int) -> ib.TemporalNetwork:
    """One period of a synthetic market, without sides."""
    model = ib.MemoryModel(w=1.0, trades_per_period=n_trades)
    return replace(model.simulate(n_banks=N_BANKS, n_periods=1, seed=1), side=None)


def by_scipy(net: ib.TemporalNetwork) -> dict[tuple[int, int], float]:
    """The p-value of each validated pair."""
    counts = np.zeros((net.n_banks, net.n_banks), np.int64)
    counts[net.links.lender, net.links.borrower] = net.links.count
    lent, borrowed = counts.sum(axis=1), counts.sum(axis=0)
    i, j = np.nonzero(np.outer(lent, borrowed) * ~np.eye(net.n_banks, dtype=bool))
    x, a, b = counts[i, j], lent[i], borrowed[j]
    p, traded = hypergeom.cdf(x, net.n_trades, a, b), x > 0
    over = hypergeom.sf(x[traded] - 1, net.n_trades, a[traded], b[traded])
    p[traded] = np.minimum(p[traded], over)
    return {(i[k], j[k]): p[k] for k in np.flatnonzero(p < 0.01 / (len(x) + traded.sum()))}


def seconds_of_ours(
    net: ib.TemporalNetwork, all_links: bool = False, self_trades: bool = True
) -> float:
    """From the rows to the table. A copy of the network remembers no earlier work."""
    options = {"all_links": all_links, "self_trades": self_trades}
    return best_seconds(lambda: ib.validate_links(replace(net), **options))


def run() -> list[Result]:
    """Time both, and compare their links and p-values."""
    net = market(N_TRADES)
    table = ib.validate_links(net, self_trades=True)
    start = time.process_time()
    expected = by_scipy(net)
    theirs = time.process_time() - start
    found = {(row.lender, row.borrower): row.p_value for row in table.itertuples()}
    same = found.keys() == expected.keys()
    error = max(abs(found.get(pair, 0) / p - 1) for pair, p in expected.items())
    ours, every = seconds_of_ours(net), seconds_of_ours(net, all_links=True)
    corrected = seconds_of_ours(net, self_trades=False)
    costs = np.array([seconds_of_ours(market(n)) / n for n in AROUND_100_000])
    return [
        Result(
            f"Link validation, {N_BANKS} banks and {N_TRADES:,} trades, against SciPy",
            f"{theirs / ours:,.0f} times ({1e3 * ours:.1f} ms against {theirs:.2f} s)",
            "at least 50 times",
            theirs / ours >= 50,
        ),
        Result(
            "The same, with the p-value of every link",
            f"{theirs / every:,.0f} times ({1e3 * every:.1f} ms)",
        ),
        Result(
            "The corrected test, against the published one",
            f"{corrected / ours:.1f} times the time ({1e3 * corrected:.1f} ms)",
            "at most 2 times",
            corrected <= 2 * ours,
        ),
        Result(
            "Validated links and p-values, against SciPy",
            f"{len(found)} links, {'the same' if same else 'not the same'}; error {error:.0e}",
            "the same; relative error under 1e-9",
            same and error < 1e-9,
        ),
        Result(
            "Link validation, cost of a trade from 50,000 to 200,000 trades",
            f"{1e9 * costs.min():.0f} to {1e9 * costs.max():.0f} ns",
            f"no slow zone: never above the {1e9 * ours / N_TRADES:.0f} ns at {N_TRADES:,}",
            costs.max() <= ours / N_TRADES,
        ),
    ]
