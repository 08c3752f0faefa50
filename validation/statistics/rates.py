"""What loans cost. Rates are in per cent a year, and spreads in basis points."""

import numpy as np

from ...datasets._utils.arrays import period_codes, ratio, read_only, without_nan
from ...datasets.links import Links
from ...datasets.network import TemporalNetwork, require_network
from ...datasets.spreads import Effects, rates_of, spreads, weighted_means, weights_of
from .statistic import Statistic
from .union_graph import union_graph


def mean_rate(net: TemporalNetwork) -> np.ndarray:
    """Each period's mean rate in per cent a year, weighted by amount.

    Parameters
    ----------
    net : TemporalNetwork
        A network with rates. Loans without one are left out.

    Returns
    -------
    numpy.ndarray
        A value for each period, or NaN where no loan has a rate.

    Examples
    --------
    >>> loans = {"amount": [3.0, 1.0], "rate": [2.0, 4.0], "banks": 3, "periods": 1}
    >>> mean_rate(TemporalNetwork.from_codes([0, 0], [0, 1], [2, 2], **loans))
    array([2.5])
    """
    return _by_period(net, rates_of(require_network(net)))


def spread_dispersion(net: TemporalNetwork) -> np.ndarray:
    """Each period's standard deviation of spreads in basis points, weighted by amount.

    A loan's spread is its rate less the mean by amount of its day and maturity. The period stands
    in for the day where the data has no dates, and maturity counts only if it was kept.

    Parameters
    ----------
    net : TemporalNetwork
        A network with rates. Loans without one are left out.

    Returns
    -------
    numpy.ndarray
        A value for each period, or NaN where no loan has a rate.

    Examples
    --------
    >>> loans = {"rate": [2.0, 2.5], "banks": 3, "periods": 1}
    >>> spread_dispersion(TemporalNetwork.from_codes([0, 0], [0, 1], [2, 2], **loans))
    array([25.])
    """
    return np.sqrt(_by_period(net, spreads(require_network(net)) ** 2))


def spread_paid(net: TemporalNetwork) -> np.ndarray:
    """For each node of the union graph, the mean spread of its borrowing, by amount."""
    graph = union_graph(net)
    return weighted_means(net, spreads(net), graph.target[_link_of_rows(net)], graph.n_nodes)


def spread_earned(net: TemporalNetwork) -> np.ndarray:
    """For each node of the union graph, the mean spread of its lending, by amount."""
    graph = union_graph(net)
    return weighted_means(net, spreads(net), graph.source[_link_of_rows(net)], graph.n_nodes)


def premium(net: TemporalNetwork) -> np.ndarray:
    """For each node, what it pays above other borrowers on the same days from the same lenders.

    It is the borrower's fixed effect, less the period's mean by amount. It is NaN for a bank with
    a single loan, or that no chain of loans connects with the main part of the market.
    """

    def compute() -> np.ndarray:
        graph, values, weights = union_graph(net), spreads(net), weights_of(net)
        premia = np.full(graph.n_nodes, np.nan)
        for t in range(net.n_periods):
            rows = np.arange(*net.offsets[t : t + 2])
            effects = Effects.of(net, rows[~np.isnan(values[rows])])
            sizes = np.bincount(effects.components)
            if np.count_nonzero(sizes == sizes.max(initial=0)) != 1:
                continue
            of_borrower = effects.solve(values[effects.rows])[0][net.n_banks :]
            main = effects.rows[effects.components == sizes.argmax()]
            level = np.average(of_borrower[net.borrower[main]], weights=weights[main])
            nodes = np.arange(*graph.offsets[t : t + 2])
            nodes = nodes[np.isin(graph.bank[nodes], net.borrower[main])]
            premia[nodes] = of_borrower[graph.bank[nodes]] - level
        return read_only(premia)

    return net.memo("premium", compute)


def premium_dispersion(net: TemporalNetwork) -> np.ndarray:
    """Each period's standard deviation of the borrowers' premia, weighted by their borrowing."""
    of_rows = premium(net)[union_graph(net).target[_link_of_rows(net)]]
    return np.sqrt(_by_period(net, np.where(np.isnan(spreads(net)), np.nan, of_rows**2)))


def new_link_spread(net: TemporalNetwork) -> np.ndarray:
    """The mean spread of loans on new links, less that on links of the period before."""
    is_new = (_link_before(net) < 0)[_link_of_rows(net)]
    new, old = (np.where(which, spreads(net), np.nan) for which in (is_new, ~is_new))
    return _by_period(net, new) - _by_period(net, old)


def spread_persistence(net: TemporalNetwork) -> np.ndarray:
    """The correlation of a link's mean spread with its own in the period before, about zero."""
    now = weighted_means(net, spreads(net), _link_of_rows(net))
    before = np.append(now, np.nan)[_link_before(net)]
    both = ~np.isnan(now + before)
    period, now, before = net.links.period[both], now[both], before[both]
    products, squares, squares_before = (
        np.bincount(period, values, net.n_periods) for values in (now * before, now**2, before**2)
    )
    return ratio(products, np.sqrt(squares * squares_before))


def _by_period(net: TemporalNetwork, values: np.ndarray) -> np.ndarray:
    return weighted_means(net, values, period_codes(net.offsets), net.n_periods)


def _keys(net: TemporalNetwork, of: TemporalNetwork | Links) -> np.ndarray:
    return (period_codes(of.offsets) * net.n_banks + of.lender) * net.n_banks + of.borrower


def _link_of_rows(net: TemporalNetwork) -> np.ndarray:
    return net.memo("link of rows", lambda: np.searchsorted(_keys(net, net.links), _keys(net, net)))


def _link_before(net: TemporalNetwork) -> np.ndarray:
    """For each link, the same pair's link in the period before, or -1."""
    keys = _keys(net, net.links)
    place = np.searchsorted(keys, keys - net.n_banks**2)
    return np.where(keys[place] == keys - net.n_banks**2, place, -1)


def _spreads_paid(net: TemporalNetwork) -> np.ndarray:
    return without_nan(spread_paid(net))


def _spreads_earned(net: TemporalNetwork) -> np.ndarray:
    return without_nan(spread_earned(net))


STATISTICS = (
    Statistic("mean_rate", mean_rate, "mean interest rate (per cent)", needs=("rates",)),
    Statistic(
        "spread_dispersion",
        spread_dispersion,
        "dispersion of rates on the same day (basis points)",
        needs=("rates",),
    ),
    Statistic(
        "premium_dispersion",
        premium_dispersion,
        "dispersion of borrowers' premia (basis points)",
        needs=("rates",),
    ),
    Statistic(
        "new_link_spread",
        new_link_spread,
        "extra spread on new links (basis points)",
        needs=("rates", "periods"),
    ),
    Statistic(
        "spread_persistence",
        spread_persistence,
        "correlation of a pair's spread with the period before",
        needs=("rates", "periods"),
    ),
    Statistic(
        "spread_paid_ccdf",
        _spreads_paid,
        "distribution of banks' mean spread paid",
        kind="sample",
        needs=("rates",),
    ),
    Statistic(
        "spread_earned_ccdf",
        _spreads_earned,
        "distribution of banks' mean spread earned",
        kind="sample",
        needs=("rates",),
    ),
)
