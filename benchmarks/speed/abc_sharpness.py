"""How much wider the memory model's ABC posterior is than its exact one."""

import numpy as np

import interbank as ib
from benchmarks.harness import Result
from interbank.inference.fitting import fit_quietly

TARGETS = {0.1: 1.5, 1.0: 1.5, 10.0: 3.0, 100.0: 4.5}
MARKETS = 5


def run() -> list[Result]:
    """Default fits to synthetic markets of 50 banks, 8 periods and 2,000 trades a period."""
    results, draws = [], []
    for w, target in TARGETS.items():
        ratios = []
        for seed in range(MARKETS):
            market = ib.MemoryModel(w=w).simulate(n_banks=50, n_periods=8, seed=seed)
            abc, exact = (
                fit_quietly("memory", market, method=method, seed=100 + seed)
                for method in ("abc", "exact")
            )
            ratios.append(np.log(abc.draws["w"]).std() / np.log(exact.draws["w"]).std())
            draws.append(abc.draws["w"].nunique())
        results.append(
            Result(
                f"SD of ln w by ABC over the exact posterior's at w = {w:g}, {MARKETS} markets",
                f"{np.median(ratios):.2f} (from {min(ratios):.2f} to {max(ratios):.2f})",
                f"at most {target}",
                np.median(ratios) <= target,
            )
        )
    fewest = min(draws)
    return [*results, Result("Fewest draws of those fits", f"{fewest:,}", "1,000", fewest >= 1000)]
