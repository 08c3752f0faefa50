"""What real data has and simulations lack, and which would pass for a finding against them."""

import math
from collections.abc import Sequence

import numpy as np

from ...datasets._utils.notices import ModelWarning, Notice
from ...datasets.network import TemporalNetwork
from ...datasets.repeats import repeats_notice

BEYOND_CHANCE = 4  # standard deviations


def warning_of_repeats(net: TemporalNetwork) -> list[Notice]:
    """Say so if split tickets or rollovers would count as separate choices of partner."""
    return [notice] if (notice := repeats_notice(net)) else []


def absences(net: TemporalNetwork) -> int:
    """The periods before a bank's first link and after its last, summed over the banks."""
    links = net.links
    first, last = np.full(net.n_banks, net.n_periods), np.full(net.n_banks, -1)
    period = links.period.astype(first.dtype)
    for bank in (links.lender, links.borrower):
        np.minimum.at(first, bank, period)
        np.maximum.at(last, bank, period)
    return int(net.n_banks * net.n_periods - np.maximum(last - first + 1, 0).sum())


def warning_of_absences(
    net: TemporalNetwork, simulated: Sequence[int], source: str
) -> list[Notice]:
    """Say so if the data has far more `absences` than the simulations of `source` have."""
    observed, usual = absences(net), np.mean(simulated)
    if observed <= usual + BEYOND_CHANCE * max(np.std(simulated), math.sqrt(usual), 1):
        return []
    text = (
        f"Banks enter, leave or never trade in the data, which {source} does not allow for. "
        f"They are absent for {observed / (net.n_banks * net.n_periods):.0%} of the time, against "
        f"{usual / (net.n_banks * net.n_periods):.0%} in its simulations, and that alone moves "
        "many statistics. To rule it out, keep the banks that stay with net.select(banks=...)."
    )
    return [Notice(text, ModelWarning, "banks_absent")]
