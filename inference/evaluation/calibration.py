"""Simulation-based calibration (Talts et al. 2018): are a method's intervals honest?"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_integer
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import ConvergenceWarning, Notice, warn
from ...datasets._utils.words import number
from ...datasets.network import TemporalNetwork, require_network
from ...simulators.base import Model, as_model, simulate_like, warnings_of_seed, with_parameters
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, child_seeds, generator, root_seed
from ..declaration import declaration_of
from ..failures import FailedRun, result_or_failure
from ..fitting import fit_quietly, with_freed
from ..methods.problem import resolve_priors
from ..priors.prior import Prior


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The outcome of `calibration_study`.

    Attributes
    ----------
    cases : pandas.DataFrame
        A row for each case and parameter: the `truth`, the posterior `median`, `low` and `high`
        (central 90%), whether that `covered` the truth, and the truth's `rank` among the draws,
        from 0 to 1.
    failures : dict
        The message of each case that could not be fitted, by case.
    seed : int
        Repeats the study.
    """

    cases: pd.DataFrame
    failures: Mapping[int, str]
    seed: int

    def summary(self) -> pd.DataFrame:
        """For each parameter: the coverage of 90% intervals, and a test that ranks are uniform.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with the number of `cases`, the `coverage` and its standard
            error `coverage_se`. Intervals of an integer include their ends, so they cover more.
            `uniform_p` is a Kolmogorov-Smirnov p-value for the ranks. A small one means a biased
            posterior, or one that is too narrow or too wide.
        """
        from scipy.stats import kstest

        rows = {}
        for name, cases in self.cases.groupby("parameter", sort=False):
            coverage = cases["covered"].mean()
            rows[name] = {
                "cases": len(cases),
                "coverage": coverage,
                "coverage_se": np.sqrt(coverage * (1 - coverage) / len(cases)),
                "uniform_p": kstest(cases["rank"], "uniform").pvalue,
            }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("parameter")

    def __repr__(self) -> str:
        failed = f"\n{len(self.failures)} cases could not be fitted." if self.failures else ""
        return self.summary().to_string(float_format=number) + failed

    def _repr_html_(self) -> str:
        failed = f"<p>{len(self.failures)} cases could not be fitted.</p>" if self.failures else ""
        return self.summary().to_html(float_format=number) + failed


def calibration_study(
    model: str | Model,
    like: TemporalNetwork,
    *,
    cases: int = 200,
    priors: Mapping[str, Any] | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **fit_options: Any,
) -> Calibration:
    """Draw parameters from the prior, simulate data like `like`, fit it, and rank the truth.

    This is simulation-based calibration (Talts et al. 2018). It shows whether the intervals hold
    the truth as often as they claim, when the model is true.

    Parameters
    ----------
    model : str or model
        As for `fit`.
    like : TemporalNetwork
        The market whose banks, periods and activity the simulated ones take.
    cases : int
        How many markets to simulate. Each costs a whole fit.
    priors, seed, workers, executor, progress
        As for `fit`.
    **fit_options
        Further options of `fit`, such as `method`, `summaries` and `simulations`.

    Returns
    -------
    Calibration
        Its `summary()` gives each parameter's coverage, and `cases` has a row for each case.

    Raises
    ------
    InputError
        If the model does not apply to `like`, or a parameter has no prior to draw from.

    Examples
    --------
    >>> import interbank as ib
    >>> like = ib.MemoryModel(trades_per_period=100).simulate(n_banks=12, n_periods=2, seed=1)
    >>> list(ib.calibration_study("memory", like, cases=3, simulations=80, seed=1).summary())
    ['cases', 'coverage', 'coverage_se', 'uniform_p']
    """
    cases, root = require_integer("cases", cases, at_least=2), root_seed(seed)
    if "checkpoint" in fit_options:
        raise InputError("A calibration study takes no checkpoint: each case is a fit of its own.")
    priors = with_freed(priors, fit_options.pop("free", ()))
    model, free = resolve_priors(as_model(model), require_network(like, "like"), priors)
    model, _ = declaration_of(model).prepare(model, like)
    task = partial(
        result_or_failure,
        _one_case,
        model,
        like,
        free,
        {"priors": {**(priors or {}), **free}, **fit_options},
    )
    runner = Runner(workers=workers, executor=executor, progress=progress)
    outcomes = runner.map(task, child_seeds(root, cases), label="Calibrating")
    failures = {
        k: str(outcome) for k, outcome in enumerate(outcomes) if isinstance(outcome, FailedRun)
    }
    first_failure = next(iter(failures.values()), "")
    if len(failures) == cases:
        raise InputError(f"No case could be fitted. The first said: {first_failure}")
    if failures:
        warn(
            Notice(
                f"{len(failures)} of {cases} cases could not be fitted and are left out of the "
                f"figures. The first said: {first_failure}",
                ConvergenceWarning,
                "cases_failed",
            ),
        )
    first = next(outcome for outcome in outcomes if not isinstance(outcome, FailedRun))
    at_a_truth = with_parameters(model, {row["parameter"]: row["truth"] for row in first})
    warn(*warnings_of_seed(at_a_truth, like))
    rows = [
        {"case": k, **row}
        for k, outcome in enumerate(outcomes)
        if not isinstance(outcome, FailedRun)
        for row in outcome
    ]
    return Calibration(pd.DataFrame(rows), failures, root)


def _one_case(
    model: Model, like: TemporalNetwork, free: dict[str, Prior], options: dict[str, Any], seed: int
) -> list[dict[str, Any]]:
    rng = generator(child_seed(seed, 0))
    truth = {name: prior.quantile(rng.random()).item() for name, prior in free.items()}
    data = simulate_like(with_parameters(model, truth), like, child_seed(seed, 1))
    fit = fit_quietly(model, data, seed=child_seed(seed, 2), **options)
    rows, summary = [], fit.summary()
    for name, value in truth.items():
        if name not in fit.draws:
            raise InputError(f"The method {fit.method} gives no draws of {name}.")
        draws, (median, low, high) = fit.draws[name], summary.loc[name, ["median", "low", "high"]]
        # A random place among ties keeps the ranks of an integer uniform.
        place = (draws < value).sum() + rng.random() * ((draws == value).sum() + 1)
        estimate = {"median": median, "low": low, "high": high, "covered": low <= value <= high}
        rows.append(
            {"parameter": name, "truth": value, **estimate, "rank": place / (len(draws) + 1)}
        )
    return rows
