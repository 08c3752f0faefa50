"""Trust model. How the time grows with the steps, and with the banks."""

from benchmarks.harness import Result, best_seconds
from interbank.simulators.models.trust.model import TrustModel


def run() -> list[Result]:
    """Time whole simulations, the building of the network included."""

    def seconds(n_banks: int, n_steps: int) -> float:
        model = TrustModel(burn_in=0, steps_per_period=n_steps)
        return best_seconds(lambda: model.simulate(n_banks=n_banks, n_periods=1, seed=1), 3)

    short, long, small = seconds(250, 1000), seconds(250, 10_000), seconds(25, 10_000)
    return [
        Result(
            "Trust model, 250 banks and 10,000 steps",
            f"{long:.2f} s, {long / short:.1f} times as long as 1,000 steps",
            "at most 12 times",
            long <= 12 * short,
        ),
        Result("The same against 25 banks", f"{long / small:.1f} times as long"),
    ]
