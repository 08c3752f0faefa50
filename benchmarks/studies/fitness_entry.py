"""Banks that enter and leave.

In 60 markets of 20 banks and 40 periods, two leave and two enter halfway.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

import interbank as ib
from benchmarks.harness import Result
from interbank.inference.models.fitness.estimate import fit_fitness

N_MARKETS, N_MISREAD, N_BANKS, N_PERIODS, A, SIGMA2 = 60, 10, 20, 40, 0.5, 0.1


def market(seed: int) -> ib.TemporalNetwork:
    """The first two banks leave when the last two enter."""
    rng, shape = np.random.default_rng(seed), (2, N_BANKS)
    mean, x = rng.normal(-0.5, 0.5, shape), rng.normal(0, np.sqrt(SIGMA2 / (1 - A**2)), shape)
    adjacency = np.zeros((N_PERIODS, N_BANKS, N_BANKS), bool)
    for t, links in enumerate(adjacency):
        links[:] = rng.random(links.shape) < expit(np.add.outer(*(mean + x)))
        away = [0, 1] if 2 * t >= N_PERIODS else [-2, -1]
        links[away] = links[:, away] = False
        np.fill_diagonal(links, False)
        x = A * x + rng.normal(0, np.sqrt(SIGMA2), shape)
    return ib.TemporalNetwork.from_codes(*np.nonzero(adjacency), banks=N_BANKS, periods=N_PERIODS)


def estimates(n_markets: int, absent_banks: str) -> pd.DataFrame:
    """The summary of `a` in each market."""
    fits = (
        fit_fitness(ib.FitnessModel(), market(7000 + k), absent_banks=absent_banks, progress=False)
        for k in range(n_markets)
    )
    return pd.DataFrame([fit.summary().loc["a"] for fit in fits])


def run() -> list[Result]:
    """With absence taken as missing, and as observed."""
    missing, observed = estimates(N_MARKETS, "missing"), estimates(N_MISREAD, "observed")
    mean, covered = missing["median"].mean(), missing.eval("low <= 0.5 <= high").mean()
    return [
        Result("Mean estimate of a", f"{mean:.2f}", "0.45 to 0.55", abs(mean - A) < 0.05, "0.5"),
        Result("Coverage", f"{covered:.0%}", "at least 82%", covered >= 0.82, "90%"),
        Result(
            f'With `absent_banks="observed"`, in {N_MISREAD} markets',
            f"{observed['median'].mean():.2f}",
            nominal="0.5",
        ),
    ]
