"""Compensation model.

Synthetic positions, settled in 15 rounds. Memory is the peak of what NumPy allocates.
"""

import tracemalloc
from functools import partial

from benchmarks.harness import Result, best_seconds
from interbank.simulators.models.compensation.model import CompensationModel

MODEL = CompensationModel(n_rounds=15)


def run() -> list[Result]:
    """Time whole simulations, the building of the network included."""
    return [*_scaling("simulate"), *_scaling("run")]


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
