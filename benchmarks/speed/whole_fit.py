"""The whole path on a synthetic market the size of e-MID, by the wall clock."""

import time

import interbank as ib
from benchmarks.harness import Result
from interbank.inference.fitting import fit_quietly


def run() -> list[Result]:
    """A fit and its check on two cores, and the gain from the second."""
    model = ib.MemoryModel(w=1.0, trades_per_period=25_000)
    market = model.simulate(n_banks=150, n_periods=44, seed=1)
    fit_quietly(model, market.select(periods=0), simulations=50, seed=1, workers=1)  # compiles

    def timed_fit(workers: int) -> tuple[ib.Fit, float]:
        start = time.perf_counter()
        return fit_quietly(model, market, seed=1, workers=workers), time.perf_counter() - start

    (serial, on_one), (fit, on_two) = timed_fit(1), timed_fit(2)
    start = time.perf_counter()
    fit.check(seed=1, workers=2)
    in_all = on_two + time.perf_counter() - start
    same = fit.draws.equals(serial.draws)
    return [
        Result(
            "ABC fit and check of 150 banks, 44 periods and 1.1 million trades, two cores",
            f"{in_all:.0f} s",
            "at most 35 s",
            in_all <= 35,
        ),
        Result(
            "That fit on two workers against one, their start included",
            f"{on_one / on_two:.2f} times as fast ({on_two:.0f} s against {on_one:.0f} s), "
            f"{'the same' if same else 'different'} draws",
            "1.7 times",
            same and on_one >= 1.7 * on_two,
        ),
    ]
