"""The fitness model: Lillo and Rizzini (2024).

The responses come from the closed form with the exact integral. The baseline has 50 undirected
banks, a = 0.3, b = 0.01, sigma2 = 0.1 and a shock of -10 to one bank at the stationary mean. Depth
is the size of the response at t = 1. The paper does not define recovery, so we try both 10% of the
peak and 1e-4.

The estimation experiment has 10 undirected banks, 100 periods, a = 0.7, sigma = 0.2 and mu = -0.07,
fitted as a mean field with one mean, over 200 replicates (20 in a quick run). An error matches if
it is within 25% of the published one.

Three readings of that experiment are ours, and the first two were chosen because they fit the
published errors, so a match is no independent confirmation. The printed b = 0.07 is explosive, and
we use 0.007. The paper calls its errors relative, but only absolute ones are near its figures.
Where a snapshot's likelihood has no maximum, we add half a link.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.words import listing, number
from ...datasets.network import TemporalNetwork
from ...inference.models.fitness.estimate import fit_fitness
from ...inference.models.fitness.result import FitnessFit
from ...simulators.models.fitness.dynamics import Modes
from ...simulators.models.fitness.model import FitnessModel
from ...simulators.models.fitness.parameters import layout_of
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seeds
from .finding import Finding, Topic, verdict
from .fitness_figures import responses
from .fitness_statics import comparative_statics

TRUTH = FitnessModel.mean_field(n_banks=10, a=0.7, b=0.007, mu=-0.07, sigma2=0.04, directed=False)
N_PERIODS = 100
AS_IN_PAPER: dict[str, Any] = {"structure": "mean-field", "means": "pooled"}
PARAMETERS = ("a", "b", "mu", "sigma2")
PUBLISHED = pd.DataFrame(
    {"n-ssi": [0.57, 0.605, 0.009, 0.311, 0.375], "kf-ssi": [0.404, 0.124, 0.023, 0.118, 0.144]},
    index=["filtered", *PARAMETERS],
)
METHODS = (*PUBLISHED, "variational")
MATCH = 0.25


def reproduce(*, quick: bool = False, seed: Seed = 1, **running: Any) -> list[Topic]:
    """The paper's claims, figures and table of errors, beside ours."""
    runner = Runner(**running)
    seeds = child_seeds(seed, 20 if quick else 200)
    errors = {
        method: pd.DataFrame(runner.map(partial(_replicate, method), seeds, label=method)).mean()
        for method in METHODS
    }
    ours = pd.DataFrame(errors).loc[PUBLISHED.index]
    emid = Finding(
        "The signs of B and the responses estimated on e-MID (Figures 10 and 11)",
        "134 of 256 entries positive; density overshoots after its trough",
        "needs the e-MID records; interbank shock does the same on your own data",
        "not testable",
    )
    return [
        Topic("The response to a shock", comparative_statics(), responses()),
        Topic("Estimation", [*_estimation(ours), emid], remark=_our_estimator(ours["variational"])),
    ]


def estimation_errors(fit: FitnessFit, truth: FitnessModel, theta: np.ndarray) -> dict[str, float]:
    """A fit's absolute errors, and the share of the true fitnesses within its 90% bands.

    `theta` has a row for each period and a column for each fitness of `truth`.
    """
    layout = layout_of(fit.model)
    theta = layout.fix_gauge(theta[:, layout.free]).ravel()
    smoothed = fit.paths()
    errors = {
        "filtered": np.abs(fit.paths(kind="filtered")["mean"] - theta).mean(),
        "smoothed": np.abs(smoothed["mean"] - theta).mean(),
        "coverage": ((smoothed.low <= theta) & (theta <= smoothed.high)).mean(),
    }
    for name in PARAMETERS:
        errors[name] = abs(np.mean(getattr(fit.model, name)) - np.mean(getattr(truth, name)))
    return errors


def experiment(seed: int) -> tuple[TemporalNetwork, np.ndarray]:
    """One network of the estimation experiment, and its true fitnesses."""
    run = TRUTH.run(n_periods=N_PERIODS, seed=seed)
    return run.network, run.fitness.theta.to_numpy().reshape(N_PERIODS, -1)


def _replicate(method: str, seed: int) -> dict[str, float]:
    net, theta = experiment(seed)
    fit = fit_fitness(TRUTH, net, method=method, seed=seed, progress=False, **AS_IN_PAPER)
    return estimation_errors(fit, TRUTH, theta)


def _our_estimator(errors: pd.Series) -> str:
    theirs = PUBLISHED["kf-ssi"]
    ours, published = (listing(number(x, 3) for x in each) for each in (errors, theirs))
    return (
        "Our variational estimator is not in the paper, so it is not in the tally. Its errors on "
        f"the fitnesses, a, b, mu and sigma2 are {ours}, against the published {published} for "
        f"KF-SSI. It is lower on {(errors < theirs).sum()} of the {len(theirs)}, but that "
        "comparison holds only if the paper's errors are absolute, as we read them."
    )


def _estimation(ours: pd.DataFrame) -> list[Finding]:
    printed = Modes(10, 0.7 - 0.07, 0.7 + 9 * 0.07, 0.04, 0.04).radius
    gains, published_gains = (table["kf-ssi"] < table["n-ssi"] for table in (ours, PUBLISHED))
    findings = [
        Finding(
            "The printed settings of the experiment (b = 0.07) are stationary",
            "spectral radius below 1",
            f"radius {printed:.2f}",
            verdict(printed < 1),
        )
    ]
    for method in PUBLISHED:
        for name, published in PUBLISHED[method].items():
            found = ours[method][name]
            findings.append(
                Finding(
                    f"{method.upper()}: error of {'the fitnesses' if name == 'filtered' else name}",
                    f"{published:g}",
                    number(found, 3),
                    verdict(abs(found / published - 1) <= MATCH),
                )
            )
    return [
        *findings,
        Finding(
            "KF-SSI beats N-SSI on everything but b",
            "fitnesses, a, mu, sigma2",
            ", ".join(gains.index[gains]).replace("filtered", "fitnesses"),
            verdict(*(gains == published_gains)),
        ),
    ]
