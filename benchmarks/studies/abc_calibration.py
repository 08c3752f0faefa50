"""Coverage of ABC intervals.

For each model, 400 parameter sets are drawn from the default prior. Each gives a synthetic market
that is fitted with the default summaries and budget. The standard error of a coverage is 1.5
points. The markets are small, to keep the fits affordable: the size is in each row, and the trust
model has a burn-in of 1,000 steps. The compensation model is fitted twice: given the true
positions, and with a dark market, which hides those of the banks that went short. A fit that
wrongly ends as a best compromise counts with the range of its statistics' choices.
"""

import warnings
from typing import Any

import interbank as ib
from benchmarks.harness import Result

CASES = 400
MARKETS: dict[str, tuple[Any, dict[str, int]]] = {
    "memory": (ib.MemoryModel(trades_per_period=1000), {"n_banks": 30, "n_periods": 4}),
    "compensation": (ib.CompensationModel(), {"n_banks": 50, "n_periods": 1}),
    "compensation, dark market": (
        ib.CompensationModel(n_rounds=4),
        {"n_banks": 30, "n_periods": 2},
    ),
    "trust": (ib.TrustModel(burn_in=1000, steps_per_period=100), {"n_banks": 20, "n_periods": 4}),
    "strategy": (ib.StrategyModel(steps_per_period=1), {"n_banks": 30, "n_periods": 100}),
}
PRIORS = {
    "compensation": {"dark_market": 0},
    "compensation, dark market": {"dark_market": "default"},
}


def study(name: str) -> list[Result]:
    """A row for each parameter of one model."""
    model, size = MARKETS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        like = model.simulate(seed=1, **size)
        outcome = ib.calibration_study(model, like, cases=CASES, priors=PRIORS.get(name), seed=1)
    results = []
    for parameter, row in outcome.summary().iterrows():
        most = 1 if parameter == "n_rounds" else 0.95
        results.append(
            Result(
                f"{name} ({size['n_banks']} banks x {size['n_periods']} periods), `{parameter}`",
                f"90% intervals cover {row['coverage']:.1%} of {row['cases']:.0f} cases; "
                f"uniformity of ranks p = {row['uniform_p']:.2g}",
                "at least 85%" if most == 1 else "85% to 95%",
                row["cases"] == CASES and 0.85 <= row["coverage"] <= most,
                nominal="90% or more" if most == 1 else "90%",
            )
        )
    return results


def run() -> list[Result]:
    """All four models that are fitted by ABC."""
    return [result for name in MARKETS for result in study(name)]
