"""Finding changes and monitoring, beside one relationship fit.

The synthetic book has 150 banks, 120 months, a million trades and a crisis. Each call starts from
a fresh copy of the network, and simulates its p-values anew.
"""

from dataclasses import replace

import interbank as ib
from benchmarks.harness import Result, best_seconds
from interbank.datasets._utils.notices import collected
from interbank.inference.monitoring import noise


def run() -> list[Result]:
    """Time each against the fit."""
    loans = ib.synthetic_loans(
        n_banks=150, n_months=120, trades_per_month=9300, crisis=True, seed=1
    )
    net = ib.read(loans, period="month", keep=["maturity"])

    def seconds(function) -> float:
        def afresh() -> None:
            noise.noise_at.cache_clear()
            noise._null_distribution.cache_clear()
            with collected():
                function(replace(net))

        return best_seconds(afresh, repeats=1)

    fit = seconds(lambda net: ib.fit("relationship", net))
    times = {"`changes`": seconds(ib.changes), "`monitor`": seconds(ib.monitor)}
    return [
        Result(
            f"{name} on a million trades, over one relationship fit",
            f"{ours / fit:.2f} ({ours:.1f} s against {fit:.1f} s)",
            "at most 1",
            ours <= fit,
        )
        for name, ours in times.items()
    ]
