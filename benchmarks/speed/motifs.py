"""A null draw with its triad census beside igraph's, and the census of a very large market."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from math import comb
from multiprocessing import get_context

import igraph
import numpy as np

import interbank as ib
from benchmarks.harness import Result, best_seconds
from interbank.simulators.nulls.model import link_samplers
from interbank.validation.statistics.census import census

N_BANKS, N_LINKS = 120, 2800
PEER_DRAWS, OUR_DRAWS = 40, 400


def run() -> list[Result]:
    """Both benchmarks."""
    return [_draw_and_census(), *_large_census()]


def _draw_and_census() -> Result:
    rng = np.random.default_rng(1)
    weight = np.outer(*rng.lognormal(0, 0.8, (2, N_BANKS))) * (1 - np.eye(N_BANKS))
    pairs = rng.choice(weight.size, N_LINKS, replace=False, p=weight.ravel() / weight.sum())
    lender, borrower = np.divmod(pairs, N_BANKS)
    net = ib.TemporalNetwork.from_codes(0 * pairs, lender, borrower, banks=N_BANKS, periods=1)
    graph = igraph.Graph(N_BANKS, np.column_stack([lender, borrower]).tolist(), directed=True)
    (sampler,) = link_samplers(ib.NullModel(keep="degree"), net)

    def ours() -> list[int]:
        return census(N_BANKS, *sampler.draw(rng))

    def theirs() -> list[int]:
        rewired = graph.copy()
        rewired.rewire(10 * N_LINKS)
        return list(rewired.triad_census())

    a, b = (np.array([f() for _ in range(n)]) for f, n in ((ours, OUR_DRAWS), (theirs, PEER_DRAWS)))
    error = a.std(axis=0) * np.sqrt(1 / OUR_DRAWS + 1 / PEER_DRAWS)
    same_null = (np.abs(a.mean(axis=0) - b.mean(axis=0)) <= 5 * error).all()
    agree = same_null and ib.triad_census(net).iloc[0].tolist() == list(graph.triad_census())
    our_seconds = best_seconds(lambda: [ours() for _ in range(100)]) / 100
    peer_seconds = best_seconds(theirs)
    ratio = peer_seconds / our_seconds
    return Result(
        f"Degree null draw and triad census, {N_BANKS} banks and {N_LINKS:,} links, against "
        "igraph's `rewire` (10 attempts a link) and `triad_census`",
        f"{ratio:.0f} times faster ({our_seconds * 1e3:.2f} ms against {peer_seconds * 1e3:.0f} "
        f"ms); the census and the null's means {'agree' if agree else 'DIFFER'}",
        "at least 30 times",
        bool(ratio >= 30 and agree),
    )


def _large_census() -> list[Result]:
    # A process of its own, so that the peak memory is that of this work alone.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        measured = pool.map(_census_of, [5_000, 5_000, 50_000], [1, 10, 1])
        (small, _, _), (longer, _, _), (large, peak, complete) = measured
    return [
        Result(
            "Triad census, 50,000 banks and 5 million trades in one period",
            f"{large:.1f} s, {peak:.2f} GB at the peak, "
            f"{'sums' if complete else 'DOES NOT SUM'} to n choose 3",
            "under 4 GB",
            peak < 4 and complete,
        ),
        *(
            Result(
                f"Triad census of ten times 500,000 trades, by ten times the {what}",
                f"{seconds / small:.1f} times the time",
                "at most 14 times",
                seconds / small <= 14,
            )
            for what, seconds in (
                ("periods", longer),
                ("banks (bit sets give way to lists)", large),
            )
        ),
    ]


def _census_of(n_banks: int, n_periods: int) -> tuple[float, float, bool]:
    """The seconds and peak GB for 100 trades a bank of lognormal size, and whether it adds up."""
    rng = np.random.default_rng(1)
    size = rng.lognormal(0, 1, n_banks)
    lender, borrower = rng.choice(n_banks, (2, 100 * n_banks * n_periods), p=size / size.sum())
    borrower = np.where(lender == borrower, (borrower + 1) % n_banks, borrower)
    period = np.repeat(np.arange(n_periods), 100 * n_banks)
    times = []
    for _ in range(5):
        net = ib.TemporalNetwork.from_codes(
            period, lender, borrower, banks=n_banks, periods=n_periods
        )
        start = time.process_time()
        table = ib.triad_census(net)
        times.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return min(times), peak, bool(table.iloc[0].sum() == comb(n_banks, 3))
