"""How much banks trade and with how many. Each statistic gives a float for each period.

Where the data has no amounts, numbers of trades stand in for them.
"""

import numpy as np

from ...datasets._utils.arrays import ratio
from ...datasets.network import TemporalNetwork, require_network
from .samples import out_strengths
from .statistic import Statistic
from .union_graph import union_graph


def active_banks(net: TemporalNetwork) -> np.ndarray:
    """The number of banks that lent or borrowed.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> active_banks(net)
    array([4.])
    """
    return np.diff(union_graph(net).offsets).astype(float)


def lenders(net: TemporalNetwork) -> np.ndarray:
    """The number of banks that lent.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> lenders(net)
    array([3.])
    """
    graph = union_graph(net)
    return graph.period_sum(graph.out_degree > 0)


def borrowers(net: TemporalNetwork) -> np.ndarray:
    """The number of banks that borrowed.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> borrowers(net)
    array([4.])
    """
    graph = union_graph(net)
    return graph.period_sum(graph.in_degree > 0)


def links(net: TemporalNetwork) -> np.ndarray:
    """The number of ordered pairs of lender and borrower that traded.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> links(net)
    array([5.])
    """
    return np.diff(require_network(net).links.offsets).astype(float)


def trades(net: TemporalNetwork) -> np.ndarray:
    """The number of trades.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> trades(net)
    array([3.])
    """
    if require_network(net).count is None:
        return np.diff(net.offsets).astype(float)
    return np.diff(np.append(0, net.links.count.cumsum())[net.links.offsets]).astype(float)


def volume(net: TemporalNetwork) -> np.ndarray:
    """The total amount lent.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> volume(net)
    array([12.])
    """
    return union_graph(net).period_sum(out_strengths(net))


def density(net: TemporalNetwork) -> np.ndarray:
    """Links over n (n - 1), where n counts every bank of the network, idle or not.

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
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> density(net).round(2)
    array([0.42])
    """
    return ratio(links(net), float(net.n_banks * (net.n_banks - 1)))


def two_way_links(net: TemporalNetwork) -> np.ndarray:
    """The number of pairs of banks that lent to each other. A pair counts once.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> two_way_links(net)
    array([1.])
    """
    returned = np.flatnonzero(union_graph(net).returned)
    return np.diff(np.searchsorted(returned, net.links.offsets)) / 2


def reciprocity(net: TemporalNetwork) -> np.ndarray:
    """The share of links whose borrower also lent to their lender.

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
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> reciprocity(net)
    array([0.4])
    """
    return ratio(2 * two_way_links(net), links(net))


def mean_degree(net: TemporalNetwork) -> np.ndarray:
    """Links for each active bank: the mean of both the in- and the out-degree.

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
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> mean_degree(net)
    array([1.25])
    """
    return ratio(links(net), active_banks(net))


def max_out_degree(net: TemporalNetwork) -> np.ndarray:
    """The most borrowers that one bank had.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> max_out_degree(net)
    array([2.])
    """
    graph = union_graph(net)
    return graph.period_max(graph.out_degree)


def max_in_degree(net: TemporalNetwork) -> np.ndarray:
    """The most lenders that one bank had.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    numpy.ndarray
        A value for each period.

    Examples
    --------
    >>> rows = [0, 0, 0, 0, 0], [0, 1, 1, 2, 2], [1, 0, 2, 0, 3]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, banks=4, periods=1)
    >>> max_in_degree(net)
    array([2.])
    """
    graph = union_graph(net)
    return graph.period_max(graph.in_degree)


STATISTICS = (
    Statistic("active_banks", active_banks, "banks that lent or borrowed"),
    Statistic("lenders", lenders, "banks that lent"),
    Statistic("borrowers", borrowers, "banks that borrowed"),
    Statistic("links", links, "lender-borrower pairs that traded"),
    Statistic("trades", trades, "number of trades"),
    Statistic("volume", volume, "total amount lent", needs=("amounts",)),
    Statistic("density", density, "share of possible links that exist"),
    Statistic("two_way_links", two_way_links, "pairs of banks that lent to each other"),
    Statistic("reciprocity", reciprocity, "share of links that are returned"),
    Statistic("mean_degree", mean_degree, "links for each active bank"),
    Statistic("max_out_degree", max_out_degree, "most borrowers of one bank"),
    Statistic("max_in_degree", max_in_degree, "most lenders of one bank"),
)
