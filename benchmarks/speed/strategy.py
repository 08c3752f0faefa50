"""Strategy model. The paper's market, and one with a hundred times its banks."""

from benchmarks.harness import Result, best_seconds
from interbank.simulators.models.strategy.model import StrategyModel


def run() -> list[Result]:
    """Time whole simulations of 1,000 steps, the building of the network included."""
    model = StrategyModel(burn_in=0)
    small = best_seconds(lambda: model.simulate(n_banks=100, n_periods=1000, seed=1))
    large = best_seconds(lambda: model.simulate(n_banks=10_000, n_periods=1000, seed=1), 1)
    return [
        Result("Strategy model, 100 banks and 1,000 steps", f"{1000 * small:.0f} ms"),
        Result(
            "The same with 10,000 banks",
            f"{large:.2f} s, {large / small / 100:.1f} times the cost for each bank",
            "at most 2 times",
            large <= 200 * small,
        ),
    ]
