"""The trust model's declaration: its priors, summaries, estimators and words."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ....datasets._utils.notices import InterpretationWarning, Notice
from ....datasets._utils.words import number
from ....datasets.network import TemporalNetwork
from ....simulators.models.trust.model import DEFAULT_STEPS, TrustModel, TrustSimulation
from ....simulators.models.trust.period_length import PILOT_STEPS, counts_trades
from ...declaration import Declaration
from ...priors.prior import Prior, as_prior
from ..shared import assumed_steps, at_the_medians, require_choice_of_lenders, unsteady

TAU_RANGE, BETA_RANGE = (0.5, 8.0), (0.05, 1.0)
OF_LINKS = ("links", "lenders", "borrowers", "jaccard", "max_out_degree")
OF_AMOUNTS = ("net_lending_share", "weighted_jaccard", "dependence_on_borrower")
OF_TRADES = ("loan_size_spread", "borrowing_cv", "lasting_borrowing_cv")
UNEVEN = 2.0


def _summaries(model: TrustModel, net: TemporalNetwork, free: Sequence[str]) -> list[str]:
    """Only those that mean the same in the data as in a simulation."""
    names = [*OF_LINKS]
    if net.amount is not None:
        names += OF_AMOUNTS
    if counts_trades(net) and model.record == "loans":
        names += OF_TRADES
        if model.steps_per_period is not None:
            names.append("trades")
    return names


def _prepare(model: TrustModel, net: TemporalNetwork) -> tuple[TrustModel, list[str]]:
    require_choice_of_lenders("trust", net)
    warnings: list[str] = []
    if model.steps_per_period is None:
        corners = enumerate(itertools.product(TAU_RANGE, BETA_RANGE))
        pilots = [TrustSimulation(replace(model, tau=t, beta=b), net, k) for k, (t, b) in corners]
        warnings.append(_matched_steps([pilot.steps for pilot in pilots], net))
    return model, warnings + _uneven_periods(net)


def _prior_of_tau(model: TrustModel, net: TemporalNetwork) -> Prior | None:
    return as_prior(f"loguniform{TAU_RANGE}") if model.sizes is None else None


def _cautions(model: TrustModel, net: TemporalNetwork, free: Sequence[str]) -> Iterator[str]:
    if model.sizes is not None and "tau" in free:
        yield Notice(
            "With given sizes, tau has no effect: its estimate repeats its prior.",
            InterpretationWarning,
            "parameter_without_effect",
            about=["tau"],
        )
    if model.steps_per_period is None and not net.n_trades:
        yield assumed_steps(DEFAULT_STEPS)


def _matched_steps(steps: list[int], net: TemporalNetwork) -> str:
    if counts_trades(net):
        target, limit = f"{number(net.n_trades / net.n_periods, 3)} trades", ""
    else:
        target = f"{number(len(net.links.lender) / net.n_periods, 3)} links"
        limit = f", and is cut off at {PILOT_STEPS:,}"
    span = " to ".join(f"{n:,}" for n in sorted({min(steps), max(steps)}))
    return Notice(
        f"steps_per_period was not given, so in each simulation a period lasts as long as it "
        f"takes to make the data's mean of {target}. That is {span} "
        f"steps, depending on tau and beta{limit}. Set it to the trading days in a period if "
        "you know them: the level of activity then tells about beta too.",
        InterpretationWarning,
        "steps_derived",
        "remark",
    )


def _uneven_periods(net: TemporalNetwork) -> list[str]:
    links = np.diff(net.links.offsets)
    fewest, most = links.min(), links.max()
    if most - 3 * np.sqrt(most) < UNEVEN * (fewest + 3 * np.sqrt(fewest + 1)):
        return []
    return [unsteady("trust", net)]


def _meaning(summary: pd.DataFrame) -> str:
    medians, parts = summary["median"], []
    if "tau" in medians:
        parts.append(
            f"doubling a size leaves about {2 ** -medians['tau']:.0%} as many banks above it"
        )
    if "beta" in medians:
        parts.append(f"deposits close {medians['beta']:.0%} of the gap to their target in a step")
    return at_the_medians(parts, "the model's other settings")


TRUST = Declaration(
    model_class=TrustModel,
    description=(
        "In the trust model, a bank that loses deposits borrows from the bank that it trusts most "
        "and that can spare the sum. Large banks refuse least, and become the core of the market."
    ),
    priors={
        "tau": _prior_of_tau,
        "beta": as_prior(f"uniform{BETA_RANGE}"),
    },
    optional_priors={
        "sigma": as_prior("loguniform(0.005, 0.1)"),
        "trust_up": as_prior("loguniform(0.01, 0.5)"),
        "trust_down": as_prior("loguniform(0.01, 0.5)"),
    },
    summaries=_summaries,
    simulations=600,
    gives_trades=True,
    prepare=_prepare,
    cautions=_cautions,
    meaning=_meaning,
    parameters={
        "tau": "tail exponent of bank sizes: lower is more unequal",
        "beta": "mean reversion of deposits: the share of the gap to target closed in a step",
        "sigma": "size of a step's deposit shock, as a share of deposits",
        "trust_up": "relative rise of trust after a loan",
        "trust_down": "relative fall of trust after a refusal",
    },
    max_banks=2_000,  # 80 steps then take 1.6 s, and twice the banks take four times as long
    experiments="interbank.app.reproduce.trust",
)
