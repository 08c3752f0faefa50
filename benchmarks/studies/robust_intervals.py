"""Coverage of the exact fit's robust intervals when the model is wrong.

Each design has 200 synthetic markets of 50 banks, 8 periods and 2,000 trades a period on two sides,
with w around 1. The fit assumes one w. Where w in truth varies, drawn afresh for each market, the
value to cover is the mean of the 200 estimates of ln w. The posterior is integrated on a grid in
place of NUTS, and the intervals then come from `summary` as usual. Widths are those of ln w.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, markdown_table
from interbank.inference.models.memory.jackknife import jackknife
from interbank.inference.models.memory.likelihood import likelihood_of
from interbank.inference.priors.prior import TABLE_LEVELS, as_prior
from interbank.inference.robust import ROBUST
from interbank.inference.wording.intervals import MUCH_WIDER
from interbank.simulators.models.memory.forms_of_w import W
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds, generator

MARKETS, N_BANKS, N_PERIODS = 200, 50, 8
LOG_W = np.linspace(-4, 9, 6501)
PRIORS = {"w": as_prior("loguniform(0.001, 10000)")}
DESIGNS: dict[str, Callable[[np.random.Generator], W]] = {
    "One w": lambda rng: 1.0,
    "ln w varies by borrower, SD 1": lambda rng: {"borrower": rng.lognormal(0, 1, N_BANKS)},
    "ln w varies by period, SD 0.5": lambda rng: {"period": rng.lognormal(0, 0.5, N_PERIODS)},
}


def run() -> list[Result | str]:
    """Coverage and width in each design."""
    rows, worst = [], 1.0
    for seed, design in enumerate(DESIGNS):
        cases = np.array(Runner().map(partial(_intervals, design), child_seeds(seed, MARKETS)))
        median, low, high = cases.transpose(2, 1, 0)
        target = 0.0 if design == "One w" else median.mean()
        own, robust = ((low <= target) & (target <= high)).mean(axis=1)
        ratio, worst = (high - low)[1] / (high - low)[0], min(worst, robust)
        shares = (f"{share:.1%}" for share in (own, robust, (ratio > MUCH_WIDER).mean()))
        rows.append([design, *shares, f"{np.median(ratio):.2f}"])
    covers = ("The model's own 90% interval covers", "The robust one covers")
    header = ("Truth", *covers, "It is over twice as wide", "Median width, robust over own")
    lowest = ("Lowest coverage of the robust interval", f"{worst:.1%}", "at least 85%")
    return [markdown_table(header, rows), Result(*lowest, worst >= 0.85, "90%")]


def _intervals(design: str, seed: int) -> np.ndarray:
    rng = generator(seed)
    truth = ib.MemoryModel(w=DESIGNS[design](rng))
    return both_intervals(truth.simulate(n_banks=N_BANKS, n_periods=N_PERIODS, seed=rng))


def both_intervals(net: ib.TemporalNetwork) -> np.ndarray:
    """The median and the interval of ln w: the model's own, and the robust one."""
    model = ib.MemoryModel()
    gain = likelihood_of(model, net).pooled().gain((LOG_W[1:] + LOG_W[:-1]) / 2)
    mass = np.append(0, np.exp(gain - gain.max()).cumsum())
    draws = pd.DataFrame({"w": np.exp(np.interp(TABLE_LEVELS, mass / mass[-1], LOG_W))})
    groups = {ROBUST: jackknife(model, net, PRIORS, {"w": draws["w"].median()})}
    fit = ib.Fit(model=model, data=net, method="exact", draws=draws, seed=0, groups=groups)
    summaries = (fit.summary(robust=robust) for robust in (False, True))
    return np.log([summary.loc["w", ["median", "low", "high"]] for summary in summaries])
