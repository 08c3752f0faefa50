"""Activity: how often each bank lends and borrows in each period, on each side."""

from typing import NamedTuple

import numpy as np

from ._utils.arrays import read_only
from .network import TemporalNetwork


class Activity(NamedTuple):
    """A row for each trade, so that the size follows the trades and not banks times periods.

    On side 0 the borrower quotes and the lender accepts; on side 1 it is the other way round.
    """

    offsets: np.ndarray
    side: np.ndarray
    quoter: np.ndarray
    acceptor: np.ndarray
    amount: np.ndarray | None


def activity_of(net: TemporalNetwork) -> Activity:
    """The trades of a network. A row with a count is that many trades of equal amounts."""
    return net.memo("activity", lambda: _single_trades(net))


def _single_trades(net: TemporalNetwork) -> Activity:
    side = np.zeros(len(net.lender), np.int8) if net.side is None else net.side
    quoter = np.where(side, net.lender, net.borrower)
    acceptor = np.where(side, net.borrower, net.lender)
    offsets, amount = net.offsets, net.amount
    if net.count is not None:
        offsets = np.append(0, np.cumsum(net.count))[offsets]
        side, quoter, acceptor = (np.repeat(rows, net.count) for rows in (side, quoter, acceptor))
        amount = None if amount is None else np.repeat(amount / net.count, net.count)
    return Activity(
        read_only(offsets), read_only(side), read_only(quoter), read_only(acceptor), amount
    )
