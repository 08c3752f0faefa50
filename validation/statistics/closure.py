"""How often a bank's neighbours are linked to each other: clustering and transitivity."""

import numpy as np

from ...datasets._utils.arrays import ratio
from ...datasets._utils.kernel import kernel
from ...datasets.network import TemporalNetwork
from .statistic import Statistic
from .triangles import count_ones
from .union_graph import UnionGraph, neighbour_lists, union_graph


def clustering(net: TemporalNetwork) -> np.ndarray:
    """The share of pairs of a bank's neighbours that are linked, averaged over active banks.

    Directions are ignored. As in networkx, a bank with one neighbour counts as 0; the result is
    NaN where no bank has two.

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
    >>> clustering(net).round(2)
    array([0.58])
    """
    graph = union_graph(net)
    mean = ratio(graph.period_sum(np.nan_to_num(local_clustering(net))), np.diff(graph.offsets))
    return np.where(graph.period_max(graph.degree) > 1, mean, np.nan)


def transitivity(net: TemporalNetwork) -> np.ndarray:
    """The share of paths of two undirected links that a third link closes.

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
    >>> transitivity(net)
    array([0.6])
    """
    graph = union_graph(net)
    return ratio(graph.period_sum(_triangles(net)), graph.period_sum(_neighbour_pairs(graph)))


def local_clustering(net: TemporalNetwork) -> np.ndarray:
    """The clustering of each node, NaN where it has one neighbour."""
    return ratio(_triangles(net), _neighbour_pairs(union_graph(net)))


def _neighbour_pairs(graph: UnionGraph) -> np.ndarray:
    return graph.degree * (graph.degree - 1) // 2


def _triangles(net: TemporalNetwork) -> np.ndarray:
    return net.memo("triangles", lambda: _count_triangles(union_graph(net)))


def _count_triangles(graph: UnionGraph) -> np.ndarray:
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
            common += count_ones(bits[i, word] & bits[j, word])
        twice[i] += common
        twice[j] += common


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
    Statistic("clustering", clustering, "mean share of a bank's neighbours that are linked"),
    Statistic("transitivity", transitivity, "share of two-link paths that are closed"),
)
