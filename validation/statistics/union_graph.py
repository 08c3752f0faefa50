"""All periods as one graph, so that a statistic takes one pass however many periods there are.

A node is a bank in a period in which it lent or borrowed. Idle banks take no room.
"""

from functools import cached_property

import numpy as np

from ...datasets._utils.arrays import period_codes
from ...datasets._utils.kernel import kernel
from ...datasets.links import Links
from ...datasets.network import TemporalNetwork, require_network


class UnionGraph:
    """The links of a network between nodes, which are sorted by period and bank.

    Attributes:
        offsets: the nodes of period t are `offsets[t]:offsets[t + 1]`.
        period, bank: the codes of each node.
        source, target: the lending and the borrowing node of each link of `links`.
    """

    def __init__(self, n_banks: int, links: Links) -> None:
        n_links = len(links.lender)
        self.links, self.n_periods = links, len(links.offsets) - 1
        self.offsets = np.zeros(self.n_periods + 1, np.int64)
        self.source, self.target = np.empty(n_links, np.int64), np.empty(n_links, np.int64)
        bank = np.empty(min(2 * n_links, n_banks * self.n_periods), np.int64)
        node_of = np.full(n_banks, -1, np.int64)
        _number_nodes(*links[:3], node_of, self.offsets, bank, self.source, self.target)
        self.n_nodes = int(self.offsets[-1])
        self.bank, self.period = bank[: self.n_nodes], period_codes(self.offsets)

    def lent(self, weight: np.ndarray) -> np.ndarray:
        """For each node, the sum of `weight` over the links on which it lends."""
        total, lends = np.zeros(self.n_nodes, weight.dtype), self.out_degree > 0
        total[lends] = np.add.reduceat(weight, self.first_link[:-1][lends])
        return total

    def borrowed(self, weight: np.ndarray) -> np.ndarray:
        """For each node, the sum of `weight` over the links on which it borrows."""
        return self.total_at(self.target, weight)

    def total_at(self, node: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """For each node, the sum of the weights listed against it."""
        total = np.zeros(self.n_nodes, weight.dtype)
        np.add.at(total, node, weight)
        return total

    def largest_at(self, node: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """For each node, the largest of the weights listed against it, or 0."""
        largest = np.zeros(self.n_nodes, weight.dtype)
        np.maximum.at(largest, node, weight)
        return largest

    def period_sum(self, node_values: np.ndarray) -> np.ndarray:
        """The sum over the nodes of each period."""
        return np.bincount(self.period, node_values, self.n_periods).astype(float)

    def period_max(self, node_values: np.ndarray) -> np.ndarray:
        """The largest value among the nodes of each period, or 0."""
        largest = np.zeros(self.n_periods, node_values.dtype)
        np.maximum.at(largest, self.period, node_values)
        return largest.astype(float)

    def if_linked(self, period_values: np.ndarray) -> np.ndarray:
        """The values, with NaN for the periods that have no links."""
        return np.where(np.diff(self.offsets) > 0, period_values, np.nan)

    def ranked(self, node_values: np.ndarray) -> np.ndarray:
        """The nodes of each period by falling value, and the earlier bank first on a tie."""
        return np.lexsort((-node_values, self.period))

    @cached_property
    def first_link(self) -> np.ndarray:
        """Node i lends on the links `first_link[i]:first_link[i + 1]`."""
        return np.searchsorted(self.source, np.arange(self.n_nodes + 1))

    @cached_property
    def out_degree(self) -> np.ndarray:
        """Each node's number of borrowers."""
        return np.diff(self.first_link)

    @cached_property
    def in_degree(self) -> np.ndarray:
        """Each node's number of lenders."""
        return np.bincount(self.target, minlength=self.n_nodes)

    @cached_property
    def returned(self) -> np.ndarray:
        """Whether each link has a link in the opposite direction."""
        returned = np.zeros(len(self.source), np.bool_)
        _mark_returned(self.first_link, self.first_link.copy(), self.source, self.target, returned)
        return returned

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The two ends of each link of the undirected graph."""
        once = np.flatnonzero(~self.returned | (self.source < self.target))
        return self.source[once], self.target[once]

    @cached_property
    def degree(self) -> np.ndarray:
        """Each node's number of neighbours in the undirected graph."""
        one, other = (np.bincount(end, minlength=self.n_nodes) for end in self.edges)
        return one + other


def union_graph(net: TemporalNetwork) -> UnionGraph:
    """The network's graph, built once."""
    return require_network(net).memo("union_graph", lambda: UnionGraph(net.n_banks, net.links))


def neighbour_lists(
    n_nodes: int, tail: np.ndarray, head: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`first` and `heads`, such that node i points at `heads[first[i]:first[i + 1]]`."""
    first = np.append(0, np.bincount(tail, minlength=n_nodes).cumsum())
    heads = np.empty_like(head)
    _scatter(first.copy(), tail, head, heads)
    return first, heads


@kernel
def _scatter(place: np.ndarray, tail: np.ndarray, head: np.ndarray, heads: np.ndarray) -> None:
    for link in range(len(tail)):
        heads[place[tail[link]]] = head[link]
        place[tail[link]] += 1


@kernel
def _number_nodes(
    link_offsets: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    node_of: np.ndarray,
    offsets: np.ndarray,
    bank: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
) -> None:
    node = 0
    for period in range(len(offsets) - 1):
        first_node = node
        for link in range(link_offsets[period], link_offsets[period + 1]):
            node_of[lender[link]] = node_of[borrower[link]] = first_node
        if link_offsets[period] < link_offsets[period + 1]:
            for code in range(len(node_of)):
                if node_of[code] == first_node:
                    node_of[code], bank[node] = node, code
                    node += 1
        for link in range(link_offsets[period], link_offsets[period + 1]):
            source[link], target[link] = node_of[lender[link]], node_of[borrower[link]]
        offsets[period + 1] = node


@kernel
def _mark_returned(
    first_link: np.ndarray,
    cursor: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    returned: np.ndarray,
) -> None:
    # Lenders come in rising order, so the search of each node's own links only moves forward.
    for link in range(len(source)):
        i, j = source[link], target[link]
        if i < j:
            back, stop = cursor[j], first_link[j + 1]
            while back < stop and target[back] < i:
                back += 1
            if back < stop and target[back] == i:
                returned[link] = returned[back] = True
                back += 1
            cursor[j] = back
