"""An ABC fit and its check on a synthetic market the size of e-MID.

A fit stops when it is precise enough, which takes more simulations with some seeds than with
others. So the time is the mean over two seeds, beside that of the simulations that they ran.
"""

import time

import interbank as ib
from benchmarks.harness import Result, best_seconds

SEEDS = (1, 2)
CHECK_SIMULATIONS = 200


def run() -> list[Result]:
    """Processor time on one core, which the load on the machine hardly moves."""
    model = ib.MemoryModel(w=1.0, trades_per_period=25_000)
    market = model.simulate(n_banks=150, n_periods=44, seed=1)
    small = market.select(periods=slice(4))
    ib.fit("memory", small, simulations=50, seed=1, workers=1).check(simulations=40, workers=1)
    start, runs = time.process_time(), 0
    for seed in SEEDS:
        fit = ib.fit("memory", market, seed=seed, workers=1)
        fit.check(simulations=CHECK_SIMULATIONS, seed=seed, workers=1)
        runs += fit.n_simulations + CHECK_SIMULATIONS
    seconds = time.process_time() - start
    ratio = seconds / runs / best_seconds(lambda: model.simulate(market, seed=2))
    return [
        Result(
            "ABC fit and check of 150 banks, 44 periods and 1.1 million trades",
            f"{seconds / len(SEEDS):.0f} processor seconds for {runs // len(SEEDS)} simulations, "
            f"{ratio:.1f} times the cost of simulating alone",
            "at most 2.5 times",
            ratio <= 2.5,
        )
    ]
