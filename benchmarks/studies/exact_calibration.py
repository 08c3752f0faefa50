"""Calibration of the memory model's exact posterior.

Each case draws w from its default prior, log-uniform on [0.001, 10000], simulates a synthetic
market of 50 banks, 8 periods and 2,000 trades a period, and ranks the true w in the posterior.
The first two rows run the whole method, with one short chain of NUTS a case. The others integrate
the likelihood on a grid, which allows ten times the cases and so a sharper test of it.
"""

from functools import partial

import numpy as np
from scipy import stats

import interbank as ib
from benchmarks.harness import Result
from interbank.inference.models.memory.likelihood import likelihood_of
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds, generator

NUTS_CASES, GRID_CASES = 200, 2000
LOG_W = np.linspace(np.log(0.001), np.log(10_000), 4001)


def run() -> list[Result]:
    """Coverage and uniformity of ranks, by NUTS and on the grid."""
    market = ib.MemoryModel().simulate(n_banks=50, n_periods=8, seed=1)
    short_chain = {"chains": 1, "tune": 50, "draws": 250}
    cases = ib.calibration_study(
        "memory", market, cases=NUTS_CASES, method="exact", seed=1, **short_chain
    ).cases
    ranks = np.array(Runner().map(partial(_rank_on_grid, market), child_seeds(2, GRID_CASES)))
    return [
        *_results("NUTS", cases["rank"].to_numpy(), cases["covered"].to_numpy()),
        *_results("Grid", ranks, np.abs(ranks - 0.5) <= 0.45),
    ]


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
        ),
        Result(
            f"{method}: Kolmogorov-Smirnov test that the ranks are uniform",
            f"p = {p_value:.2g}",
            "p > 0.01",
            p_value > 0.01,
        ),
    ]
