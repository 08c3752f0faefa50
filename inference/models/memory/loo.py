"""Ranking exact fits of one network by how well each predicts a period that is left out."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ConvergenceWarning, Notice, warn
from ....datasets._utils.words import listing
from ...pymc_versions import pointwise_loo
from ...result import Fit

LARGEST_PARETO_K = 0.7
SETTINGS = ("w", "window", "reciprocity", "memory_of")


def compare_loo(fits: Mapping[Any, Fit] | Iterable[Fit]) -> pd.DataFrame:
    """Compare exact fits, such as those with different windows, by leave-one-period-out.

    It uses Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017).

    Parameters
    ----------
    fits
        By name, or in a list, where each is named after what sets it apart.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, best first: `elpd` (the expected log predictive density, summed over
        the periods), `elpd_diff` (how far it falls short of the best), the standard error
        `diff_se` of that, the effective number of parameters `p_loo`, and the largest `pareto_k`.

    Raises
    ------
    InputError
        Unless there are two or more exact fits of the same periods of one network.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.MemoryModel(window=1).simulate(seed=1)
    >>> models = [ib.MemoryModel(window=window) for window in (1, None)]
    >>> fits = [ib.fit(model, market, method="exact", chains=2, seed=1) for model in models]
    >>> compare_loo(fits).index[0]
    'window=1'
    """
    listed = _comparable(fits.values() if isinstance(fits, Mapping) else fits)
    names = list(fits) if isinstance(fits, Mapping) else _names(listed)
    log_likelihoods = [fit.groups["log_likelihood"]["trades"] for fit in listed]
    elpd, pareto_k = np.stack([pointwise_loo(x) for x in log_likelihoods], axis=1)
    shortfall = elpd[elpd.sum(axis=1).argmax()] - elpd
    table = pd.DataFrame(
        {
            "elpd": elpd.sum(axis=1),
            "elpd_diff": shortfall.sum(axis=1),
            "diff_se": shortfall.std(axis=1, ddof=1) * np.sqrt(elpd.shape[1]),
            "p_loo": [_in_sample(x.to_numpy()) for x in log_likelihoods] - elpd.sum(axis=1),
            "pareto_k": pareto_k.max(axis=1),
        },
        index=pd.Index(names, name="fit", dtype=object, tupleize_cols=False),
    )
    if len(unreliable := table.index[table["pareto_k"] > LARGEST_PARETO_K]):
        text = (
            f"Leaving out a period moves the posterior of {listing(unreliable)} too far for the "
            f"estimate to be reliable (Pareto k above {LARGEST_PARETO_K}), so elpd is too high "
            "there. Trust only differences that are many times p_loo."
        )
        warn(Notice(text, ConvergenceWarning, "large_pareto_k", about=unreliable))
    return table.sort_values("elpd", ascending=False, kind="stable")


def _comparable(fits: Any) -> list[Fit]:
    listed = [fits] if isinstance(fits, Fit) else list(fits)
    if len(listed) < 2 or not all(getattr(fit, "method", None) == "exact" for fit in listed):
        raise InputError("compare_loo needs two or more fits made with method='exact'.")
    if any(fit.data != listed[0].data for fit in listed[1:]):
        raise InputError("compare_loo needs fits of one and the same network.")
    if len({fit.settings.get("warm_up", 0) for fit in listed}) > 1:
        raise InputError("compare_loo needs fits of the same periods: give them one warm_up.")
    if listed[0].groups["log_likelihood"].sizes["period"] < 2:
        raise InputError("Leaving out a period needs at least two. Use shorter periods.")
    return listed


def _names(fits: list[Fit]) -> list[str]:
    descriptions = []
    for fit in fits:
        fixed = {name: f"{name}={getattr(fit.model, name)}" for name in SETTINGS}
        by_period = {"w": "w by period"} if fit.settings.get("w_by_period") else {}
        descriptions.append(fixed | {name: f"{name} free" for name in fit.priors} | by_period)
    differing = [key for key in descriptions[0] if len({d[key] for d in descriptions}) > 1]
    names = [", ".join(description[key] for key in differing) for description in descriptions]
    if len(set(names)) < len(names):
        raise InputError("Some of the fits have the same settings. Give them in a dict, by name.")
    return names


def _in_sample(log_likelihood: np.ndarray) -> float:
    peak = log_likelihood.max(axis=(0, 1))
    return float((peak + np.log(np.exp(log_likelihood - peak).mean(axis=(0, 1)))).sum())
