"""The relationship model on real data.

The first table gives each model's median miss over the statistics that `compare` uses, without
those that the relationship model is fitted to or copies. A miss is the `gap` of `Fit.check`: the
difference over the larger of the two values, or the plain difference for a correlation. Both the
data and 60 simulations are averaged over the periods after the first. The best mechanism is the
published model with the smallest median miss, each fitted with its defaults but for a budget of 200
simulations. Bank sizes alone are the `fitness` null, which keeps each period's expected degrees.
Another seed moves a median by about one percentage point.

The second table scores the forecast of each data set's last period, made without it.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, markdown_table
from interbank.datasets._utils.arrays import mean_where_defined
from interbank.datasets._utils.words import percent
from interbank.inference.checks.gaps import Gap
from interbank.inference.checks.replicates import not_held_out
from interbank.inference.declaration import published_models
from interbank.inference.evaluation.comparison import HELD_OUT
from interbank.inference.fitting import methods_of
from interbank.simulators.base import Model
from interbank.simulators.models.fitness.static import StaticFitnessModel
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds
from interbank.validation.statistics.registry import resolve
from references.real_data import DATA, read

BUDGET, SIMULATIONS = 200, 60
LEAST_AUC = {"E-mail": 0.94, "Argentina": 0.92, "BIS": 0.98}
MISSES = ("Data", "Statistics", "Relationship model", "Best mechanism", "Bank sizes alone")
FORECASTS = ("Data", "AUC", "AUC of counting", "Log loss", "Log loss of counting")


def run() -> list[Result | str]:
    """Nothing without the data, in the folder that INTERBANK_TEST_DATA names."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    misses, forecasts, results = [], [], []
    with warnings.catch_warnings(action="ignore", category=ib.InterbankWarning):
        for name in DATA:
            net = read(Path(folder), name)
            fit = ib.fit("relationship", net, seed=1)
            statistics = [each for each in HELD_OUT if each not in not_held_out(fit)]
            ours, sizes = (_miss(model, net, statistics) for model in (fit, StaticFitnessModel()))
            theirs = pd.Series({k: _miss(x, net, statistics) for k, x in _mechanisms(net).items()})
            best = f"{percent(theirs.min())} ({theirs.idxmin()})"
            misses.append([name, str(len(statistics)), percent(ours), best, percent(sizes)])
            ratio = ours / min(theirs.min(), sizes)
            what = f"{name}: its miss over the smaller of the other two"
            results.append(Result(what, f"{ratio:.2f}", "under 0.5", ratio < 0.5))
            scores = fit.held_out(1).iloc[0][
                ["auc", "counting_auc", "log_loss", "counting_log_loss"]
            ]
            forecasts.append([name, *(f"{score:.3f}" for score in scores)])
            if scores["auc"] < LEAST_AUC.get(name, 0):
                results.append(
                    Result(f"{name}: AUC", forecasts[-1][1], f"{LEAST_AUC[name]}", False)
                )
    return [markdown_table(MISSES, misses), markdown_table(FORECASTS, forecasts), *results]


def _mechanisms(net: ib.TemporalNetwork) -> dict[str, ib.Fit]:
    """The fits of the published models that apply."""
    fits = {}
    for name in published_models():
        simulates = "simulations" in next(iter(methods_of(name).values())).options
        try:
            fits[name] = ib.fit(name, net, simulations=BUDGET if simulates else None, seed=1)
        except ib.InputError:
            continue
    return fits


def _miss(model: Model, net: ib.TemporalNetwork, names: list[str]) -> float:
    """The median gap. A statistic that the model cannot produce is missed entirely."""

    def measured(market: ib.TemporalNetwork) -> np.ndarray:
        return mean_where_defined(np.array([s.function(market)[1:] for s in resolve(names)], float))

    seeds = child_seeds(1, SIMULATIONS)
    simulated = np.array(Runner().map(lambda seed: measured(model.simulate(net, seed=seed)), seeds))
    gaps = [
        Gap.of_number(data, mean, mean, mean).size
        for data, mean in zip(measured(net), mean_where_defined(simulated.T), strict=True)
    ]
    return float(np.median(np.nan_to_num(gaps, nan=1.0)))
