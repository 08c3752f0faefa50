"""How unequal borrowers are: in the size of their loans, and in how often they come."""

import math

import numpy as np

from ...datasets._utils.arrays import ratio
from ...datasets.network import TemporalNetwork, require_network
from .statistic import Statistic
from .union_graph import union_graph


def loan_size_spread(net: TemporalNetwork) -> float:
    """The standard deviation across borrowers of the logarithm of their mean loan.

    Where banks borrow in proportion to their size, it is the spread of their log sizes.
    """
    links = require_network(net).links
    trades = np.bincount(links.borrower, links.count)
    if np.count_nonzero(trades) < 2:
        return math.nan
    borrowed = np.bincount(links.borrower, links.amount)
    return float(np.log(borrowed[trades > 0] / trades[trades > 0]).std())


def borrowing_cv(net: TemporalNetwork) -> np.ndarray:
    """The standard deviation over the mean of the trades of a period's borrowers.

    >>> borrowing_cv(TemporalNetwork.from_codes([0] * 4, [0] * 4, [1, 2, 2, 2], banks=3, periods=1))
    array([0.5])
    """
    graph = union_graph(net)
    trades = graph.borrowed(net.links.count).astype(float)
    borrowers, total = graph.period_sum(trades > 0), graph.period_sum(trades)
    return np.sqrt(np.maximum(ratio(borrowers * graph.period_sum(trades**2), total**2) - 1, 0))


def lasting_borrowing_cv(net: TemporalNetwork) -> float:
    """The standard deviation over the mean of borrowers' trades, summed over all periods."""
    links = require_network(net).links
    trades = np.bincount(links.borrower, links.count)
    trades = trades[trades > 0]
    return float(trades.std() / trades.mean()) if len(trades) else math.nan


STATISTICS = (
    Statistic(
        "loan_size_spread",
        loan_size_spread,
        "spread across borrowers of the log of their mean loan",
        kind="overall",
        needs=("amounts", "counts"),
    ),
    Statistic(
        "borrowing_cv",
        borrowing_cv,
        "variation across borrowers in trades (sd over mean)",
        needs=("counts",),
    ),
    Statistic(
        "lasting_borrowing_cv",
        lasting_borrowing_cv,
        "variation across borrowers in trades over all periods",
        kind="overall",
        needs=("counts", "periods"),
    ),
)
