"""The gain from a second core in an ABC fit of 1.1 million trades. It needs an idle machine."""

import time

import loky

import interbank as ib
from benchmarks.harness import Result


def run() -> list[Result]:
    """By the wall clock, with the start of the workers."""
    model = ib.MemoryModel(w=1.0, trades_per_period=25_000)
    market = model.simulate(n_banks=150, n_periods=44, seed=1)
    ib.fit("memory", market.select(periods=slice(4)), seed=1, workers=1)  # compiles

    def timed(workers: int) -> tuple[ib.Fit, float]:
        loky.get_reusable_executor().shutdown()
        start = time.perf_counter()
        return ib.fit("memory", market, seed=1, workers=workers), time.perf_counter() - start

    (serial, on_one), (parallel, on_two) = timed(1), timed(2)
    same = serial.draws.equals(parallel.draws)
    return [
        Result(
            "An ABC fit on two workers against one",
            f"{on_one / on_two:.2f} times as fast, {'the same' if same else 'different'} draws",
            "1.7 times",
            same and on_one >= 1.7 * on_two,
        )
    ]
