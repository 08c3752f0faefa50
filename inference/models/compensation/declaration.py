"""The compensation model's declaration: its priors, summaries, estimators and words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import DataWarning, InterpretationWarning, ModelWarning, Notice
from ....datasets._utils.words import counted, number
from ....datasets.network import TemporalNetwork
from ....simulators.models.compensation.model import CompensationModel, position_source
from ....simulators.models.compensation.positions import observed_positions
from ....validation.statistics.samples import trades_in, trades_out
from ...declaration import Declaration
from ...priors.prior import Prior, as_prior
from ..shared import OF_ROLES, of_uneven_periods

MOST_ROUNDS = 60
REPEATS_ALLOWED = 8  # the trades a link that the prior leaves room for in a dense market
MARGIN = 1.25  # between the data's links and a pilot's, beyond four Poisson standard deviations
UNEVEN = 1.5
RATIONED_SHARE = 0.05
ONE_SIDED = 4  # real markets, where banks on both sides trade rarely, stay below 2
PILOT_SEED = 0


def _loans_a_round(net: TemporalNetwork) -> np.ndarray:
    """For each period, about what a round makes: every loan uses up one of the positions."""
    assets, liabilities = observed_positions(net)
    return np.count_nonzero(assets, axis=1) + np.count_nonzero(liabilities, axis=1)


def _rounds_for_trades(net: TemporalNetwork) -> int:
    return max(1, net.n_trades // int(_loans_a_round(net).sum()))


def _prior_of_rounds(model: CompensationModel, net: TemporalNetwork) -> Prior:
    """In proportion to 1 / n: one round more matters as much at 2 as ten do at 20."""
    from scipy import stats

    rounds_without_repeats = len(net.links.lender) / max(1, _loans_a_round(net).sum())
    most = max(MOST_ROUNDS, math.ceil(REPEATS_ALLOWED * rounds_without_repeats))
    return as_prior(stats.zipfian(1, most))


def _summaries(model: CompensationModel, net: TemporalNetwork, free: Sequence[str]) -> list[str]:
    if "dark_market" not in free:
        return ["out_degree_ccdf", "in_degree_ccdf", "links"]
    # Banks that got nothing are missing from the data, and a simulation on its totals loses more.
    # The degrees and the number of trades would take that loss for evidence; these hardly see it.
    return ["small_bank_trades", "links_per_position", "lender_shortfall", "borrower_shortfall"]


def _copied(model: CompensationModel, net: TemporalNetwork) -> list[str]:
    if position_source(model, net) != "network" or model.dark_market:
        return []
    totals = ["volume", "net_lending_share", "out_strength_ccdf", "in_strength_ccdf"]
    return [*OF_ROLES, *([] if net.amount is None else totals)]


def _prepare(model: CompensationModel, net: TemporalNetwork) -> tuple[CompensationModel, list[str]]:
    if position_source(model, net) != "network":
        return model, []
    warnings: list[str] = []
    if net.amount is None:
        warnings.append(
            Notice(
                "The data has no amounts, so every trade counts as one unit: a bank's positions "
                "are its numbers of trades as lender and as borrower. Where each pair is listed "
                "once, those are the very degrees being fitted, and a good fit proves little. "
                "Name the amounts with amount= (--amount), or draw positions with sheets=.",
                DataWarning,
                "no_amounts",
            )
        )
    return model, warnings + _too_few_links(model, net) + _rationed(net) + _uneven_periods(net)


def _cautions(model: CompensationModel, net: TemporalNetwork, free: Sequence[str]) -> Iterator[str]:
    if position_source(model, net) != "network" and net.n_trades:
        yield Notice(
            "The positions are drawn, not taken from the data, so n_rounds is estimated for a "
            f"market of {net.n_banks:,} banks that all lend and borrow in every period.",
            InterpretationWarning,
            "positions_drawn",
        )


def _if_rejected(model: CompensationModel, net: TemporalNetwork) -> Iterator[str]:
    if position_source(model, net) == "network":
        yield Notice(
            "The model was run on what each bank lent and borrowed, which is only the matched part "
            "of its positions. If much supply or demand went unmatched, the check can also reject "
            "a market that is matched at random. That cannot explain links that last, or run both "
            "ways, far more than in the model.",
            InterpretationWarning,
            "positions_unseen",
        )


def _clearly_above(count: float, other: float) -> bool:
    return count > MARGIN * other + 4 * math.sqrt(other)


def _too_few_links(model: CompensationModel, net: TemporalNetwork) -> list[str]:
    """Whether the data has too few links for random matching, given its trades."""
    n_rounds = _rounds_for_trades(net)
    pilot = replace(model, n_rounds=n_rounds).simulate(net, seed=PILOT_SEED)
    made, seen = len(pilot.links.lender), len(net.links.lender)
    if not _clearly_above(made, seen):
        return []
    if n_rounds == 1:
        return [
            Notice(
                f"The network is too sparse for the model: a single round already makes about "
                f"{made:,} links, and the data has {seen:,}.",
                ModelWarning,
                "too_sparse",
            )
        ]
    return [
        Notice(
            f"Pairs here trade again far more often than at random: the {net.n_trades:,} trades "
            f"take about {n_rounds:,} rounds, which give {made:,} links where the data has "
            f"{seen:,}. The memory and trust models have lasting relationships.",
            ModelWarning,
            "repeated_pairs",
        )
    ]


def _went_short(net: TemporalNetwork) -> float:
    """The share of positions with fewer trades than rounds, if they are mostly on one side.

    With no dark market there are none, and a dark market rations only lenders or only borrowers.
    """
    if not net.has_repeats:
        return 0.0
    sides = [trades[trades > 0] for trades in (trades_out(net), trades_in(net))]
    fewer, more = sorted(np.count_nonzero(side < _rounds_for_trades(net)) for side in sides)
    return more / sum(map(len, sides)) if more > ONE_SIDED * fewer else 0.0


def _prior_of_dark_market(model: CompensationModel, net: TemporalNetwork) -> Prior:
    from scipy import stats

    if position_source(model, net) != "network":
        raise InputError("dark_market can be estimated only on positions taken from the network.")
    return as_prior(stats.laplace(0, 1))


def _dark_market_if_seen(model: CompensationModel, net: TemporalNetwork) -> Prior | None:
    """Left at 0 where banks went short, it would bias n_rounds downwards."""
    observed = position_source(model, net) == "network"
    return _prior_of_dark_market(model, net) if observed and _went_short(net) else None


def _rationed(net: TemporalNetwork) -> list[str]:
    if (share := _went_short(net)) < RATIONED_SHARE:
        return []
    return [
        Notice(
            f"The data has the trades of about {_rounds_for_trades(net):,} rounds, but {share:.0%} "
            "of its lenders and borrowers trade less often than that. If they went short, their "
            "totals understate their positions. dark_market allows for that only roughly, by "
            "scaling up one whole side; with it fixed at 0, the estimate of n_rounds is too low.",
            ModelWarning,
            "rationed_banks",
        )
    ]


def _uneven_periods(net: TemporalNetwork) -> list[str]:
    links, positions = np.diff(net.links.offsets), _loans_a_round(net)
    traded = np.flatnonzero(links)
    rounds = links[traded] / positions[traded]
    noise = 2 * rounds / np.sqrt(links[traded])
    low, high = np.argmin(rounds + noise), np.argmax(rounds - noise)
    if rounds[high] - noise[high] < UNEVEN * (rounds[low] + noise[low]):
        return []
    text = Notice(
        f"One n_rounds cannot suit all periods: {net.periods[traded[low]]} has "
        f"{number(rounds[low], 2)} links for each position and {net.periods[traded[high]]} has "
        f"{number(rounds[high], 2)}. Fit the periods one by one.",
        ModelWarning,
        "uneven_periods",
    )
    return [of_uneven_periods(net, text)]


def _meaning(summary: pd.DataFrame) -> str:
    if "n_rounds" not in summary.index:
        return ""
    return (
        f"The network is closest to that of banks that settle their positions in "
        f"{counted(int(summary['median']['n_rounds']), 'equal part')}, with partners at random. "
        "The checks that the model misses show what the banks' positions alone do not explain."
    )


COMPENSATION = Declaration(
    model_class=CompensationModel,
    description=(
        "In the compensation model, banks settle given lending and borrowing positions with "
        "partners taken at random, in a number of rounds. No bank prefers or remembers another."
    ),
    priors={"n_rounds": _prior_of_rounds, "dark_market": _dark_market_if_seen},
    optional_priors={"dark_market": _prior_of_dark_market},
    summaries=_summaries,
    copied=_copied,
    simulations=800,
    gives_trades=True,
    prepare=_prepare,
    cautions=_cautions,
    if_rejected=_if_rejected,
    meaning=_meaning,
    parameters={
        "n_rounds": "trading rounds in a period, each settling an equal part of a position",
        "dark_market": "demand (above 0) or supply (below 0) left unmatched, over what was lent",
    },
    max_banks=100_000,  # a simulation of 4 periods then takes 0.2 s, and its statistics longer
    experiments="interbank.app.reproduce.compensation",
)
