"""The whole path on a synthetic market the size of e-MID, by the wall clock.

A fit stops when it is precise enough, which takes more simulations with some seeds than with
others. So the time is the mean over five seeds, each with the start of its workers.
"""

import time

import loky
import numpy as np

import interbank as ib
from benchmarks.harness import Result

SEEDS = range(1, 6)


def run() -> list[Result]:
    """A fit and its check on two cores, and the gain from the second."""
    model = ib.MemoryModel(w=1.0, trades_per_period=25_000)
    market = model.simulate(n_banks=150, n_periods=44, seed=1)
    small = market.select(periods=slice(4))
    ib.fit("memory", small, seed=1, workers=1).check(seed=1, workers=1)  # compiles

    def timed(seed: int, workers: int | None, check: bool) -> tuple[ib.Fit, float]:
        loky.get_reusable_executor().shutdown()
        start = time.perf_counter()
        fit = ib.fit("memory", market, seed=seed, workers=workers)
        if check:
            fit.check(seed=seed, workers=workers)
        return fit, time.perf_counter() - start

    fits, seconds = zip(*(timed(seed, None, True) for seed in SEEDS), strict=True)
    runs = [fit.n_simulations for fit in fits]
    (serial, on_one), (parallel, on_two) = (
        min((timed(1, workers, False) for _ in range(2)), key=lambda run: run[1])
        for workers in (1, 2)
    )
    same = serial.draws.equals(parallel.draws) and serial.draws.equals(fits[0].draws)
    return [
        Result(
            "ABC fit and check of 150 banks, 44 periods and 1.1 million trades, two cores",
            f"{np.mean(seconds):.0f} s (from {min(seconds):.0f} to {max(seconds):.0f} s), with "
            f"{min(runs)} to {max(runs)} simulations in the fit",
            "at most 35 s",
            bool(np.mean(seconds) <= 35),
        ),
        Result(
            "That fit on two workers against one, their start included",
            f"{on_one / on_two:.2f} times as fast ({on_two:.0f} s against {on_one:.0f} s), "
            f"{'the same' if same else 'different'} draws",
            "1.7 times",
            same and on_one >= 1.7 * on_two,
        ),
    ]
