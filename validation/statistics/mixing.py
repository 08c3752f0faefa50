"""Who is linked to whom: assortativity, and curves against a bank's degree."""

from functools import partial

import numpy as np

from ...datasets._utils.arrays import ratio
from ...datasets.network import TemporalNetwork
from .closure import local_clustering
from .statistic import Statistic
from .union_graph import UnionGraph, union_graph

CURVES = ("clustering", "neighbour_degree", "neighbour_out_degree", "neighbour_in_degree")
"""What can be set against a bank's degree."""


def assortativity(net: TemporalNetwork) -> np.ndarray:
    """The correlation of the degrees at the two ends of an undirected link (Newman 2002).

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
    >>> assortativity(net).round(2)
    array([-0.71])
    """
    graph = union_graph(net)
    return _symmetric_correlation(graph, graph.degree, *graph.edges)


def total_degree_assortativity(net: TemporalNetwork) -> np.ndarray:
    """The correlation of in- plus out-degree over the directed links, each taken both ways round.

    This is the form of Lux (2014): a two-way pair counts twice.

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
    >>> total_degree_assortativity(net).round(2)
    array([-0.11])
    """
    graph = union_graph(net)
    total = graph.out_degree + graph.in_degree
    return _symmetric_correlation(graph, total, graph.source, graph.target)


def directed_assortativity(net: TemporalNetwork) -> np.ndarray:
    """The correlation over links of the lender's out-degree with the borrower's in-degree.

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
    >>> directed_assortativity(net).round(2)
    array([0.41])
    """
    graph = union_graph(net)
    x, x_squares = _centred(graph, graph.out_degree)
    y, y_squares = _centred(graph, graph.in_degree)
    products = graph.period_sum(x * graph.lent(y[graph.target]))
    return ratio(products, np.sqrt(x_squares * y_squares))


def _symmetric_correlation(
    graph: UnionGraph, degree: np.ndarray, one: np.ndarray, other: np.ndarray
) -> np.ndarray:
    x, squares = _centred(graph, degree)
    return ratio(2 * graph.period_sum(x * graph.total_at(one, x[other])), squares)


def _centred(graph: UnionGraph, degree: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees less their mean over the ends of links, and each period's sum of their squares."""
    mean = ratio(graph.period_sum(degree * degree), graph.period_sum(degree))
    centred = degree - mean[graph.period]
    return centred, graph.period_sum(degree * centred * centred)


def neighbour_degrees(graph: UnionGraph) -> np.ndarray:
    """The mean degree of each node's neighbours, in the undirected graph."""
    (one, other), degree = graph.edges, graph.degree
    return (graph.total_at(one, degree[other]) + graph.total_at(other, degree[one])) / degree


def curve_points(net: TemporalNetwork, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    """The degree and the value of each node for which one of `CURVES` is defined."""
    graph = union_graph(net)
    if quantity == "neighbour_out_degree":
        degree = graph.out_degree
        values = ratio(graph.lent(degree[graph.target]), degree)
    elif quantity == "neighbour_in_degree":
        degree = graph.in_degree
        values = ratio(graph.borrowed(degree[graph.source]), degree)
    else:
        degree = graph.degree
        values = local_clustering(net) if quantity == "clustering" else neighbour_degrees(graph)
    defined = ~np.isnan(values)
    return degree[defined], values[defined]


def _binned_curve(quantity: str, net: TemporalNetwork) -> np.ndarray:
    """Means over the degrees 1, 2-3, 4-7 and so on, as far as the number of banks allows."""
    degree, values = curve_points(net, quantity)
    bins, n_bins = np.frexp(degree)[1] - 1, max(net.n_banks - 1, 1).bit_length()
    return ratio(np.bincount(bins, values, n_bins), np.bincount(bins, minlength=n_bins))


STATISTICS = (
    Statistic("assortativity", assortativity, "correlation of linked banks' degrees"),
    Statistic(
        "directed_assortativity",
        directed_assortativity,
        "correlation of lender's out-degree and borrower's in-degree",
    ),
    Statistic(
        "total_degree_assortativity",
        total_degree_assortativity,
        "correlation of linked banks' in- plus out-degrees",
    ),
    *(
        Statistic(
            f"{quantity}_curve",
            partial(_binned_curve, quantity),
            f"mean {quantity.replace('_', ' ')} at degrees 1, 2-3, 4-7 and so on",
            kind="overall",
        )
        for quantity in CURVES
    ),
)
