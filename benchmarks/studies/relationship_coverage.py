"""Coverage of the relationship model's intervals.

Each design has 200 synthetic markets of 60 banks in three countries, over 10 periods. Every fit
estimates all eight coefficients. A cell gives the true value, the mean estimate, and how often the
model's own 90% interval held the truth, which has a sampling error of 2 percentage points. In the
last design the banks' expected degrees never change, and about 85% of the links that exist in
either of two neighbouring periods exist in both.
"""

from functools import partial

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, markdown_table
from interbank.inference.fitting import fit_quietly
from interbank.simulators.models.relationship.model import coefficients_of, with_coefficients
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds, generator

MARKETS, N_BANKS, N_PERIODS = 200, 60, 10
BASE = ib.RelationshipModel(attributes=pd.DataFrame({"country": np.arange(N_BANKS) % 3}))
NAMES = list(coefficients_of(BASE))
EFFECTS = {"last_link": 0.6, "habit": 2, "shared_partners": 1, "mutual": 1.5, "same_country": 0.5}
NONE, USUAL, SIZES, STICKY = "No effects", "Effects", "With `size_match`", "Links seldom change"
DESIGNS = {
    NONE: {},
    USUAL: EFFECTS,
    SIZES: EFFECTS | {"size_match": -0.4},
    STICKY: EFFECTS | {"last_link": 2, "habit": 6},
}


def run() -> list[Result | str]:
    """A table of all the coefficients, and the tests of `same_country`."""
    columns, results = [], []
    for seed, (design, values) in enumerate(DESIGNS.items()):
        cases = np.array(Runner().map(partial(_intervals, design), child_seeds(seed, MARKETS)))
        median, low, high, robust_low, robust_high = cases.transpose(2, 0, 1)
        truth = np.array([values.get(name, 0) for name in NAMES])
        own = ((low <= truth) & (truth <= high)).mean(axis=0)
        robust = ((robust_low <= truth) & (truth <= robust_high)).mean(axis=0)
        cells = zip(truth, median.mean(axis=0).round(2) + 0.0, own, strict=True)
        columns.append([f"{true:g}; {mean:.2f}; {share:.1%}" for true, mean, share in cells])
        results += [
            Result(
                f"{design}: coverage of the model's own intervals",
                f"{own.min():.1%} to {own.max():.1%}",
                "85% to 95%",
                own.min() >= 0.85 and own.max() <= 0.95,
                nominal="90%",
            ),
            Result(
                f"{design}: coverage of the robust intervals",
                f"{robust.min():.1%} to {robust.max():.1%}",
                nominal="at least 90%",
            ),
        ]
        found = ((low > 0) | (high < 0))[:, NAMES.index("same_country")].mean()
        if design == NONE:
            most = 0.1 + 2 * np.sqrt(0.1 * 0.9 / MARKETS)
            what = "An absent `same_country` is found at the 10% level"
            results.append(
                Result(what, f"{found:.1%}", f"{most:.1%}", found <= most, nominal="10%")
            )
        elif design == USUAL:
            results.append(Result("A `same_country` of 0.5 is found", f"{found:.1%}"))
    rows = [[f"`{name}`", *cells] for name, *cells in zip(NAMES, *columns, strict=True)]
    return [markdown_table(["Coefficient", *DESIGNS], rows), *results]


def _intervals(design: str, seed: int) -> np.ndarray:
    """For each coefficient: the median, the model's own interval and the robust one."""
    model, rng = with_coefficients(BASE, DESIGNS[design]), generator(seed)
    if design == STICKY:
        one = BASE.simulate(n_banks=N_BANKS, n_periods=1, seed=rng)
        period = np.repeat(np.arange(N_PERIODS), one.n_trades)
        ends = np.tile([one.lender, one.borrower], N_PERIODS)
        like = ib.TemporalNetwork.from_codes(period, *ends, banks=N_BANKS, periods=N_PERIODS)
        net = model.simulate(like, seed=rng)
    else:
        net = model.simulate(n_banks=N_BANKS, n_periods=N_PERIODS, seed=rng)
    fit = fit_quietly(BASE, net)
    robust = fit.summary(robust=True)[["low", "high"]]
    return np.hstack([fit.summary().loc[NAMES, ["median", "low", "high"]], robust.loc[NAMES]])
