"""The numbers of validated links, as statistics of a period.

They keep the published urn, on which stored fits and the paper's calibration rest. Data and
simulations are measured alike, so its error does not mislead a fit or a null test.
"""

from __future__ import annotations

import numpy as np

from ...datasets.network import TemporalNetwork
from ..goodness.levels import ALPHA
from ..link_tests.search import search_pairs, trades_by_side
from .statistic import Statistic
from .union_graph import union_graph


def _tally(net: TemporalNetwork, verdict: str, sides: slice = slice(None)) -> np.ndarray:
    graph = union_graph(net)
    if not net.has_repeats:
        return np.full(net.n_periods, np.nan)
    tested = net.memo(
        "validated links",
        lambda: [
            search_pairs(graph, count, ALPHA, "bonferroni", self_trades=True)[0]
            for count in trades_by_side(net, True)
        ],
    )
    tally = np.zeros(net.n_periods)
    for pairs in tested[sides]:
        period = graph.period[pairs.source[pairs.with_verdict(verdict)]]
        tally += np.bincount(period, minlength=net.n_periods)
    return tally


def over_links(net: TemporalNetwork) -> np.ndarray:
    """The number of over-expressed links on both sides, by the test with `self_trades=True`.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period, which is NaN where it is undefined.

    Examples
    --------
    >>> rows = [0] * 60, [0, 1] * 30, [2, 3] * 30  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> over_links(net)
    array([2.])
    """
    return _tally(net, "over")


def under_links(net: TemporalNetwork) -> np.ndarray:
    """The number of under-expressed pairs on both sides, by the test with `self_trades=True`.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period, which is NaN where it is undefined.

    Examples
    --------
    >>> rows = [0] * 60, [0, 1] * 30, [2, 3] * 30  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> under_links(net)
    array([2.])
    """
    return _tally(net, "under")


def over_links_lender_side(net: TemporalNetwork) -> np.ndarray:
    """The number of over-expressed links among the trades in which the lender took a quote."""
    return _tally(net, "over", slice(0, 1))


def over_links_borrower_side(net: TemporalNetwork) -> np.ndarray:
    """The number of over-expressed links among the trades in which the borrower took a quote."""
    tally = _tally(net, "over", slice(1, 2))
    return tally if net.side is not None else np.full(net.n_periods, np.nan)


STATISTICS = (
    Statistic("over_links", over_links, "over-expressed links", needs=("counts",)),
    Statistic("under_links", under_links, "under-expressed pairs", needs=("counts",)),
    Statistic(
        "over_links_lender_side",
        over_links_lender_side,
        "over-expressed links on the lender side",
        needs=("counts", "sides"),
    ),
    Statistic(
        "over_links_borrower_side",
        over_links_borrower_side,
        "over-expressed links on the borrower side",
        needs=("counts", "sides"),
    ),
)
