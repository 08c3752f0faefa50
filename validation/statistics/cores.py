"""The layers of a network: core and periphery, and k-cores."""

from typing import NamedTuple

import numpy as np

from ...datasets._utils.kernel import kernel
from ...datasets.network import TemporalNetwork
from .statistic import Statistic
from .union_graph import neighbour_lists, union_graph


class Split(NamedTuple):
    """Whether each node is in the core, and each period's core size and errors."""

    in_core: np.ndarray
    size: np.ndarray
    errors: np.ndarray


def lip_split(net: TemporalNetwork, directed: bool) -> Split:
    """The core with the fewest links missing inside it plus links present in the periphery.

    Lip (2011): the k-th bank by degree adds k - 1 pairs to the core and takes its own links off
    the errors, so it joins if its degree covers them. A tie goes to the larger core, and among
    banks of equal degree to the one that comes first in `net.banks`.
    """
    graph = union_graph(net)
    degree = graph.out_degree + graph.in_degree if directed else graph.degree
    rank = np.empty(graph.n_nodes, np.int64)
    rank[graph.ranked(degree)] = np.arange(graph.n_nodes) - graph.offsets[graph.period]
    gain = degree - (2 if directed else 1) * rank
    errors = graph.period_sum(degree) / 2 - graph.period_sum(np.maximum(gain, 0))
    return Split(gain >= 0, graph.if_linked(graph.period_sum(gain >= 0)), graph.if_linked(errors))


def core_size(net: TemporalNetwork) -> np.ndarray:
    """The number of banks in the core of the directed graph (Lip 2011).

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
    >>> core_size(net)
    array([2.])
    """
    return lip_split(net, directed=True).size


def core_errors(net: TemporalNetwork) -> np.ndarray:
    """Directed links missing inside the core, plus those present inside the periphery.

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
    >>> core_errors(net)
    array([1.])
    """
    return lip_split(net, directed=True).errors


def undirected_core_size(net: TemporalNetwork) -> np.ndarray:
    """The number of banks in the core of the undirected graph.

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
    >>> undirected_core_size(net)
    array([3.])
    """
    return lip_split(net, directed=False).size


def undirected_core_errors(net: TemporalNetwork) -> np.ndarray:
    """Undirected links missing inside the core, plus those present inside the periphery.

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
    >>> undirected_core_errors(net)
    array([0.])
    """
    return lip_split(net, directed=False).errors


def max_k_core(net: TemporalNetwork) -> np.ndarray:
    """The largest k for which some banks each have k neighbours among themselves.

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
    >>> max_k_core(net)
    array([2.])
    """
    graph = union_graph(net)
    return graph.if_linked(graph.period_max(core_numbers(net)))


def core_numbers(net: TemporalNetwork) -> np.ndarray:
    """The deepest k-core of the undirected graph that each node is in."""
    graph = union_graph(net)
    one, other = graph.edges
    first, neighbours = neighbour_lists(graph.n_nodes, np.append(one, other), np.append(other, one))
    degree = graph.degree.copy()
    queue = np.argsort(degree, kind="stable")
    first_of_degree = np.append(0, np.bincount(degree).cumsum())
    _peel(first, neighbours, degree, queue, np.argsort(queue), first_of_degree)
    return degree


@kernel
def _peel(
    first: np.ndarray,
    neighbours: np.ndarray,
    degree: np.ndarray,
    queue: np.ndarray,
    place: np.ndarray,
    first_of_degree: np.ndarray,
) -> None:
    """Remove nodes by rising degree, keeping the queue sorted (Batagelj and Zaversnik 2003)."""
    for turn in range(len(queue)):
        i = queue[turn]
        for link in range(first[i], first[i + 1]):
            j = neighbours[link]
            if degree[j] > degree[i]:
                front = first_of_degree[degree[j]]
                displaced = queue[front]
                queue[place[j]], place[displaced] = displaced, place[j]
                queue[front], place[j] = j, front
                first_of_degree[degree[j]] += 1
                degree[j] -= 1


STATISTICS = (
    Statistic("core_size", core_size, "banks in the core"),
    Statistic("core_errors", core_errors, "links missing in the core or present in the periphery"),
    Statistic("undirected_core_size", undirected_core_size, "banks in the undirected core"),
    Statistic("undirected_core_errors", undirected_core_errors, "errors of the undirected core"),
    Statistic("max_k_core", max_k_core, "depth of the innermost k-core"),
)
