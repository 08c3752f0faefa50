"""Trust model.

The kernel beside the plain Python reference of the tests, on the same random numbers.
"""

import numpy as np

from benchmarks.harness import Result, best_seconds
from interbank.simulators.models.trust.model import TrustModel
from references.trust import trust_market

N_BANKS, N_STEPS, PLAIN_STEPS = 250, 10_000, 400


def run() -> list[Result]:
    """Time whole simulations, the building of the network included."""

    def simulate(n_steps: int) -> np.ndarray | None:
        model = TrustModel(burn_in=0, steps_per_period=n_steps)
        return model.simulate(n_banks=N_BANKS, n_periods=1, seed=1).amount

    def plain() -> np.ndarray:
        return trust_market(TrustModel(), N_BANKS, PLAIN_STEPS, seed=1)["loans"][:, 3]

    np.testing.assert_allclose(simulate(PLAIN_STEPS), plain(), atol=1e-9)
    seconds = best_seconds(lambda: simulate(N_STEPS))
    ratio = best_seconds(plain, 1) / best_seconds(lambda: simulate(PLAIN_STEPS))
    like = TrustModel(steps_per_period=63).simulate(n_banks=139, n_periods=4, seed=1)
    in_a_fit = best_seconds(lambda: TrustModel().simulate(like, seed=2))
    return [
        Result("250 banks, 10,000 steps", f"{seconds:.3f} s", "at most 0.16 s", seconds <= 0.16),
        Result(
            f"The first {PLAIN_STEPS} steps, the same loans", f"{ratio:,.0f} times plain Python"
        ),
        Result("139 banks, 4 quarters, with the burn-in", f"{1000 * in_a_fit:.0f} ms"),
    ]
