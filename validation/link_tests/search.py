"""The link test on arrays: which pairs of a period pass its corrected level."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...datasets._utils.arrays import read_only
from ...datasets._utils.kernel import kernel
from ...datasets.links import sum_rows
from ...datasets.network import TemporalNetwork
from ..statistics.union_graph import UnionGraph
from .hypergeometric import find_traded, find_untraded
from .self_trades import missing_self_trades


class Pairs(NamedTuple):
    """Tested pairs of nodes. `link` is the position in the network's links, or -1."""

    source: np.ndarray
    target: np.ndarray
    link: np.ndarray
    trades: np.ndarray
    expected: np.ndarray
    log_p: np.ndarray
    validated: np.ndarray

    def where(self, chosen: np.ndarray) -> Pairs:
        """Some of the pairs."""
        return Pairs(*(column[chosen] for column in self))

    def with_verdict(self, verdict: str) -> np.ndarray:
        """Whether each pair is validated as "over" or as "under"."""
        return self.validated & ((self.trades > self.expected) == (verdict == "over"))


def trades_by_side(net: TemporalNetwork, by_side: bool) -> list[np.ndarray]:
    """The trades on each link: of all sides together, or of each."""
    links = net.links
    total = links.count.astype(float)
    if net.side is None or not by_side:
        return [total]
    if net.count is None and net.n_banks**2 <= len(net.side):
        # Each simulation of a dense market comes this way, at a third of the other's cost.
        table, borrower_side = np.zeros((net.n_banks, net.n_banks), np.int64), np.empty_like(total)
        rows = (net.offsets, net.lender, net.borrower, net.side)
        _sum_sides(*rows, links.offsets, links.lender, links.borrower, table, borrower_side)
    else:
        borrower_side = sum_on_side(net, 1.0 if net.count is None else net.count, 1).copy()
    total -= borrower_side
    return [total, borrower_side]


@kernel
def _sum_sides(
    offsets: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    side: np.ndarray,
    link_offsets: np.ndarray,
    link_lender: np.ndarray,
    link_borrower: np.ndarray,
    table: np.ndarray,
    borrower_side: np.ndarray,
) -> None:
    for period in range(len(offsets) - 1):
        for row in range(np.uint64(offsets[period]), np.uint64(offsets[period + 1])):
            table[np.uint32(lender[row]), np.uint32(borrower[row])] += side[row]
        for link in range(np.uint64(link_offsets[period]), np.uint64(link_offsets[period + 1])):
            i, j = np.uint32(link_lender[link]), np.uint32(link_borrower[link])
            borrower_side[link], table[i, j] = table[i, j], 0


def sum_on_side(net: TemporalNetwork, weight: np.ndarray | float, side: int) -> np.ndarray:
    """The sum of the rows' weights over one side, for each link of the whole network."""
    on_side = read_only(np.multiply(net.side == side, weight, dtype=float))
    return sum_rows(net.n_banks, net.offsets, net.lender, net.borrower, None, on_side).amount


def search_pairs(
    graph: UnionGraph,
    count: np.ndarray,
    alpha: float,
    correction: str,
    *,
    self_trades: bool,
    all_links: bool = False,
) -> tuple[Pairs, np.ndarray]:
    """The validated pairs, given the trades on each link; with `all_links`, every link too.

    Also whether each period's counts are fixed by its banks' activity, which leaves no test.
    """
    lent, borrowed = graph.lent(count), graph.borrowed(count)
    log_share = np.log(alpha / np.maximum(_number_of_tests(graph, count, lent, borrowed), 1))
    fixed = np.zeros(graph.n_periods, bool)
    if not self_trades:
        own, fixed = missing_self_trades(graph, lent, borrowed)
        lent, borrowed = lent + own, borrowed + own
    trades = graph.period_sum(lent)[graph.period]
    urn = lent.round(), borrowed.round(), trades.round()
    log_level = log_share if correction == "bonferroni" else np.full_like(log_share, np.log(alpha))
    level = log_level[graph.period]
    link, traded_log_p = _traded(graph, count, *urn, np.zeros_like(level) if all_links else level)
    untraded, untraded_log_p = _untraded(graph, count, *urn, level)
    source = np.append(graph.source[link], untraded[0])
    target = np.append(graph.target[link], untraded[1])
    observed = np.append(count[link], np.zeros(len(untraded_log_p)))
    certain = fixed[graph.period[source]]
    log_p = np.where(certain, 0.0, np.append(traded_log_p, untraded_log_p))
    if correction == "fdr":
        level = _step_up(graph.period[source], log_p, log_share)[graph.period]
    validated = log_p <= level[source] if correction == "fdr" else log_p < level[source]
    pairs = Pairs(
        source,
        target,
        np.append(link, np.full(len(untraded_log_p), -1)),
        observed,
        np.where(certain, observed, lent[source] * borrowed[target] / trades[source]),
        log_p,
        validated,
    )
    return pairs.where(validated | (pairs.link >= 0) if all_links else validated), fixed


def _number_of_tests(
    graph: UnionGraph, count: np.ndarray, lent: np.ndarray, borrowed: np.ndarray
) -> np.ndarray:
    """Over-expression of the pairs that traded, and under-expression of every possible pair."""
    traded = np.diff(np.searchsorted(np.flatnonzero(count > 0), graph.links.offsets))
    lends, borrows = lent > 0, borrowed > 0
    possible = graph.period_sum(lends) * graph.period_sum(borrows)
    return traded + possible - graph.period_sum(lends & borrows)


def _traded(graph: UnionGraph, *urn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    link, log_p = np.empty(len(graph.source), np.int64), np.empty(len(graph.source))
    n_found = find_traded(graph.source, graph.target, *urn, link, log_p)  # type: ignore[call-arg]
    return link[:n_found], log_p[:n_found]


def _untraded(
    graph: UnionGraph,
    count: np.ndarray,
    lent: np.ndarray,
    borrowed: np.ndarray,
    trades: np.ndarray,
    log_level: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    links = (graph.offsets, graph.first_link, graph.target, count)
    nodes = (lent, borrowed, trades, log_level, graph.ranked(borrowed))
    room = len(count)
    while True:
        pairs, log_p = np.empty((2, room), np.int64), np.empty(room)
        n_found = find_untraded(*links, *nodes, np.full(graph.n_nodes, -1), pairs, log_p)
        if n_found <= room:
            return pairs[:, :n_found], log_p[:n_found]
        room = n_found


def _step_up(period: np.ndarray, log_p: np.ndarray, log_share: np.ndarray) -> np.ndarray:
    """Each period's level by Benjamini and Hochberg's rule, given all its p-values up to alpha."""
    order = np.lexsort((log_p, period))
    in_period, rising = period[order], log_p[order]
    rank = np.arange(1, len(order) + 1) - np.searchsorted(in_period, in_period)
    allowed = log_share[in_period] + np.log(rank)
    passes, log_level = rising <= allowed, log_share.copy()
    np.maximum.at(log_level, in_period[passes], allowed[passes])
    return log_level
