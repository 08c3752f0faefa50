"""What real data has and simulations lack, and which would pass for a finding against them."""

from collections.abc import Sequence

import numpy as np

from ...datasets._utils.notices import InterpretationWarning, ModelWarning, Notice
from ...datasets._utils.words import listing
from ...datasets.network import TemporalNetwork
from ...datasets.repeats import repeats_notice
from ...simulators.base import underlying
from ..statistics.statistic import Statistic
from .like_with_like import form_of, obstacles

BEYOND_CHANCE = 2  # standard deviations
LEAST_SPREAD = 3.0  # links; a few simulations may by luck have no absence at all


def warning_of_repeats(net: TemporalNetwork) -> list[Notice]:
    """Say so if split tickets or rollovers would count as separate choices of partner."""
    return [notice] if (notice := repeats_notice(net)) else []


def warning_of_amounts(
    model: object, statistics: Sequence[Statistic], net: TemporalNetwork
) -> list[Notice]:
    """Say so if statistics depend on amounts that the model declares to be only approximate."""
    if not getattr(underlying(model), "approximates_amounts", False):
        return []
    if not (names := list(obstacles(statistics, net, form_of(net)._replace(amounts=False)))):
        return []
    text = (
        f"The model's amounts are approximate, so judge {listing(names)} by the size of the miss "
        "and not by the p-value."
    )
    return [Notice(text, InterpretationWarning, "amounts_are_approximate", about=names)]


def absences(net: TemporalNetwork) -> np.ndarray:
    """The periods before banks' first links and after their last, and the links lost in them.

    A bank loses its usual number of links, so that an idle spell of a small one counts for little.
    """
    periods, links = _presence(net)
    if not periods.any():
        return np.zeros(2)
    usual, absent = links / np.maximum(periods, 1), net.n_periods - periods
    usual[periods == 0] = np.median(usual[periods > 0])
    return np.array([absent.sum(), usual @ absent])


def warning_of_absences(
    net: TemporalNetwork, simulated: Sequence[np.ndarray], source: str
) -> list[Notice]:
    """Say so if the data has clearly more `absences` than the simulations of `source` have."""
    more_periods, more_links = absences(net) - np.mean(simulated, axis=0)
    spread = max(np.std(simulated, axis=0)[1], LEAST_SPREAD)
    if more_periods <= 0 or more_links <= BEYOND_CHANCE * spread:
        return []
    absent = int(np.count_nonzero(_presence(net)[0] < net.n_periods))
    text = (
        f"Of the {net.n_banks:,} banks, {absent:,} enter late, leave early or never trade, which "
        f"{source} does not allow for. That alone moves many statistics. To rule it out, keep the "
        "banks that stay with net.select(banks=...)."
    )
    return [Notice(text, ModelWarning, "banks_absent")]


def _presence(net: TemporalNetwork) -> tuple[np.ndarray, np.ndarray]:
    """For each bank, the periods from its first link to its last, and its links."""
    links = net.links
    bank, period = np.append(links.lender, links.borrower), np.tile(links.period, 2).astype(int)
    first, last = np.full(net.n_banks, net.n_periods), np.full(net.n_banks, -1)
    np.minimum.at(first, bank, period)
    np.maximum.at(last, bank, period)
    return np.maximum(last - first + 1, 0), np.bincount(bank, minlength=net.n_banks)
