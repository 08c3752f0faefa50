"""Degrees, strengths and exposures, pooled over the periods.

A sample has a value for each bank that lent or borrowed in a period, so a pure borrower's
out-degree of 0 counts and an idle bank does not.
"""

import numpy as np

from ...datasets.network import TemporalNetwork, require_network
from .statistic import Statistic
from .union_graph import union_graph


def out_degrees(net: TemporalNetwork) -> np.ndarray:
    """Each active bank's number of borrowers.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period and each bank that was active in it.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> out_degrees(net)
    array([1, 2, 2, 0])
    """
    return union_graph(net).out_degree.copy()


def in_degrees(net: TemporalNetwork) -> np.ndarray:
    """Each active bank's number of lenders.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period and each bank that was active in it.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> in_degrees(net)
    array([2, 1, 1, 1])
    """
    return union_graph(net).in_degree.copy()


def trades_out(net: TemporalNetwork) -> np.ndarray:
    """Each active bank's number of trades as lender.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period and each bank that was active in it.

    Examples
    --------
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> trades_out(net)
    array([2, 1, 0])
    """
    return union_graph(net).lent(net.links.count)


def trades_in(net: TemporalNetwork) -> np.ndarray:
    """Each active bank's number of trades as borrower.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period and each bank that was active in it.

    Examples
    --------
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> trades_in(net)
    array([0, 0, 3])
    """
    return union_graph(net).borrowed(net.links.count)


def out_strengths(net: TemporalNetwork) -> np.ndarray:
    """The amount that each active bank lent: its interbank assets.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period and each bank that was active in it.

    Examples
    --------
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> out_strengths(net)
    array([3., 9., 0.])
    """
    return union_graph(net).lent(net.links.amount)


def in_strengths(net: TemporalNetwork) -> np.ndarray:
    """The amount that each active bank borrowed: its interbank liabilities.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period and each bank that was active in it.

    Examples
    --------
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> in_strengths(net)
    array([ 0.,  0., 12.])
    """
    return union_graph(net).borrowed(net.links.amount)


def exposures(net: TemporalNetwork) -> np.ndarray:
    """The amount on each link.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period and each link in it.

    Examples
    --------
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> exposures(net)
    array([3., 9.])
    """
    return require_network(net).links.amount.copy()


def link_trades(net: TemporalNetwork) -> np.ndarray:
    """The number of trades on each link.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period and each link in it.

    Examples
    --------
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> link_trades(net)
    array([2, 1])
    """
    return require_network(net).links.count.copy()


STATISTICS = (
    Statistic("out_degree_ccdf", out_degrees, "borrowers of each active bank", kind="sample"),
    Statistic("in_degree_ccdf", in_degrees, "lenders of each active bank", kind="sample"),
    Statistic("trades_out_ccdf", trades_out, "trades of each active bank as lender", kind="sample"),
    Statistic("trades_in_ccdf", trades_in, "trades of each active bank as borrower", kind="sample"),
    Statistic(
        "out_strength_ccdf",
        out_strengths,
        "amount lent by each active bank",
        kind="sample",
        needs=("amounts",),
    ),
    Statistic(
        "in_strength_ccdf",
        in_strengths,
        "amount borrowed by each active bank",
        kind="sample",
        needs=("amounts",),
    ),
    Statistic("exposure_ccdf", exposures, "amount on each link", kind="sample", needs=("amounts",)),
    Statistic(
        "link_trades_ccdf", link_trades, "trades on each link", kind="sample", needs=("counts",)
    ),
)
