"""How long relationships last: the overlap of periods' links, and changes of main lender."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...datasets._utils.arguments import require_choice, require_integer
from ...datasets._utils.arrays import ratio, read_only
from ...datasets._utils.kernel import kernel
from ...datasets.network import TemporalNetwork, require_network
from ..goodness.ties import ROUNDING
from .activity import links, trades, volume
from .statistic import Statistic
from .union_graph import union_graph

if TYPE_CHECKING:
    import pandas as pd

WEIGHTS = ("amount", "count")


def jaccard(net: TemporalNetwork, *, lag: int = 1) -> np.ndarray:
    """Links in both a period and the one `lag` before it, over links in either.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    lag : int
        How many periods back to look.

    Returns
    -------
    numpy.ndarray
        A value for each period, which is NaN where it is undefined.

    Raises
    ------
    InputError
        If `lag` is below 1.

    Examples
    --------
    >>> rows = [0, 0, 1, 1], [0, 0, 0, 2], [1, 1, 1, 1]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 1, 5], banks=3, periods=2)
    >>> jaccard(net)
    array([nan, 0.5])
    """
    return _at_lag(net, lag, None)


def weighted_jaccard(net: TemporalNetwork, *, lag: int = 1, weight: str = "amount") -> np.ndarray:
    """The sum over pairs of the smaller of two periods' amounts, over the sum of the larger.

    Where the data has no amounts, numbers of trades stand in for them.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    lag : int
        How many periods back to look.
    weight : {"amount", "count"}
        Weigh a link by its amount, or by its number of trades as Iori et al. (2014) do.

    Returns
    -------
    numpy.ndarray
        A value for each period, which is NaN where it is undefined.

    Raises
    ------
    InputError
        If `lag` is below 1, or `weight` is unknown.

    Examples
    --------
    >>> rows = [0, 0, 1, 1], [0, 0, 0, 2], [1, 1, 1, 1]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 1, 5], banks=3, periods=2)
    >>> weighted_jaccard(net).round(2)
    array([ nan, 0.12])
    >>> weighted_jaccard(net, weight="count").round(2)
    array([ nan, 0.33])
    """
    require_choice("weight", weight, WEIGHTS)
    return _at_lag(net, lag, weight)


def jaccard_matrix(
    net: TemporalNetwork, *, weighted: bool = False, weight: str = "amount"
) -> pd.DataFrame:
    """The Jaccard index, or its weighted form, between all pairs of periods.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    weighted : bool
        Give the weighted index, of `weighted_jaccard`.
    weight : {"amount", "count"}
        What weighs a link in that index. "count" implies `weighted`.

    Returns
    -------
    pandas.DataFrame
        A row and a column for each period. It is NaN between periods that have no links.

    Raises
    ------
    InputError
        If `weight` is unknown.

    Examples
    --------
    >>> net = TemporalNetwork.from_codes([0, 1, 1], [0, 0, 1], [1, 1, 2], banks=3, periods=2)
    >>> jaccard_matrix(net).to_numpy().tolist()
    [[1.0, 0.5], [0.5, 1.0]]
    """
    import pandas as pd

    require_choice("weight", weight, WEIGHTS)
    one, other = map(np.ascontiguousarray, np.triu_indices(require_network(net).n_periods, 1))
    matrix = np.diag(union_graph(net).if_linked(np.ones(net.n_periods)))
    matrix[one, other] = matrix[other, one] = _between(
        net, one, other, weight if weighted or weight == "count" else None
    )
    return pd.DataFrame(matrix, pd.Index(net.periods, name="period"), pd.Index(net.periods))


def _at_lag(net: TemporalNetwork, lag: int, weight: str | None) -> np.ndarray:
    lag = require_integer("lag", lag, at_least=1)
    index = np.full(require_network(net).n_periods, np.nan)
    later = np.arange(lag, net.n_periods)
    index[later] = _between(net, later - lag, later, weight)
    return index


def _between(
    net: TemporalNetwork, one: np.ndarray, other: np.ndarray, weight: str | None
) -> np.ndarray:
    offsets, lender, borrower, count, amount = net.links
    pair = net.memo("pair codes", lambda: lender * np.int64(net.n_banks) + borrower)
    shared = np.empty(len(one))
    if weight == "count":
        weights, total = read_only(count.astype(float)), trades(net)
    else:
        weights, total = (amount, volume(net)) if weight else (amount[:0], links(net))
    _sum_shared(offsets, pair, weights, one, other, shared)
    return np.minimum(ratio(shared, total[one] + total[other] - shared), 1)


@kernel
def _sum_shared(
    offsets: np.ndarray,
    pair: np.ndarray,
    weight: np.ndarray,
    one: np.ndarray,
    other: np.ndarray,
    shared: np.ndarray,
) -> None:
    """Merge two periods' sorted links, summing the smaller weight, or 1 if there are none."""
    for k in range(len(shared)):
        i, i_stop = offsets[one[k]], offsets[one[k] + 1]
        j, j_stop = offsets[other[k]], offsets[other[k] + 1]
        total = 0.0
        while i < i_stop and j < j_stop:
            left, right = pair[i], pair[j]
            smaller = 1.0
            if len(weight):
                smaller = weight[i] if weight[i] < weight[j] else weight[j]
            # Arithmetic in place of branches, which the processor could not predict.
            total += smaller * (left == right)
            i += left <= right
            j += right <= left
        shared[k] = total


def switching(net: TemporalNetwork) -> np.ndarray:
    """Of the banks that borrowed in a period and the one before, the share with a new main lender.

    The main lender is the one that lent most. Where several tie, a borrower has switched only if
    none of them is a main lender in both periods.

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
    >>> rows = [0, 0, 1, 1], [0, 0, 0, 2], [1, 1, 1, 1]  # period, lender, borrower
    >>> net = TemporalNetwork.from_codes(*rows, amount=[1, 2, 1, 5], banks=3, periods=2)
    >>> switching(net)
    array([nan,  1.])
    """
    graph, amount, n_banks = union_graph(net), net.links.amount, net.n_banks
    main = np.flatnonzero(
        amount >= (1 - ROUNDING) * graph.largest_at(graph.target, amount)[graph.target]
    )
    # A code less n_banks is the same bank's code in the period before.
    code = graph.period * n_banks + graph.bank
    borrower = graph.target[main]
    pair = code[graph.source[main]] * n_banks + graph.bank[borrower]
    stayed = np.zeros(graph.n_nodes, bool)
    stayed[borrower[_also_holds(pair, pair - n_banks * n_banks)]] = True
    again = graph.in_degree > 0
    again[again] = _also_holds(code[again], code[again] - n_banks)
    return ratio(graph.period_sum(again & ~stayed), graph.period_sum(again))


def _also_holds(rising: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    return rising[np.searchsorted(rising, earlier)] == earlier


STATISTICS = (
    Statistic("jaccard", jaccard, "overlap of links with the period before", needs=("periods",)),
    *(
        Statistic(
            f"jaccard_lag{lag}",
            partial(jaccard, lag=lag),
            f"overlap of links with those {lag} periods before",
            needs=("periods",),
        )
        for lag in (2, 3, 5)
    ),
    Statistic(
        "weighted_jaccard",
        weighted_jaccard,
        "overlap of lending with the period before",
        needs=("periods",),
    ),
    Statistic(
        "weighted_jaccard_trades",
        partial(weighted_jaccard, weight="count"),
        "overlap of numbers of trades with the period before",
        needs=("periods", "counts"),
    ),
    Statistic(
        "switching",
        switching,
        "share of borrowers with a new main lender",
        needs=("periods",),
    ),
)
