"""How far the counts of trades are from random pairing, and how they spread over positions."""

from __future__ import annotations

import numpy as np

from ...datasets.network import TemporalNetwork
from .statistic import Statistic
from .union_graph import union_graph


def _x_ln_x(counts: np.ndarray) -> np.ndarray:
    if counts.dtype.kind == "i" and (largest := counts.max(initial=0)) < counts.size:
        return _x_ln_x(np.arange(largest + 1.0))[counts]  # a logarithm for each distinct count
    return counts * np.log(np.maximum(counts, 1))


def deviance(net: TemporalNetwork) -> np.ndarray:
    """The sum of x ln(x / mu) over a period's links, with mu the trades of random pairing."""
    graph, count = union_graph(net), net.links.count
    # With mu = lent * borrowed / total, the sum parts into one term for each margin.
    lent, borrowed = graph.lent(count), graph.borrowed(count)
    by_bank = graph.lent(_x_ln_x(count)) - _x_ln_x(lent) - _x_ln_x(borrowed)
    return graph.if_linked(graph.period_sum(by_bank) + _x_ln_x(graph.period_sum(lent)))


def _pooled(net: TemporalNetwork) -> tuple[np.ndarray, np.ndarray]:
    """The code of each pair that ever traded, and its trades."""
    links = net.links
    pair = links.lender.astype(np.int64) * net.n_banks + links.borrower
    if net.n_banks**2 > 4 * len(pair):  # a table of all pairs would outgrow the data
        pairs, place = np.unique(pair, return_inverse=True)
        return pairs, np.bincount(place, links.count)
    table = np.bincount(pair, links.count)
    return np.flatnonzero(table), table[table > 0]


def pooled_deviance(net: TemporalNetwork) -> float:
    """The deviance of the counts summed over all periods."""
    pairs, count = net.memo("pooled counts", lambda: _pooled(net))
    margins = (np.bincount(bank, count) for bank in np.divmod(pairs, net.n_banks))
    total = _x_ln_x(count).sum() + _x_ln_x(count.sum()) - sum(_x_ln_x(x).sum() for x in margins)
    return float(total) if len(pairs) else np.nan


def pooled_links(net: TemporalNetwork) -> float:
    """The number of ordered pairs that traded in any period."""
    return float(len(net.memo("pooled counts", lambda: _pooled(net))[0]))


def _per_position(net: TemporalNetwork, by_lender: np.ndarray) -> np.ndarray:
    """Over the loans that settle everybody once: the lenders plus the borrowers, less one.

    Fewer loans settle a market that falls into parts, which is no sign of fewer rounds.
    """
    graph = union_graph(net)
    positions = graph.period_sum(graph.out_degree > 0) + graph.period_sum(graph.in_degree > 0)
    return graph.if_linked(np.maximum(graph.period_sum(by_lender) / (positions - 1), 1))


def links_per_position(net: TemporalNetwork) -> np.ndarray:
    """The links, over one less than the lenders plus the borrowers. It is at least 1."""
    return _per_position(net, union_graph(net).out_degree)


def trades_per_position(net: TemporalNetwork) -> np.ndarray:
    """The trades, over one less than the lenders plus the borrowers. It is at least 1."""
    return _per_position(net, union_graph(net).lent(net.links.count))


def _shortfall(net: TemporalNetwork, trades: np.ndarray) -> np.ndarray:
    graph = union_graph(net)
    short = np.maximum(1 - trades / trades_per_position(net)[graph.period], 0) * (trades > 0)
    return graph.if_linked(graph.period_sum(short) / np.maximum(graph.period_sum(trades > 0), 1))


def lender_shortfall(net: TemporalNetwork) -> np.ndarray:
    """The share by which a lender's trades fall short of `trades_per_position`, on average."""
    return _shortfall(net, union_graph(net).lent(net.links.count))


def borrower_shortfall(net: TemporalNetwork) -> np.ndarray:
    """The share by which a borrower's trades fall short of `trades_per_position`, on average."""
    return _shortfall(net, union_graph(net).borrowed(net.links.count))


def small_bank_trades(net: TemporalNetwork) -> float:
    """The lower quartile of an active bank's trades in a period, on the side where it is higher."""
    graph = union_graph(net)
    sides = (graph.lent(net.links.count), graph.borrowed(net.links.count))
    active = [np.sort(trades[trades > 0]) for trades in sides]
    return float(max(x[len(x) // 4] for x in active)) if net.n_trades else np.nan


STATISTICS = (
    Statistic(
        "small_bank_trades",
        small_bank_trades,
        "trades of a small lender or borrower",
        kind="overall",
        needs=("counts",),
    ),
    Statistic("deviance", deviance, "departure from random pairing", needs=("counts",)),
    Statistic(
        "pooled_deviance",
        pooled_deviance,
        "departure from random pairing over all periods together",
        kind="overall",
        needs=("counts", "periods"),
    ),
    Statistic(
        "pooled_links", pooled_links, "pairs that ever traded", kind="overall", needs=("periods",)
    ),
    Statistic("links_per_position", links_per_position, "links for each lender or borrower"),
    Statistic(
        "trades_per_position",
        trades_per_position,
        "trades for each lender or borrower",
        needs=("counts",),
    ),
    Statistic(
        "lender_shortfall", lender_shortfall, "shortfall in lenders' trades", needs=("counts",)
    ),
    Statistic(
        "borrower_shortfall",
        borrower_shortfall,
        "shortfall in borrowers' trades",
        needs=("counts",),
    ),
)
