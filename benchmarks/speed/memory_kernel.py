"""The memory model.

A whole call of `simulate`, with the activity of a synthetic market, beside a NumPy loop over the
trades of its first two periods, which is our own and no peer.

The two must make about as many links. Wide markets are simulated
in a process of their own, whose peak memory is measured.
"""

import resource
import time
import tracemalloc
from itertools import pairwise

import loky
import numpy as np

import interbank as ib
from benchmarks.harness import Result, best_seconds
from interbank.datasets.activity import activity_of

MODEL = ib.MemoryModel(w=1.0)


def run() -> list[Result]:
    """Time a market of e-MID's size, and wide ones."""
    return [*_against_numpy(), *_wide_markets()]


def _market(n_banks: int, n_periods: int, trades_per_period: int) -> ib.TemporalNetwork:
    model = ib.MemoryModel(w=100, trades_per_period=trades_per_period)
    return model.simulate(n_banks=n_banks, n_periods=n_periods, seed=1)


def _seconds(net: ib.TemporalNetwork, repeats: int = 3) -> float:
    return best_seconds(lambda: MODEL.simulate(net, seed=2), repeats)


def _numpy_loop(net: ib.TemporalNetwork, w: float) -> int:
    """Simulate as one would without a compiler, and return the number of links."""
    offsets, sides, quoters, acceptors, _ = activity_of(net)
    rng, loans, n_links = np.random.default_rng(3), np.zeros((net.n_banks, net.n_banks)), 0
    for start, stop in pairwise(offsets):
        remaining, before = np.zeros((2, net.n_banks)), loans.copy()
        np.add.at(remaining, (sides[start:stop], acceptors[start:stop]), 1)
        order = rng.permutation(np.arange(start, stop))
        for side, quoter in zip(sides[order].tolist(), quoters[order].tolist(), strict=True):
            memory = loans[quoter] if side else loans[:, quoter]
            weights = remaining[side] * (w + memory)
            weights[quoter] = 0
            if total := weights.sum():
                acceptor = rng.choice(net.n_banks, p=weights / total)
                remaining[side, acceptor] -= 1
                memory[acceptor] += 1
        n_links += np.count_nonzero(loans - before)
    return n_links


def _against_numpy() -> list[Result]:
    net = _market(150, 44, 25_000)
    start = net.select(periods=slice(2))
    clock = time.process_time()
    loop_links = _numpy_loop(start, 1.0)
    loop = (time.process_time() - clock) / start.n_trades
    links = [len(MODEL.simulate(start, seed=k).links.lender) for k in range(30)]
    if abs(loop_links - np.mean(links)) > 4.5 * np.std(links):
        raise AssertionError(f"The NumPy loop made {loop_links} links, and we {np.mean(links)}.")
    seconds = _seconds(net, 40)
    ours, growth = seconds / net.n_trades, seconds / _seconds(_market(150, 44, 2_500), 40)
    return [
        Result(
            "150 banks, 1.1 million trades, against our own NumPy loop",
            f"{loop / ours:.0f} times as fast ({loop * 1e9:,.0f} ns a trade for the loop)",
        ),
        Result("The same, for one trade", f"{ours * 1e9:.0f} ns"),
        Result(
            "Ten times the trades, 150 banks", f"{growth:.1f} times the time", "12", growth <= 12
        ),
    ]


def _cost(n_banks: int, trades_per_period: int, repeats: int) -> tuple[float, int, int]:
    """Seconds and bytes of one simulation, and the peak bytes of the process."""
    net = _market(n_banks, 10, trades_per_period)
    activity_of(net)
    tracemalloc.start()
    seconds = []
    for _ in range(repeats):
        clock = time.process_time()
        MODEL.simulate(net, seed=2)
        seconds.append(time.process_time() - clock)
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), allocated, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _wide_markets() -> list[Result]:
    sizes = [(5_000, 5_000, 5), (50_000, 50_000, 3), (50_000, 500_000, 2)]
    with loky.ProcessPoolExecutor(1) as process:
        narrow, small, large = (process.submit(_cost, *size).result() for size in sizes)
    slower, larger = large[0] / small[0], large[1] / small[1]
    return [
        Result(
            "One trade among 5,000 banks and among 50,000, each bank as active",
            f"{narrow[0] / 50_000 * 1e9:,.0f} ns and {small[0] / 500_000 * 1e9:,.0f} ns",
        ),
        Result(
            "50,000 banks, 5 million trades",
            f"{large[0]:.1f} s, {large[2] / 1e9:.2f} GB",
            "4 GB",
            large[2] < 4e9,
        ),
        Result(
            "Ten times the trades, 50,000 banks",
            f"{slower:.1f} times the time, {larger:.1f} times the memory",
            "12",
            max(slower, larger) <= 12,
        ),
    ]
