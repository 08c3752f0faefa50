"""The strategy model's kernel beside its plain Python reference, on the paper's market."""

import numpy as np

from benchmarks.harness import Result, best_seconds
from interbank.simulators.models.strategy.model import StrategyModel
from interbank.validation.statistics.lending_dynamics import STATISTICS
from references import strategy as reference

N_BANKS, N_STEPS = 100, 1000
TARGET_SECONDS = 0.04


def run() -> list[Result]:
    model, size = StrategyModel(burn_in=0), {"n_banks": N_BANKS, "n_periods": N_STEPS, "seed": 1}
    trades, _ = reference.run(model, N_BANKS, N_STEPS, seed=1)
    loans = model.run(**size).loans.drop(columns="period")
    agree = len(loans) == len(trades) and np.allclose(loans, trades, rtol=1e-6)
    plain = best_seconds(lambda: reference.run(model, N_BANKS, N_STEPS, seed=1), repeats=2)
    ours = best_seconds(lambda: model.simulate(**size))
    with_outcomes = best_seconds(lambda: model.run(**size).outcomes())
    large = best_seconds(lambda: model.simulate(n_banks=10_000, n_periods=N_STEPS, seed=1), 2)

    def summarise() -> list:
        net = model.simulate(**size)
        return [statistic.function(net) for statistic in STATISTICS]

    return [
        Result(
            f"Strategy model, {N_BANKS} banks x {N_STEPS:,} steps",
            f"{ours:.4f} s, {plain / ours:.0f} times as fast as plain Python ({plain:.2f} s); "
            f"the {len(trades):,} loans {'agree' if agree else 'DIFFER'}",
            f"{TARGET_SECONDS} s, same loans",
            agree and ours <= TARGET_SECONDS,
        ),
        Result("The same, with every calibration summary", f"{best_seconds(summarise):.4f} s"),
        Result("The same, with all records and the paper's statistics", f"{with_outcomes:.4f} s"),
        Result(
            f"Strategy model, 10,000 banks x {N_STEPS:,} steps",
            f"{large:.2f} s, {large / ours / 100:.1f} times the cost for each bank",
        ),
    ]
