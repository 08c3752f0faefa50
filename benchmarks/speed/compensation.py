"""Compensation model.

The kernel beside the plain Python reference of the tests, on the same synthetic positions and 15
rounds. Memory is the peak of what NumPy allocates, as `tracemalloc` sees it.
"""

import tracemalloc
from functools import partial

import numpy as np

from benchmarks.harness import Result, best_seconds
from interbank.datasets.network import TemporalNetwork
from interbank.simulators.models.compensation.model import CompensationModel
from interbank.simulators.models.compensation.positions import observed_positions
from references.compensation import compensation_loans

MODEL = CompensationModel(n_rounds=15)


def run() -> list[Result]:
    """Time whole simulations, the building of the network included."""
    results = []
    for n_banks in (1000, 10_000, 100_000):
        cost = _nanoseconds_a_loan(MODEL.simulate(n_banks=n_banks, seed=1))
        results.append(
            Result(f"{n_banks:,} banks", f"{cost:.0f} ns a loan", "at most 70 ns", cost <= 70)
        )
    return [*results, _against_plain_python(), *_scaling("simulate"), *_scaling("run")]


def _nanoseconds_a_loan(like: TemporalNetwork) -> float:
    seconds = best_seconds(lambda: MODEL.simulate(like, seed=2))
    return 1e9 * seconds / MODEL.simulate(like, seed=2).n_trades


def _against_plain_python() -> Result:
    like = MODEL.simulate(n_banks=1000, seed=1)
    assets, liabilities = (side[0].tolist() for side in observed_positions(like))

    def plain() -> list[tuple[int, int, float]]:
        return compensation_loans(assets, liabilities, MODEL.n_rounds, seed=2)

    ours, loans = MODEL.simulate(like, seed=2), np.array(plain())
    np.testing.assert_allclose(
        [ours.n_trades, ours.links.amount.sum()], [len(loans), loans[:, 2].sum()], rtol=0.02
    )
    ratio = best_seconds(plain, 3) / best_seconds(lambda: MODEL.simulate(like, seed=2))
    return Result(
        "1,000 banks, the same loans and volume to 2%", f"{ratio:,.0f} times plain Python"
    )


def _scaling(method: str) -> list[Result]:
    (few, small), (many, large) = (_seconds_and_bytes(method, n) for n in (5000, 50_000))
    return [
        Result(
            f"`{method}`, ten times the banks and trades",
            f"{many / few:.1f} times the time, {large / small:.1f} times the memory",
            "at most 12",
            max(many / few, large / small) <= 12,
        ),
        Result(
            f"`{method}`, 50,000 banks and 6 million trades",
            f"{many:.2f} s, {large / 2**30:.2f} GB",
            "under 4 GB",
            large < 4 * 2**30,
        ),
    ]


def _seconds_and_bytes(method: str, n_banks: int) -> tuple[float, int]:
    like = MODEL.simulate(n_banks=n_banks, n_periods=4, seed=1)
    work = partial(getattr(MODEL, method), like, seed=2)
    seconds = best_seconds(work, 2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak
