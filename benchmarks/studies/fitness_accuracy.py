"""Errors against known truth.

Errors are absolute, over 100 periods, and bands are 90%. *Paper* is the experiment of Lillo and
Rizzini (2024), with 100 replicates. *Sparse* has 50 directed banks with a - b = 0.8, and 3
replicates. The oracle knows the true parameters.
"""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from interbank.app.reproduce import fitness as paper
from interbank.inference.forecasting.scores import linked, log_loss
from interbank.inference.models.fitness.estimate import fit_fitness
from interbank.inference.models.fitness.link_likelihood import causal_filter, link_probabilities
from interbank.inference.models.fitness.panel import Panel
from interbank.simulators.models.fitness.model import FitnessModel
from interbank.simulators.models.fitness.parameters import market_of
from interbank.simulators.parallel.seeds import child_seeds, generator

N_PERIODS, N_LATER = 100, 20
PHI, LAM, SIGMA2 = 0.8, 0.9, 0.09
HORIZON = 10


def run() -> list[Result]:
    """Each error beside its target."""
    return [*_paper(), *_fifty_banks()]


def _fit(net: Any, seed: int, **options: Any) -> Any:
    return fit_fitness(FitnessModel(), net, seed=seed, progress=False, **options)


def _at_most(what: str, value: float, most: float) -> Result:
    return Result(what, f"{value:.3g}", f"at most {most:g}", value <= most)


def _at_least(what: str, value: float, least: float) -> Result:
    return Result(what, f"{value:.3g}", f"at least {least:g}", value >= least)


def _between(what: str, value: float, low: float, high: float) -> Result:
    return Result(what, f"{value:.3f}", f"{low} to {high}", low <= value <= high)


def _paper() -> list[Result]:
    true_response = paper.TRUTH.impulse_response({0: -1}, horizon=5).response[1:]

    def averages(with_bands: bool = False, **options: Any) -> pd.Series:
        rows = []
        for seed in child_seeds(1, 100):
            net, theta = paper.experiment(seed)
            fit = _fit(net, seed, **options)
            row = paper.estimation_errors(fit, paper.TRUTH, theta)
            if with_bands:
                band = fit.impulse_response({0: -1}, horizon=5, draws=100, workers=1)[1:]
                row["bands"] = ((band.low <= true_response) & (true_response <= band.high)).mean()
            rows.append(row)
        return pd.DataFrame(rows).mean()

    plain = averages(True, **paper.AS_IN_PAPER)
    coupled = averages(coupling_sd=0.25, **paper.AS_IN_PAPER)
    targets = {"filtered": 0.205, "a": 0.124, "b": 0.02, "mu": 0.06, "sigma2": 0.02}
    return [
        *(_at_most(f"Paper: error of {name}", plain[name], most) for name, most in targets.items()),
        _between("Paper: coverage", plain.coverage, 0.87, 0.93),
        Result("Paper: coverage of responses", f"{plain.bands:.3f}"),
        _at_most("Paper, coupling_sd=0.25: error of b", coupled.b, 0.009),
    ]


def _sparse_truth(n_banks: int, level: float, seed: int) -> FitnessModel:
    means = generator(seed).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], n_banks)
    means = (means - means.mean(axis=0)).T.ravel()
    b = (LAM - PHI) / (2 * n_banks)
    return FitnessModel(a=PHI + b, b=b, sigma2=SIGMA2, mu=(1 - PHI) * means + (1 - LAM) * level)


def _sparse(n_banks: int, level: float, replicates: int, **fits: dict[str, Any]) -> pd.DataFrame:
    """Average errors, a column for each named set of options and one for the oracle."""
    rows = {}
    for seed in child_seeds(n_banks, replicates):
        truth = _sparse_truth(n_banks, level, seed)
        run = truth.run(n_periods=N_PERIODS + N_LATER, seed=seed + 1)
        whole, fitness = run.network, run.fitness
        theta = fitness.theta.to_numpy().reshape(whole.n_periods, -1)[:N_PERIODS]
        net, later = (whole.select(periods=s) for s in (slice(N_PERIODS), slice(N_PERIODS, None)))
        shock = {int(market_of(truth).mean[:n_banks].argmax()): -1}
        true = truth.impulse_response(shock, horizon=HORIZON).response[1:]
        rows["oracle", seed] = _oracle(truth, whole, theta)
        for name, options in fits.items():
            fit = _fit(net, seed, **options)
            response = fit.model.impulse_response(shock, horizon=HORIZON).response[1:]
            rows[name, seed] = {
                **paper.estimation_errors(fit, truth, theta),
                **fit.held_out(later).mean(),
                "phi": abs(fit.model.a - fit.model.b - PHI),
                "response": (response - true).abs().sum() / true.abs().sum(),
            }
    return pd.DataFrame(rows).T.groupby(level=0).mean().T


def _oracle(truth: FitnessModel, whole: Any, theta: np.ndarray) -> dict[str, float]:
    market = market_of(truth)
    layout, panel = market.layout, Panel.of(whole, market.layout, "observed")
    beliefs = list(causal_filter(panel, market.dynamics, market.mean, dense=True))
    filtered = np.array([after.mean for _, after in beliefs[:N_PERIODS]])
    losses = [
        log_loss(link_probabilities(layout, before, N_PERIODS), linked(snapshot))
        for (before, _), snapshot in zip(
            beliefs[N_PERIODS:], whole.snapshots()[N_PERIODS:], strict=True
        )
    ]
    error = np.abs(layout.fix_gauge(filtered - theta)).mean()
    return {"filtered": error, "log_loss": float(np.mean(losses))}


def _fifty_banks() -> list[Result]:
    fits = {"ours": {"structure": "mean-field"}}
    table = _sparse(50, -2.2, 3, **fits, paper={"method": "kf-ssi"})
    ours, kf, oracle, name = table.ours, table.paper, table.oracle, "Sparse:"
    return [
        _at_most(f"{name} error of smoothed", ours.smoothed, 0.305),
        _at_least(f"{name} that below KF-SSI's, %", 100 * (1 - ours.smoothed / kf.smoothed), 25),
        _at_most(
            f"{name} filtered above oracle, %", 100 * (ours.filtered / oracle.filtered - 1), 3
        ),
        _at_most(f"{name} error of phi", ours.phi, 0.035),
        _at_most(f"{name} error of sigma2", ours.sigma2, 0.015),
        _between(f"{name} coverage", ours.coverage, 0.88, 0.94),
        Result(f"{name} coverage of KF-SSI", f"{kf.coverage:.3f}"),
        _at_least(f"{name} log-loss below KF-SSI's, %", 100 * (1 - ours.log_loss / kf.log_loss), 1),
        _at_most(
            f"{name} log-loss above oracle, %", 100 * (ours.log_loss / oracle.log_loss - 1), 0.5
        ),
        _at_least(f"{name} AUC above KF-SSI's", ours.auc - kf.auc, 0.002),
        _at_most(f"{name} error of the response", ours.response, 0.25),
    ]
