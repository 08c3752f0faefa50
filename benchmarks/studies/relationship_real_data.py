"""Real data.

A miss is the median `gap` of `Fit.check` over the statistics of `compare` that this model neither
fits nor copies, in 30 simulations of the periods after the warm-up. The last column is that of the
`degree` null. [The published mechanisms](real-data.md) are compared elsewhere.
"""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import interbank as ib
from benchmarks.harness import markdown_table
from interbank.datasets._utils.arrays import mean_where_defined
from interbank.datasets._utils.words import percent
from interbank.datasets.documents.blocks import p_text
from interbank.inference.checks.gaps import Gap
from interbank.inference.checks.replicates import not_held_out
from interbank.inference.evaluation.comparison import HELD_OUT
from interbank.inference.models.relationship.recency import FEWEST_PERIODS
from interbank.simulators.base import Model
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds
from interbank.validation.statistics.registry import resolve
from references.real_data import DATA, read

SIMULATIONS = 30
COLUMNS = ("Data", "`habit` (robust 90%)", "Recency", "Miss", "Sizes alone")


def run() -> list[str]:
    """Nothing without the data, in the folder that INTERBANK_TEST_DATA names."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    with warnings.catch_warnings(action="ignore", category=ib.InterbankWarning):
        return [markdown_table(COLUMNS, [[x, *_row(read(Path(folder), x))] for x in DATA])]


def _row(net: ib.TemporalNetwork) -> list[str]:
    fit = ib.fit("relationship", net, seed=1)
    habit = "{median:z.1f} ({low:z.1f} to {high:z.1f})"
    if "habit" in fit.settings["bounds"]:
        habit = "at least {low:.1f}"
    habit = habit.format(**fit.summary(robust=True).loc["habit"])
    recency = "untested"
    if net.n_periods >= FEWEST_PERIODS:
        recency = p_text(ib.recency_test(net, seed=1)["p_value"].item()).replace(" ", "")
    statistics = [each for each in HELD_OUT if each not in not_held_out(fit)]
    miss = partial(_miss, net=net, names=statistics, start=fit.settings["warm_up"])
    return [habit, recency, percent(miss(fit)), percent(miss(ib.NullModel(keep="degree")))]


def _miss(model: Model, net: ib.TemporalNetwork, names: list[str], start: int) -> float:
    """The median gap. A statistic that the model cannot produce is missed entirely."""

    def measured(market: ib.TemporalNetwork) -> np.ndarray:
        return mean_where_defined(
            np.array([s.function(market)[start:] for s in resolve(names)], float)
        )

    seeds = child_seeds(1, SIMULATIONS)
    simulated = np.array(Runner().map(lambda seed: measured(model.simulate(net, seed=seed)), seeds))
    gaps = [
        Gap.of_number(data, mean, mean, mean).size
        for data, mean in zip(measured(net), mean_where_defined(simulated.T), strict=True)
    ]
    return float(np.median(np.nan_to_num(gaps, nan=1.0)))
