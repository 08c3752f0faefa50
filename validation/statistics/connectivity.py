"""The weakly and strongly connected components of each period."""

import numpy as np

from ...datasets.network import TemporalNetwork
from .statistic import Statistic
from .union_graph import union_graph


def components(net: TemporalNetwork) -> np.ndarray:
    """The number of weakly connected components. Idle banks are not counted.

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
    >>> components(net)
    array([1.])
    """
    return _parts(net, "weak")[0].copy()


def largest_component(net: TemporalNetwork) -> np.ndarray:
    """The number of banks in the largest weakly connected component.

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
    >>> largest_component(net)
    array([4.])
    """
    return _parts(net, "weak")[1].copy()


def strong_components(net: TemporalNetwork) -> np.ndarray:
    """The number of strongly connected components. Idle banks are not counted.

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
    >>> strong_components(net)
    array([2.])
    """
    return _parts(net, "strong")[0].copy()


def largest_strong_component(net: TemporalNetwork) -> np.ndarray:
    """The number of banks in the largest strongly connected component.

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
    >>> largest_strong_component(net)
    array([3.])
    """
    return _parts(net, "strong")[1].copy()


def _parts(net: TemporalNetwork, connection: str) -> tuple[np.ndarray, np.ndarray]:
    """Each period's number of components, and the size of its largest."""
    graph = union_graph(net)

    def find() -> tuple[np.ndarray, np.ndarray]:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        rows = (np.ones(len(graph.target)), graph.target, graph.first_link)
        matrix = csr_matrix(rows, shape=(graph.n_nodes, graph.n_nodes))
        part = connected_components(matrix, connection=connection)[1]
        size = np.bincount(part)[part]
        count, largest = graph.period_sum(1 / size).round(), graph.period_max(size)
        return graph.if_linked(count), graph.if_linked(largest)

    return net.memo(("components", connection), find)


STATISTICS = (
    Statistic("components", components, "weakly connected components"),
    Statistic("largest_component", largest_component, "banks in the largest weak component"),
    Statistic("strong_components", strong_components, "strongly connected components"),
    Statistic(
        "largest_strong_component",
        largest_strong_component,
        "banks in the largest strong component",
    ),
)
