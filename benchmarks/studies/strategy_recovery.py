"""Recovering the strategy model's parameters.

These are root mean squared errors of the posterior mean from the default summaries, on 400
synthetic markets of 100 banks with `eta` known. Each takes the nearest 100 of 2,000 prior
simulations, adjusted linearly. Ignoring the data would give 1.32 and 0.29.
"""

import math
from dataclasses import replace

import numpy as np

from benchmarks.harness import markdown_table
from interbank.inference.models.strategy.declaration import SUMMARIES
from interbank.simulators.models.strategy.model import StrategyModel
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seed, generator
from interbank.validation.goodness.summaries import Summaries
from interbank.validation.statistics.registry import resolve

SEED, ETA = 1, 0.035
PRIOR_DRAWS, NEAREST, HELD_OUT = 2000, 100, 400
LOW, HIGH = np.array([math.log(0.5), 0]), np.array([math.log(50), 1])
SETTINGS = (("lines", 200), ("lines", 1000), ("loans", 200), ("loans", 1000))


def run() -> list[str]:
    truths = generator(SEED).uniform(LOW, HIGH, (HELD_OUT + PRIOR_DRAWS, 2))
    runner, rows = Runner(), []
    for record, n_periods in SETTINGS:
        cases = [(record, n_periods, k, truth) for k, truth in enumerate(truths)]
        posteriors = _nearest_posteriors(truths, np.array(runner.map(_summarise, cases)))
        errors = np.array([draws.mean(axis=0) for draws in posteriors]) - truths[:HELD_OUT]
        keen = truths[:HELD_OUT, 0] > math.log(3)
        columns = (errors[:, 0], errors[:, 1], errors[keen, 1])
        rows.append([f"{record.capitalize()}, {n_periods:,} periods", *map(_rmse, columns)])
    return [markdown_table(("Data", "ln beta", "epsilon", "epsilon where beta > 3"), rows)]


def _market(record: str, n_periods: int, k: int, truth: np.ndarray) -> tuple:
    model = StrategyModel(record=record)
    true_model = replace(model, beta=math.exp(truth[0]), epsilon=truth[1], eta=ETA)
    return model, true_model.simulate(n_periods=n_periods, seed=child_seed(SEED, 0, k))


def _summarise(case: tuple) -> np.ndarray:
    model, net = _market(*case)
    return Summaries.of(net, resolve(SUMMARIES[model.record])).observed


def _nearest_posteriors(truths: np.ndarray, summaries: np.ndarray) -> list[np.ndarray]:
    summaries = summaries / summaries[HELD_OUT:].std(axis=0)
    posteriors = []
    for observed in summaries[:HELD_OUT]:
        gaps = summaries[HELD_OUT:] - observed
        nearest = np.argsort((gaps**2).sum(axis=1))[:NEAREST]
        gaps, draws = gaps[nearest], truths[HELD_OUT:][nearest]
        slopes = np.linalg.lstsq(np.column_stack([np.ones(NEAREST), gaps]), draws)[0][1:]
        posteriors.append(np.clip(draws - gaps @ slopes, LOW, HIGH))
    return posteriors


def _rmse(errors: np.ndarray) -> str:
    """The root mean square and its standard error."""
    rmse = math.sqrt((errors**2).mean())
    return f"{rmse:.3f} ± {(errors**2).std(ddof=1) / math.sqrt(len(errors)) / (2 * rmse):.3f}"
