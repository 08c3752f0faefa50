"""How far links and amounts are concentrated on a few banks, in each period."""

import numpy as np

from ...datasets._utils.arrays import ratio
from ...datasets.network import TemporalNetwork
from .activity import borrowers, lenders, volume
from .samples import in_strengths, out_strengths
from .statistic import Statistic
from .union_graph import UnionGraph, union_graph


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


STATISTICS = (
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
)
