"""Periods that hold so much less than those around them that data may be missing."""

import shlex

import numpy as np

from ..datasets._utils.notices import DataWarning, Notice
from ..datasets._utils.words import listing
from ..datasets.network import TemporalNetwork
from .statistics.activity import links, trades

SHORTFALL = 0.5  # complete months of the e-mail log keep 0.8 of their neighbours' links, or more
NEIGHBOURS = 3  # on each side, so that two short periods in a row are still found
BEYOND_CHANCE = 4  # standard deviations, which chance exceeds once in 30,000 periods
ENOUGH_FOR_VOLATILITY = 10  # periods; among fewer, the gaps would pass for the usual swings


def incomplete_periods(net: TemporalNetwork) -> np.ndarray:
    """The codes of the periods with under half the links, or trades, of those on both sides.

    A lasting change of level is no gap, and neither is a period with no trades at all, which is
    there only if the user asked to keep it.
    """
    traded = np.flatnonzero(links(net))
    return traded[_short(links(net)[traded]) | _short(trades(net)[traded])]


def warning_of_incomplete_periods(net: TemporalNetwork) -> list[Notice]:
    """The one warning that names them, if there are any."""
    if not len(codes := incomplete_periods(net)):
        return []
    by_links = _short(links(net)[links(net) > 0]).sum() == len(codes)
    counts, noun = (links(net), "links") if by_links else (trades(net), "trades")
    labels, one = [str(net.periods[t]) for t in codes], len(codes) == 1
    usual = np.median(np.delete(counts, [*codes, *np.flatnonzero(counts == 0)]))
    example = shlex.quote(",".join(labels)) if len(labels) <= 4 else "LABEL"
    text = (
        f"The period{'' if one else 's'} {listing(labels, 4)} may be incomplete: "
        f"{'it has' if one else 'they have'} {listing((f'{counts[t]:,.0f}' for t in codes), 4)} "
        f"{noun}, where the others typically have {usual:,.0f}. Missing reports look like a market "
        "that collapses and recovers, which distorts every estimate of persistence. If data is "
        f"missing, leave {'it' if one else 'them'} out with exclude_periods= "
        f"(--exclude-period {example})."
    )
    return [Notice(text, DataWarning, "incomplete_periods", about=labels)]


def _short(counts: np.ndarray) -> np.ndarray:
    if len(counts) < 2:
        return np.zeros(len(counts), bool)
    around = np.array([_level_around(counts, t) for t in range(len(counts))])
    short = counts < SHORTFALL * around
    short &= around - counts > BEYOND_CHANCE * np.sqrt(around + counts)
    if len(counts) >= ENOUGH_FOR_VOLATILITY:
        # The lower quartile of a normal's size is 0.32 SD, and gaps in a third of the periods
        # leave it alone.
        swing = np.quantile(np.abs(np.diff(np.log(counts))), 0.25) / 0.32
        short &= np.log(around / counts) > BEYOND_CHANCE * swing
    return short


def _level_around(counts: np.ndarray, t: int) -> float:
    sides = counts[max(0, t - NEIGHBOURS) : t], counts[t + 1 : t + 1 + NEIGHBOURS]
    # Reports come late, so the last two periods may both be short: a lone neighbour is not enough.
    fewest = 2 if max(map(len, sides)) == NEIGHBOURS else 1
    return min(np.sort(side)[len(side) // 2] for side in sides if len(side) >= fewest)
