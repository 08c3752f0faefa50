"""The strategy model's declaration: its priors, summaries, estimators and words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ....datasets._utils.notices import DataWarning, InterpretationWarning, ModelWarning, Notice
from ....datasets._utils.words import listing, number
from ....datasets.network import TemporalNetwork
from ....simulators.models.strategy.model import StrategyModel
from ....validation.statistics.registry import resolve
from ...declaration import Declaration
from ...priors.prior import Prior, as_prior
from ..shared import assumed_steps, at_the_medians, require_choice_of_lenders, unsteady

LOANS_PER_BANK_AND_STEP = 0.067  # the mean over the paper's grid of beta and epsilon
MOST_DERIVED_STEPS = 250  # the trading days of a year
ACTIVE_LINKS = 8  # with so many links a bank, chance leaves next to none of them idle
IDLE_SHARE = 0.1
STEADY_SHARE = 0.9  # of bank-periods with one same number of lenders, for data to look like lines

SUMMARIES = {
    "lines": (
        "lending_share",
        "client_hhi",
        "top_lender_reach",
        "new_link_share",
        "switch_uphill",
        "clients_acf1",
        "clients_acf5",
        "clients_acf20",
    ),
    "loans": (
        "links_per_bank",
        "lending_acf1",
        "lending_acf2_5",
        "shared_lender",
        "borrow_then_lend",
        "lend_then_borrow",
        "lender_cv",
    ),
}


def _summaries(model: StrategyModel, net: TemporalNetwork, free: Sequence[str]) -> list[str]:
    """The summaries of loans or of lines that the data is long and rich enough to have."""
    statistics = resolve(SUMMARIES[model.record])
    return [s.name for s in statistics if np.isfinite(s.function(net)).any()]


def _prepare(model: StrategyModel, net: TemporalNetwork) -> tuple[StrategyModel, list[str]]:
    require_choice_of_lenders("strategy", net)
    read_as = _as_lines if model.record == "lines" else _as_loans
    return read_as(model, net)


def _prior_of_eta(model: StrategyModel, net: TemporalNetwork) -> Prior | None:
    return as_prior("loguniform(0.005, 0.15)") if model.uniform_shock is None else None


def _cautions(model: StrategyModel, net: TemporalNetwork, free: Sequence[str]) -> Iterator[str]:
    if model.uniform_shock is not None and "eta" in free:
        yield Notice(
            "With uniform_shock, eta has no effect: its estimate repeats its prior.",
            InterpretationWarning,
            "parameter_without_effect",
            about=["eta"],
        )
    if model.steps_per_period is None and not net.n_trades:
        yield assumed_steps(1)


def _as_loans(model: StrategyModel, net: TemporalNetwork) -> tuple[StrategyModel, list[str]]:
    warnings: list[str] = []
    borrowed, lent = _by_bank_and_period(net, "borrower"), _by_bank_and_period(net, "lender")
    # In one step a bank borrows at most once on each line, and never lends as well.
    most_loans = int(np.bincount(borrowed, net.links.count).max())
    fewest_steps = -(-most_loans // model.n_lines)
    if np.intersect1d(borrowed, lent).size:
        fewest_steps = max(fewest_steps, 2)
    if model.steps_per_period is None:
        steps, warnings = (1, []) if fewest_steps == 1 else _steps_from_loans(net)
        model = replace(model, steps_per_period=steps)
    assert model.steps_per_period is not None
    if fewest_steps > model.steps_per_period:
        warnings.append(
            Notice(
                "The model cannot produce this data with "
                f"steps_per_period={model.steps_per_period} and n_lines={model.n_lines}: in a step "
                "a bank either lends or borrows, at most once a line, so the busiest bank here "
                f"needs {fewest_steps:,} steps or more in a period. Raise either setting, or use "
                "shorter periods.",
                ModelWarning,
                "too_few_steps",
            )
        )
    if _usual_lenders(net)[1] >= STEADY_SHARE:
        warnings.append(
            Notice(
                "Nearly every bank has the same number of lenders in every period, as credit lines "
                'would and loans would not. If these are lines, set record="lines" '
                "(--set record=lines).",
                DataWarning,
                "loans_look_like_lines",
            )
        )
    return model, warnings + _unlike_loans(net)


def _steps_from_loans(net: TemporalNetwork) -> tuple[int, list[str]]:
    loans_a_bank = net.n_trades / (net.n_banks * net.n_periods)
    wanted = max(2, round(loans_a_bank / LOANS_PER_BANK_AND_STEP))
    steps = min(wanted, MOST_DERIVED_STEPS)
    reason = (
        f"the steps in which the paper's market makes the data's {number(loans_a_bank, 2)} loans "
        "a bank and period"
        if steps == wanted
        else f"the most that is ever derived; the paper's market would need {wanted:,} steps to "
        f"make the data's {number(loans_a_bank, 2)} loans a bank and period"
    )
    return steps, [
        Notice(
            "A period holds more than one step of the model, so steps_per_period was set to "
            f"{steps}, {reason}. More steps and larger shocks look alike, so eta is conditional on "
            "this choice. If you know the trading days in a period, give them as steps_per_period "
            "(--set steps_per_period=DAYS).",
            InterpretationWarning,
            "steps_derived",
        )
    ]


def _unlike_loans(net: TemporalNetwork) -> list[str]:
    """What the data shows that no parameters can."""
    links, warnings = net.links, []
    by_period = np.diff(links.offsets)
    # Counts of loans vary somewhat more than Poisson counts do, so the margin is wide.
    if np.sqrt(by_period.max()) - np.sqrt(by_period.min()) > 5 + 0.1 * np.sqrt(by_period.max()):
        warnings.append(unsteady("strategy", net))
    expected = len(links.lender) / net.n_banks
    idle = {
        verb: net.n_banks - len(np.unique(banks))
        for verb, banks in (("lend", links.lender), ("borrow", links.borrower))
    }
    if expected >= ACTIVE_LINKS and max(idle.values()) > IDLE_SHARE * net.n_banks:
        counts = listing(f"{n:,} never {verb}" for verb, n in idle.items() if n)
        warnings.append(
            Notice(
                f"Of the {net.n_banks:,} banks, {counts}. The model's banks are alike in the long "
                "run and take both sides, so it can mistake lasting roles and sizes for a strong "
                "choice of lenders. Read the checks before the estimates.",
                ModelWarning,
                "one_sided_banks",
            )
        )
    return warnings


def _as_lines(model: StrategyModel, net: TemporalNetwork) -> tuple[StrategyModel, list[str]]:
    warnings: list[str] = []
    mean_lenders = len(net.links.lender) / (net.n_banks * net.n_periods)
    n_lines = min(max(1, round(mean_lenders)), net.n_banks - 2)
    if model.n_lines == 1 < n_lines:
        model = replace(model, n_lines=n_lines)
        warnings.append(
            Notice(
                f"n_lines was set to {n_lines}, after the data's mean number of lenders.",
                InterpretationWarning,
                "lines_derived",
            )
        )
    usual, share = _usual_lenders(net)
    if usual != model.n_lines or share < 1:
        lenders = np.bincount(_by_bank_and_period(net, "borrower"))
        matching = np.count_nonzero(lenders == model.n_lines) / (net.n_banks * net.n_periods)
        warnings.append(
            Notice(
                f"The model cannot produce these credit lines: its banks always have exactly "
                f"{model.n_lines}, which holds for {matching:.1%} of the data's banks and periods "
                f'(the mean is {number(mean_lenders, 3)}). If these are loans, set record="loans".',
                ModelWarning,
                "uneven_lines",
            )
        )
    if net.n_periods == 1:
        warnings.append(
            Notice(
                "One snapshot of credit lines says next to nothing on epsilon and eta.",
                ModelWarning,
                "one_snapshot",
                about=["epsilon", "eta"],
            )
        )
    return replace(model, steps_per_period=model.steps_per_period or 1), warnings


def _by_bank_and_period(net: TemporalNetwork, side: str) -> np.ndarray:
    """A code for each link's period and its lender or its borrower."""
    return net.links.period * net.n_banks + getattr(net.links, side)


def _usual_lenders(net: TemporalNetwork) -> tuple[int, float]:
    """The commonest positive number of lenders, and the share of bank-periods that have it."""
    frequency = np.bincount(np.unique(_by_bank_and_period(net, "borrower"), return_counts=True)[1])
    return int(frequency.argmax()), frequency.max() / (net.n_banks * net.n_periods)


def _meaning(summary: pd.DataFrame) -> str:
    medians, parts = summary["median"], []
    if "beta" in medians:
        chance = 1 / (1 + math.exp(-0.1 * medians["beta"]))
        parts.append(
            f"a credit line moves with probability {chance:.2f} to a lender that is fitter by 0.1 "
            "on a scale of 0 to 1 (0.50 is blind choice)"
        )
    if "epsilon" in medians:
        parts.append(f"liquidity has {medians['epsilon']:.0%} of the weight and cheapness the rest")
    return at_the_medians(
        parts,
        "the quote rule (the setting quote), which the paper does not define, and on the steps "
        "in a period",
    )


STRATEGY = Declaration(
    model_class=StrategyModel,
    description=(
        "In the strategy model, banks meet deposit shocks by borrowing over credit lines, which "
        "they move to lenders that have more cash or quote lower rates."
    ),
    priors={
        "beta": as_prior("loguniform(0.5, 50)"),
        "epsilon": as_prior("uniform(0, 1)"),
        "eta": _prior_of_eta,
    },
    optional_priors={
        "fire_sale_price": as_prior("uniform(0.1, 1)"),
        "recovery": as_prior("uniform(0, 1)"),
    },
    summaries=_summaries,
    simulations=1000,
    gives_trades=True,
    prepare=_prepare,
    cautions=_cautions,
    meaning=_meaning,
    parameters={
        "beta": "intensity of choice: how surely a credit line moves to the fitter lender",
        "epsilon": "weight of a lender's liquidity, against its cheapness, in its fitness",
        "eta": "size of the deposit shock in one step (by default, its variance)",
        "fire_sale_price": "what a unit of long-term assets fetches in a forced sale",
        "recovery": "share of the collateral's value recovered in a default",
    },
    max_banks=20_000,  # 80 simulated days then take 0.6 s, and a fit runs hundreds of them
    experiments="interbank.app.reproduce.strategy",
)
