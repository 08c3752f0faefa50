"""Coverage of ABC intervals.

Each case draws parameters from the default prior, simulates a small synthetic market, and fits it
with the default summaries and budget. The seed was fixed beforehand, and nothing was tuned on it.
The trust model has a burn-in of 1,000 steps. A dark market hides the positions of the banks that
went short. A fit that wrongly ends as a compromise counts with the range of its choices.
"""

from typing import Any, NamedTuple

import interbank as ib
from benchmarks.harness import Result
from interbank.datasets._utils.notices import collected

SEED = 30_001  # keep it out of any tuning, or else replace it


class Design(NamedTuple):
    """The model and the size of its markets, the number of cases, and any changes of priors."""

    model: Any
    n_banks: int
    n_periods: int
    cases: int
    priors: dict[str, Any] | None = None


DESIGNS = {
    "memory": Design(ib.MemoryModel(trades_per_period=1000), 30, 4, 200),
    "strategy": Design(ib.StrategyModel(steps_per_period=1), 30, 100, 200),
    "trust": Design(ib.TrustModel(burn_in=1000, steps_per_period=100), 20, 4, 150),
    "compensation": Design(ib.CompensationModel(), 50, 1, 100, {"dark_market": 0}),
    "compensation, dark market": Design(
        ib.CompensationModel(n_rounds=4), 30, 2, 150, {"dark_market": "default"}
    ),
}
UNBALANCED_MARKETS = 105


def coverage(name: str) -> list[Result]:
    """A row for each parameter of one design."""
    model, n_banks, n_periods, cases, priors = DESIGNS[name]
    with collected():
        like = model.simulate(n_banks=n_banks, n_periods=n_periods, seed=SEED)
        outcome = ib.calibration_study(model, like, cases=cases, priors=priors, seed=SEED)
    results = []
    for parameter, row in outcome.summary().iterrows():
        most = 1 if parameter == "n_rounds" else 0.95
        results.append(
            Result(
                f"{name}, {n_banks} banks, `{parameter}`",
                f"{row['coverage']:.1%} ± {100 * row['coverage_se']:.1f} of {row['cases']:.0f}; "
                f"ranks p = {row['uniform_p']:.2g}",
                "at least 85%" if most == 1 else "85% to 95%",
                row["cases"] == cases and 0.85 <= row["coverage"] <= most,
                nominal="90% or more" if most == 1 else "90%",
            )
        )
    return results


def false_compromises() -> Result:
    """True compensation markets whose supply and demand differ, with 1 to 15 rounds."""
    count = 0
    for k in range(UNBALANCED_MARKETS):
        model = ib.CompensationModel(n_rounds=1 + k % 15)
        market = model.simulate(n_banks=25, n_periods=2, seed=SEED + k)
        with collected():
            count += ib.fit("compensation", market, seed=k).is_compromise
    return Result(
        "compensation, 25 banks with unmatched positions: fits called a compromise",
        f"{count} of {UNBALANCED_MARKETS}",
        "at most 2%",
        count <= 0.02 * UNBALANCED_MARKETS,
        nominal="none",
    )


def run() -> list[Result]:
    """All four models that are fitted by ABC."""
    return [*(result for name in DESIGNS for result in coverage(name)), false_compromises()]
