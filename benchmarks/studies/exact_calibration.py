"""Calibration of the memory model's exact posterior.

Each case draws w from its default prior, log-uniform on [0.001, 10000], simulates a synthetic
market of 50 banks, 8 periods and 2,000 trades a period, and ranks the true w in the posterior.
If the posterior is right, the ranks are uniform. The NUTS rows run the whole method, with one short
chain a case. The grid rows integrate the likelihood instead, which allows far more cases.

The first grid run gave a small p-value. The second, whose seed and size were fixed before it was
run, shows that this was chance: a real gap of that size would give it a p-value near 1e-13.
"""

from functools import partial

import numpy as np
from scipy import stats

import interbank as ib
from benchmarks.harness import Result
from interbank.inference.models.memory.likelihood import likelihood_of
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds, generator

NUTS_CASES = 200
GRID_RUNS = {"Grid": (2, 2000), "Grid, second run": (3, 10_000)}  # seed and cases
LOG_W = np.linspace(np.log(0.001), np.log(10_000), 4001)


def run() -> list[Result]:
    """Coverage and uniformity of ranks, by NUTS and on the grid."""
    market = ib.MemoryModel().simulate(n_banks=50, n_periods=8, seed=1)
    short_chain = {"chains": 1, "tune": 50, "draws": 250}
    cases = ib.calibration_study(
        "memory", market, cases=NUTS_CASES, method="exact", seed=1, **short_chain
    ).cases
    results = _results("NUTS", cases["rank"].to_numpy(), cases["covered"].to_numpy())
    for name, (seed, n_cases) in GRID_RUNS.items():
        ranks = np.array(Runner().map(partial(_rank_on_grid, market), child_seeds(seed, n_cases)))
        results += _results(name, ranks, np.abs(ranks - 0.5) <= 0.45)
    return results


def _rank_on_grid(market: ib.TemporalNetwork, seed: int) -> float:
    rng = generator(seed)
    truth = rng.uniform(LOG_W[0], LOG_W[-1])
    data = ib.MemoryModel(w=np.exp(truth)).simulate(market, seed=rng)
    gain = likelihood_of(ib.MemoryModel(), data).pooled().gain((LOG_W[1:] + LOG_W[:-1]) / 2)
    mass = np.append(0, np.exp(gain - gain.max()).cumsum())
    return float(np.interp(truth, LOG_W, mass / mass[-1]))


def _results(method: str, ranks: np.ndarray, covered: np.ndarray) -> list[Result]:
    coverage, p_value = covered.mean(), stats.kstest(ranks, "uniform").pvalue
    return [
        Result(
            f"{method}: coverage of 90% intervals for w, {len(ranks):,} prior draws",
            f"{coverage:.1%}",
            "85% to 95%",
            0.85 <= coverage <= 0.95,
            nominal="90%",
        ),
        Result(
            f"{method}: Kolmogorov-Smirnov test that the ranks are uniform",
            f"p = {p_value:.2g}",
            "p > 0.01",
            p_value > 0.01,
        ),
    ]
