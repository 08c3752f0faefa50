"""Recovering the strategy model's parameters.

Synthetic markets have 100 banks and eta = 0.035. The true beta is log-uniform on 0.5 to 50 and the
true epsilon uniform on 0 to 1, so ignoring the data would give root mean squared errors of 1.32 in
ln beta and 0.29 in epsilon. The estimate is the posterior mean, and ± is one standard error.

The "summaries" rows test the default summaries alone: eta is known, and each of 400 markets takes
the nearest 100 of 2,000 prior simulations, with a local linear adjustment. The "fit" rows call
`interbank.fit` with its defaults on 30 markets, and estimate eta as well.
Every row assumes that the model, its quote rule included, is the true one.
"""

import math
from dataclasses import replace

import numpy as np

from benchmarks.harness import Result
from interbank.inference.fitting import fit_quietly
from interbank.inference.models.strategy.declaration import SUMMARIES
from interbank.simulators.models.strategy.model import StrategyModel
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seed, generator
from interbank.validation.goodness.summaries import Summaries
from interbank.validation.statistics.registry import resolve

SEED, ETA = 1, 0.035
PRIOR_DRAWS, NEAREST, HELD_OUT, FITS = 2000, 100, 400, 30
LOW, HIGH = np.array([math.log(0.5), 0]), np.array([math.log(50), 1])
# The errors of ln beta, of epsilon, and of epsilon where beta exceeds 3.
TARGETS = {
    ("lines", 200): (0.28, 0.18, 0.10),
    ("lines", 1000): (0.22, 0.15, 0.07),
    ("loans", 200): (0.49, 0.14, 0.09),
    ("loans", 1000): (0.37, 0.11, 0.07),
}


def run() -> list[Result]:
    truths = generator(SEED).uniform(LOW, HIGH, (HELD_OUT + PRIOR_DRAWS, 2))
    runner, results = Runner(), []
    for record, n_periods in TARGETS:
        cases = [(record, n_periods, k, truth) for k, truth in enumerate(truths)]
        posteriors = _nearest_posteriors(truths, np.array(runner.map(_summarise, cases)))
        results += _errors("summaries", record, n_periods, truths, posteriors)
        if n_periods == 200:
            posteriors = runner.map(_fit, cases[:FITS])
            results += _errors("fit", record, n_periods, truths, posteriors)
    return results


def _market(record: str, n_periods: int, k: int, truth: np.ndarray) -> tuple:
    model = StrategyModel(record=record)
    true_model = replace(model, beta=math.exp(truth[0]), epsilon=truth[1], eta=ETA)
    return model, true_model.simulate(n_periods=n_periods, seed=child_seed(SEED, 0, k))


def _summarise(case: tuple) -> np.ndarray:
    model, net = _market(*case)
    return Summaries.of(net, resolve(SUMMARIES[model.record])).observed


def _fit(case: tuple) -> np.ndarray:
    draws = fit_quietly(*_market(*case), seed=child_seed(SEED, 1, case[2])).draws
    return np.column_stack([np.log(draws["beta"]), draws["epsilon"], np.log(draws["eta"])])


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


def _errors(
    method: str, record: str, n_periods: int, truths: np.ndarray, posteriors: list[np.ndarray]
) -> list[Result]:
    truths = truths[: len(posteriors)]
    estimates = np.array([draws.mean(axis=0) for draws in posteriors])
    errors = estimates[:, :2] - truths
    rows = {
        "ln beta": errors[:, 0],
        "epsilon": errors[:, 1],
        "epsilon where beta > 3": errors[truths[:, 0] > math.log(3), 1],
    }
    setting, results = f"{record.capitalize()}, {n_periods:,} periods, {method}", []
    for (name, values), target in zip(rows.items(), TARGETS[record, n_periods], strict=True):
        rmse, se = _rmse(values)
        met = rmse <= target + 2 * se
        results.append(Result(f"{setting}: {name}", f"{rmse:.3f} ± {se:.3f}", f"{target:.2f}", met))
    if method == "fit":
        rmse, se = _rmse(estimates[:, 2] - math.log(ETA))
        truths = np.column_stack([truths, np.full(len(truths), math.log(ETA))])
        low, high = np.stack([np.quantile(d, [0.05, 0.95], axis=0) for d in posteriors], axis=1)
        covered = ((low <= truths) & (truths <= high)).sum(axis=0)
        least = 0.9 * len(truths) - 2 * math.sqrt(0.9 * 0.1 * len(truths))
        results += [
            Result(f"{setting}: ln eta", f"{rmse:.3f} ± {se:.3f}"),
            Result(
                f"{setting}: 90% intervals that hold beta, epsilon and eta",
                f"{', '.join(map(str, covered))} of {len(truths)}",
                f"at least {math.ceil(least)} each",
                covered.min() >= least,
            ),
        ]
    return results


def _rmse(errors: np.ndarray) -> tuple[float, float]:
    """The root mean square and its standard error."""
    rmse = math.sqrt((errors**2).mean())
    return rmse, (errors**2).std(ddof=1) / math.sqrt(len(errors)) / (2 * rmse)
