"""The memory model's declaration: its priors, summaries, estimators and words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ModelWarning, Notice
from ....datasets._utils.words import number, told_apart
from ....datasets.documents.blocks import Figure, drawn
from ....datasets.network import TemporalNetwork
from ....simulators.models.memory.model import MemoryModel
from ...declaration import Declaration, Method
from ...dimensions import columns_of
from ...priors.prior import Prior, as_prior
from ...wording.estimate import posterior_figures
from ..shared import OF_ROLES
from .estimate import cautions, fit_memory
from .likelihood import maximum_likelihood_w, shortfall_at
from .prior_draws import prior_draws

FROZEN_BELOW, RANDOM_ABOVE = 0.1, 10.0
APART = 4  # standard errors, for two estimates of ln w to disagree


def _window_prior(model: MemoryModel, net: TemporalNetwork) -> Prior:
    if net.n_periods < 3:
        raise InputError(
            f"window cannot be estimated from {net.n_periods} period(s). Use shorter periods."
        )
    # The longest window reaches back to the first period, so it is full memory.
    return as_prior(f"integers(1, {net.n_periods - 1})")


def _summaries(model: MemoryModel, net: TemporalNetwork, free: Sequence[str]) -> list[str]:
    by_side = ["over_links_lender_side", "over_links_borrower_side"]
    names = [*(["over_links"] if net.side is None else by_side)]
    names += ["links", "out_degree_ccdf", "in_degree_ccdf"]
    names += ["deviance", "pooled_deviance", "pooled_links"]
    if "window" in free:
        names += ["jaccard", *(f"jaccard_lag{lag}" for lag in (2, 3, 5) if lag < net.n_periods)]
    if "reciprocity" in free:
        names += ["two_way_links"]
    return names


def _copied(model: MemoryModel, net: TemporalNetwork) -> list[str]:
    trades = ["trades", "trades_out_ccdf", "trades_in_ccdf", "borrowing_cv", "lasting_borrowing_cv"]
    return [*OF_ROLES, *trades, "net_lending_share" if net.amount is None else "volume"]


def _prepare(model: MemoryModel, net: TemporalNetwork) -> tuple[MemoryModel, list[str]]:
    if not net.has_repeats:
        raise InputError(
            "The memory model needs counts of trades, but no pair of banks has more than one row "
            "in a period. Use single trades, name a column of counts with count= (--count), or "
            "use longer periods."
        )
    return model, []


def _against_the_likelihood(fit: Any) -> list[str]:
    """Two consistent estimators agree if the model is right, so a gap is evidence against it."""
    if "w" not in fit.draws or not fit.data.ordered or fit.draws["w"].min() <= 0:
        return []

    log_w = np.log(fit.draws["w"].to_numpy())
    middle = int(np.argsort(log_w)[len(log_w) // 2])
    model = fit.draw_model(middle)
    try:
        exact, error = maximum_likelihood_w(model, fit.data)
    except InputError:  # the likelihood does not apply to this data
        return []
    if np.isfinite(error):
        agree = abs(np.log(exact) - log_w[middle]) < APART * np.hypot(error, log_w.std())
    else:  # the peak is at 0 or at infinity, and has no width to measure the gap by
        within_reach = log_w[middle] + APART * log_w.std() * np.array([-1, 0, 1])
        agree = shortfall_at(model, fit.data, within_reach).min() < APART**2 / 2
    if agree:
        return []
    found = "no memory at all" if exact == np.inf else f"w = {number(exact)}"
    text = (
        f"The exact likelihood of the order of trades gives {found}, against w = "
        f"{number(np.exp(log_w[middle]), 2)} from the network's statistics. If the model and the "
        "prior were right the two would agree, so this is a sign that they do not suit the data."
    )
    return [Notice(text, ModelWarning, "estimators_disagree", about=["w"])]


def _meaning(summary: pd.DataFrame) -> str:
    if "w" not in summary.index:
        return ""
    w, low, high = summary.loc["w"][["median", "low", "high"]]
    if high < FROZEN_BELOW:
        strength = "Trading stays almost wholly within established pairs."
    elif low > RANDOM_ABOVE:
        strength = "Pairing is close to random."
    elif high <= RANDOM_ABOVE:
        strength = "The same pairs trade again and again."
    else:
        strength = "The data does not settle whether the same pairs trade much more than others."
    pull = f"{_factor(w)} times as" if w < 1 else f"{_percent(w)} more"
    if low < 1:
        ends = [_factor(high), _factor(low)]
        if ends[0] == ends[1]:
            ends = told_apart(1 + 1 / high, 1 + 1 / low)
        interval = f"{' to '.join(ends)} times as likely"
    else:
        interval = f"{_percent(high)} to {_percent(low)} more likely"
    # A best compromise has no standard deviation, and no interval.
    ending = "" if np.isnan(summary.loc["w"].get("sd", 0)) else f" (90% interval: {interval})"
    return (
        f"{strength} A partner of one earlier trade is {pull} likely to be chosen "
        f"{'as' if w < 1 else 'than'} an equally active stranger{ending}. That need not be a "
        "cause: pairs that always suited each other give the same pattern."
    )


def _figures(fit: Any, truth: Mapping[str, float]) -> list[Figure]:
    figures = posterior_figures(fit, truth)
    if "w" in fit.dimensions:
        known = [truth.get(column, np.nan) for column in columns_of("w", fit.dimensions)]
        given = None if np.isnan(known).all() else known
        figures.insert(0, drawn("estimates.w_over_time", fit, truth=given))
    return figures


def _factor(w: float) -> str:
    return number(1 + 1 / w, 2)


def _percent(w: float) -> str:
    return f"{number(100 / w, 2)}%"


MEMORY = Declaration(
    model_class=MemoryModel,
    description=(
        "The memory model keeps how often each bank lent and borrowed, and explains who traded "
        "with whom: the more often two banks have traded, the likelier they are to trade again."
    ),
    priors={"w": as_prior("loguniform(0.001, 10000)")},
    optional_priors={"window": _window_prior, "reciprocity": as_prior("uniform(0, 1)")},
    summaries=_summaries,
    copied=_copied,
    prepare=_prepare,
    cautions=cautions,
    cross_check=_against_the_likelihood,
    meaning=_meaning,
    figures=_figures,
    parameters={
        "w": "attractiveness of a stranger, counted in past trades",
        "window": "completed periods that banks remember",
        "reciprocity": "weight of past trades in the opposite direction",
    },
    methods={
        "exact": Method(
            estimator=fit_memory,
            prior_draws=prior_draws,
            description=(
                "Each parameter value was weighed by the probability that the model gives to the "
                "very trades observed, in their order (the exact likelihood)."
            ),
        )
    },
    max_banks=100_000,  # with 1.2 million trades, a simulation then takes 5 s and a fit an hour
    experiments="interbank.app.reproduce.memory",
)
