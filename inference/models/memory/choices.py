"""One pass over observed trades that records what each choice of counterparty was made from."""

from typing import NamedTuple

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.kernel import kernel
from ....datasets.activity import activity_of
from ....datasets.network import TemporalNetwork
from ....simulators.models.memory.model import MemoryModel
from ....simulators.models.memory.quotes import memory_weights, weight_of


class Choices(NamedTuple):
    """Trade k has probability `chance[k] * (w + chosen[k]) / (w + average[k])`.

    Attributes:
        chance: its probability without memory, which is the chosen bank's share of the activity.
        chosen: the memory between the two banks.
        average: the memory between the quoting bank and the others, weighted by their activity.

    The last two have a column for loans in the trade's direction and one for the opposite, which
    `reciprocity` mixes.
    """

    chance: np.ndarray
    chosen: np.ndarray
    average: np.ndarray

    def of(self, trades: np.ndarray) -> "Choices":
        """The choices of some of the trades."""
        return Choices(*(column[trades] for column in self))


def scored_choices(
    model: MemoryModel,
    net: TemporalNetwork,
    free_reciprocity: bool = False,
    warm_up: int = 0,
    left_out: np.ndarray | None = None,
) -> Choices:
    """The choices as the likelihood takes them.

    Those of the first `warm_up` periods are made certain, so that they add nothing to it. Unless
    reciprocity is free, the first column of each memory holds the mixture and the second nothing.

    `left_out` marks all the trades of some borrowers. Those are made certain too, and the other
    choices become choices among the other borrowers, which the model describes just as well.
    """
    unscored = np.zeros(len(net.lender), bool) if left_out is None else left_out.copy()
    choices = observed_choices(model, net, None if net.side is None else unscored & (net.side > 0))
    unscored[: net.offsets[warm_up]] = True
    choices.chance[unscored] = 1
    for memory in (choices.chosen, choices.average):
        memory[unscored] = 0
        if not free_reciprocity:
            memory[:, 0] = memory @ (1 - model.reciprocity, model.reciprocity)
            memory[:, 1] = 0
    return choices


def observed_choices(
    model: MemoryModel, net: TemporalNetwork, withdrawn: np.ndarray | None = None
) -> Choices:
    """The choices in `net`, under the model's `window` and `memory_of`.

    A `withdrawn` trade is remembered, but is no part of what its accepting bank has on offer.
    """
    if not net.ordered or net.n_trades != len(net.lender):
        raise InputError(
            "The exact likelihood needs single trades in time order, and this data is aggregated "
            "or has no times. Read the trades with their timestamps, or use method='abc'."
        )
    offsets, side, quoter, acceptor, amount = activity_of(net)
    trades = sum(np.bincount(banks, minlength=net.n_banks) for banks in (quoter, acceptor))
    starts = np.append(0, np.cumsum(np.minimum(trades, net.n_banks - 1)))
    window = net.n_periods if model.window is None else min(model.window, net.n_periods)
    weights = memory_weights(model.memory_of, amount)
    choices = Choices(np.empty(len(side)), np.empty((len(side), 2)), np.empty((len(side), 2)))
    offered = np.ones(len(side), bool) if withdrawn is None else ~withdrawn
    _record(offsets, side, quoter, acceptor, offered, weights, window, starts, *choices)
    return choices


@kernel
def _record(
    offsets: np.ndarray,
    sides: np.ndarray,
    quoters: np.ndarray,
    acceptors: np.ndarray,
    offered: np.ndarray,
    weights: np.ndarray,
    window: int,
    starts: np.ndarray,
    chance: np.ndarray,
    chosen: np.ndarray,
    average: np.ndarray,
) -> None:
    # Bank b has an entry for each partner, from starts[b] to stops[b], with what it borrowed and
    # what it lent. On either side, loans[entry, side] is then the direction of the trade.
    stops = starts.copy()
    partner, twin = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.int64)
    loans, entry_of = np.zeros((starts[-1], 2)), np.empty(len(sides), np.int64)
    remaining, total = np.zeros((2, len(starts))), np.zeros(2)
    for period in range(len(offsets) - 1):
        if period > window:
            for k in range(offsets[period - window - 1], offsets[period - window]):
                loans[entry_of[k], sides[k]] -= weight_of(weights, k)
                loans[twin[entry_of[k]], 1 - sides[k]] -= weight_of(weights, k)
        for k in range(offsets[period], offsets[period + 1]):
            remaining[sides[k], acceptors[k]] += offered[k]
            total[sides[k]] += offered[k]
        for k in range(offsets[period], offsets[period + 1]):
            side, quoter, acceptor = np.uint8(sides[k]), quoters[k], acceptors[k]
            entry, borrowed, lent = -1, 0.0, 0.0
            for place in range(starts[quoter], stops[quoter]):
                at = np.uint64(place)
                borrowed += remaining[side, partner[at]] * loans[at, 0]
                lent += remaining[side, partner[at]] * loans[at, 1]
                entry = place if partner[at] == acceptor else entry
            if entry < 0:
                entry, other = stops[quoter], stops[acceptor]
                partner[entry], twin[entry], stops[quoter] = acceptor, other, entry + 1
                partner[other], twin[other], stops[acceptor] = quoter, entry, other + 1
            others = total[side] - remaining[side, quoter]
            chance[k] = remaining[side, acceptor] / others
            chosen[k, 0], chosen[k, 1] = loans[entry, side], loans[entry, 1 - sides[k]]
            average[k, side], average[k, 1 - sides[k]] = borrowed / others, lent / others
            loans[entry, side] += weight_of(weights, k)
            loans[twin[entry], 1 - sides[k]] += weight_of(weights, k)
            remaining[side, acceptor] -= offered[k]
            total[side] -= offered[k]
            entry_of[k] = entry
