"""How much banks trade and with how many: links, degrees, strengths and their concentration.

A statistic gives a float for each period. A sample pools the periods: it has a value for each
bank that lent or borrowed in a period, so a pure borrower's out-degree of 0 counts and an idle
bank does not. Where the data has no amounts, numbers of trades stand in for them.
"""

import numpy as np

from ...datasets._utils.arrays import ratio
from ...datasets.network import TemporalNetwork, require_network
from .statistic import Statistic
from .union_graph import UnionGraph, union_graph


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


def centralisation(net: TemporalNetwork) -> np.ndarray:
    """Freeman's (1979) degree centralisation of the undirected graph: 1 for a star of all banks.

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
    >>> centralisation(net).round(2)
    array([0.67])
    """
    graph = union_graph(net)
    return _freeman(graph, graph.degree, net.n_banks, (net.n_banks - 1) * (net.n_banks - 2))


def out_centralisation(net: TemporalNetwork) -> np.ndarray:
    """Freeman's centralisation of out-degrees: 1 where one bank alone lends, and to all others.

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
    >>> out_centralisation(net).round(2)
    array([0.33])
    """
    graph = union_graph(net)
    return _freeman(graph, graph.out_degree, net.n_banks, (net.n_banks - 1) ** 2)


def in_centralisation(net: TemporalNetwork) -> np.ndarray:
    """Freeman's centralisation of in-degrees: 1 where one bank alone borrows, from all others.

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
    >>> in_centralisation(net).round(2)
    array([0.33])
    """
    graph = union_graph(net)
    return _freeman(graph, graph.in_degree, net.n_banks, (net.n_banks - 1) ** 2)


def _freeman(graph: UnionGraph, degree: np.ndarray, n_banks: int, of_star: int) -> np.ndarray:
    shortfall = n_banks * graph.period_max(degree) - graph.period_sum(degree)
    return graph.if_linked(ratio(shortfall, float(of_star)))


def dependence_on_lender(net: TemporalNetwork) -> np.ndarray:
    """The share of a bank's borrowing that its largest lender gave, averaged over borrowers.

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
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> dependence_on_lender(net)
    array([0.75])
    """
    graph = union_graph(net)
    return ratio(
        graph.period_sum(np.nan_to_num(largest_share(graph, graph.target))), borrowers(net)
    )


def dependence_on_borrower(net: TemporalNetwork) -> np.ndarray:
    """The share of a bank's lending that its largest borrower took, averaged over lenders.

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
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> dependence_on_borrower(net)
    array([1.])
    """
    graph = union_graph(net)
    return ratio(graph.period_sum(np.nan_to_num(largest_share(graph, graph.source))), lenders(net))


def largest_share(graph: UnionGraph, end: np.ndarray) -> np.ndarray:
    """For each node, the largest link's share of the amount on the links with that `end`."""
    return ratio(graph.largest_at(end, graph.links.amount), graph.total_at(end, graph.links.amount))


def net_lending_share(net: TemporalNetwork) -> np.ndarray:
    """Net lenders' net lending over the volume: 1 where no bank both lends and borrows.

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
    >>> rows = [0, 0, 0], [0, 0, 1], [2, 2, 2]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 9], banks=3, periods=1)
    >>> net_lending_share(net)
    array([1.])
    """
    net_lending = out_strengths(net) - in_strengths(net)
    return ratio(union_graph(net).period_sum(np.maximum(net_lending, 0)), volume(net))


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
    Statistic("centralisation", centralisation, "likeness to a star"),
    Statistic("out_centralisation", out_centralisation, "likeness to a star with one lender"),
    Statistic("in_centralisation", in_centralisation, "likeness to a star with one borrower"),
    Statistic(
        "dependence_on_lender",
        dependence_on_lender,
        "mean share of the largest lender",
    ),
    Statistic(
        "dependence_on_borrower",
        dependence_on_borrower,
        "mean share of the largest borrower",
    ),
    Statistic(
        "net_lending_share",
        net_lending_share,
        "net lending as a share of all lending",
    ),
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
