"""Does `compare` find the true model?

Each model makes 20 synthetic markets of 40 banks and 12 periods, over a range of parameters. All
five are compared from their defaults, with 200 simulations a fit and 100 for the score, whose form
was chosen on other markets.
"""

import warnings
from collections import Counter
from typing import Any

import interbank as ib
from benchmarks.harness import Result
from interbank.inference.priors.prior import as_prior
from interbank.simulators.base import with_parameters
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seed, generator

CASES = 20
TRUTHS: dict[str, tuple[Any, dict[str, str]]] = {
    "memory": (ib.MemoryModel(), {"w": "loguniform(0.03, 10)"}),
    "trust": (ib.TrustModel(), {"tau": "uniform(1, 3)", "beta": "uniform(0.25, 0.75)"}),
    "compensation": (ib.CompensationModel(), {"n_rounds": "integers(2, 15)"}),
    "strategy": (
        ib.StrategyModel(),
        {"beta": "loguniform(1, 50)", "epsilon": "uniform(0, 1)"},
    ),
    "fitness": (ib.FitnessModel(), {"a": "uniform(0.2, 0.5)", "sigma2": "uniform(0.05, 0.3)"}),
}


def one_case(case: tuple[str, int]) -> tuple[str, bool]:
    """The model that is ranked first, and whether the true one was rejected."""
    name, seed = case
    (model, ranges), rng = TRUTHS[name], generator(child_seed(seed, 0))
    values = {key: as_prior(text).quantile(rng.random()).item() for key, text in ranges.items()}
    market = with_parameters(model, values).simulate(
        n_banks=40, n_periods=12, seed=child_seed(seed, 1)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        table = ib.compare(
            list(TRUTHS), market, simulations=200, check_simulations=100, seed=child_seed(seed, 2)
        )
    return table.index[0], table.loc[name, "verdict"] != "not rejected"


def run() -> list[Result]:
    """A row for each true model."""
    results = []
    for number, name in enumerate(TRUTHS):
        outcomes = Runner().map(one_case, [(name, child_seed(1, number, k)) for k in range(CASES)])
        first = Counter(winner for winner, _ in outcomes)
        rejected = sum(was for _, was in outcomes)
        others = "".join(f", {other} in {n}" for other, n in first.items() if other != name)
        results.append(
            Result(
                f"The {name} model",
                f"first in {first[name]} of {CASES}{others}; rejected in {rejected}",
                "first in at least 90%",
                first[name] >= 0.9 * CASES,
            )
        )
    return results
