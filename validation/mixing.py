"""Who is linked to whom: assortativity, neighbours' degrees and clustering."""

from functools import partial

import numpy as np

from interbank.datasets.arrays import ratio
from interbank.datasets.kernel import inline_kernel, kernel
from interbank.datasets.network import TemporalNetwork
from interbank.validation.stacked import StackedGraph, neighbour_lists, stacked
from interbank.validation.statistic import Statistic

CURVES = ("clustering", "neighbour_degree", "neighbour_out_degree", "neighbour_in_degree")
"""What can be set against a bank's degree."""


def assortativity(net: TemporalNetwork) -> np.ndarray:
    """The correlation of the degrees at the two ends of an undirected link (Newman 2002).

    >>> star = TemporalNetwork.from_codes([0, 0], [0, 0], [1, 2], banks=3, periods=1)
    >>> assortativity(star)
    array([-1.])
    """
    graph = stacked(net)
    return _symmetric_correlation(graph, graph.degree, *graph.edges)


def total_degree_assortativity(net: TemporalNetwork) -> np.ndarray:
    """The correlation of in- plus out-degree over the directed links, each taken both ways round.

    This is the form of Lux (2014): a two-way pair counts twice.
    """
    graph = stacked(net)
    total = graph.out_degree + graph.in_degree
    return _symmetric_correlation(graph, total, graph.source, graph.target)


def directed_assortativity(net: TemporalNetwork) -> np.ndarray:
    """The correlation over links of the lender's out-degree with the borrower's in-degree."""
    graph = stacked(net)
    x, x_squares = _centred(graph, graph.out_degree)
    y, y_squares = _centred(graph, graph.in_degree)
    products = graph.period_sum(x * graph.lent(y[graph.target]))
    return ratio(products, np.sqrt(x_squares * y_squares))


def _symmetric_correlation(
    graph: StackedGraph, degree: np.ndarray, one: np.ndarray, other: np.ndarray
) -> np.ndarray:
    x, squares = _centred(graph, degree)
    return ratio(2 * graph.period_sum(x * graph.total_at(one, x[other])), squares)


def _centred(graph: StackedGraph, degree: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees less their mean over the ends of links, and each period's sum of their squares."""
    mean = ratio(graph.period_sum(degree * degree), graph.period_sum(degree))
    centred = degree - mean[graph.period]
    return centred, graph.period_sum(degree * centred * centred)


def neighbour_degrees(graph: StackedGraph) -> np.ndarray:
    """The mean degree of each node's neighbours, in the undirected graph."""
    (one, other), degree = graph.edges, graph.degree
    return (graph.total_at(one, degree[other]) + graph.total_at(other, degree[one])) / degree


def curve_points(net: TemporalNetwork, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    """The degree and the value of each node for which one of `CURVES` is defined."""
    graph = stacked(net)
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


def clustering(net: TemporalNetwork) -> np.ndarray:
    """The share of pairs of a bank's neighbours that are linked, averaged over active banks.

    Directions are ignored. As in networkx, a bank with one neighbour counts as 0; the result is
    NaN where no bank has two.
    """
    graph = stacked(net)
    mean = ratio(graph.period_sum(np.nan_to_num(local_clustering(net))), np.diff(graph.offsets))
    return np.where(graph.period_max(graph.degree) > 1, mean, np.nan)


def transitivity(net: TemporalNetwork) -> np.ndarray:
    """The share of paths of two undirected links that a third link closes."""
    graph = stacked(net)
    return ratio(graph.period_sum(_triangles(net)), graph.period_sum(_neighbour_pairs(graph)))


def local_clustering(net: TemporalNetwork) -> np.ndarray:
    """The clustering of each node, NaN where it has one neighbour."""
    return ratio(_triangles(net), _neighbour_pairs(stacked(net)))


def _neighbour_pairs(graph: StackedGraph) -> np.ndarray:
    return graph.degree * (graph.degree - 1) // 2


def _triangles(net: TemporalNetwork) -> np.ndarray:
    return net.memo("triangles", lambda: _count_triangles(stacked(net)))


def _count_triangles(graph: StackedGraph) -> np.ndarray:
    one, other = graph.edges
    triangles = np.zeros(graph.n_nodes, np.int64)
    words = int(np.diff(graph.offsets).max(initial=0)) // 64 + 1
    # Bit sets are used where they take no more room than the links do.
    if words <= 4 or words * graph.n_nodes <= 2 * len(one):
        place = np.arange(graph.n_nodes) - graph.offsets[graph.period]
        bits = np.zeros((graph.n_nodes, words), np.uint64)
        _triangles_by_bits(one, other, place, bits, triangles)
        return triangles // 2
    # Pointing each link at its end of higher degree keeps the lists of hubs short.
    rank = graph.degree * graph.n_nodes + np.arange(graph.n_nodes)
    upward = rank[one] < rank[other]
    tail, head = np.where(upward, one, other), np.where(upward, other, one)
    first, heads = neighbour_lists(graph.n_nodes, tail, head)
    _triangles_by_lists(first, heads, np.full(graph.n_nodes, -1), triangles)
    return triangles


@kernel
def _triangles_by_bits(
    one: np.ndarray, other: np.ndarray, place: np.ndarray, bits: np.ndarray, twice: np.ndarray
) -> None:
    for edge in range(len(one)):
        i, j = one[edge], other[edge]
        bits[i, place[j] >> 6] |= np.uint64(1) << np.uint64(place[j] & 63)
        bits[j, place[i] >> 6] |= np.uint64(1) << np.uint64(place[i] & 63)
    for edge in range(len(one)):
        i, j = one[edge], other[edge]
        common = 0
        for word in range(bits.shape[1]):
            common += _ones(bits[i, word] & bits[j, word])
        twice[i] += common
        twice[j] += common


@inline_kernel
def _ones(word: np.uint64) -> int:
    # The compiler turns this loop into one instruction.
    ones = 0
    while word:
        word &= word - np.uint64(1)
        ones += 1
    return ones


@kernel
def _triangles_by_lists(
    first: np.ndarray, heads: np.ndarray, seen_from: np.ndarray, triangles: np.ndarray
) -> None:
    for i in range(len(triangles)):
        for link in range(first[i], first[i + 1]):
            seen_from[heads[link]] = i
        for link in range(first[i], first[i + 1]):
            j = heads[link]
            for onward in range(first[j], first[j + 1]):
                if seen_from[heads[onward]] == i:
                    triangles[i] += 1
                    triangles[j] += 1
                    triangles[heads[onward]] += 1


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
    Statistic("clustering", clustering, "mean share of a bank's neighbours that are linked"),
    Statistic("transitivity", transitivity, "share of two-link paths that are closed"),
    *(
        Statistic(
            f"{quantity}_curve",
            partial(_binned_curve, quantity),
            f"mean {quantity.replace('_', ' ')} at degrees 1, 2-3, 4-7 and so on",
            "overall",
        )
        for quantity in CURVES
    ),
)
