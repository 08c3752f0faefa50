"""Tables with a row for each bank, each degree or each value."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..datasets._utils.arguments import require_choice
from ..datasets._utils.errors import InputError
from ..datasets.network import TemporalNetwork
from ..datasets.spreads import has_rates
from .goodness.envelope import share_at_least
from .goodness.ties import floor_of, merged
from .statistics import closure, concentration, cores, mixing, rates, samples
from .statistics.union_graph import union_graph


def bank_table(net: TemporalNetwork) -> pd.DataFrame:
    """A row for each period and each bank that lent or borrowed in it.

    Parameters
    ----------
    net : TemporalNetwork
        The network.

    Returns
    -------
    pandas.DataFrame
        The columns are:

        - `period`, `bank`: the labels.
        - `out_degree`, `in_degree`, `degree`: its borrowers, its lenders, and its partners of
          either kind.
        - `trades_out`, `trades_in`: its trades as lender and as borrower.
        - `lent`, `borrowed`, `net_lending`: amounts, or trades where the data has no amounts.
        - `dependence_on_lender`, `dependence_on_borrower`: the share of its largest one.
        - `neighbour_degree`, `clustering`, `k_core`: its partners' mean degree, the share of
          their pairs that are linked, and its deepest k-core. These ignore directions.
        - `core`: whether it is in the directed core of `core_periphery`.
        - `spread_paid`, `spread_earned`, if the data has rates: its mean spread in basis points as
          borrower and as lender, weighted by amount. See `spread_dispersion` for a spread.
        - `premium`: what it pays above other borrowers on the same days and from the same
          lenders, in basis points. It is NaN where too few loans allow the comparison.

    Examples
    --------
    >>> chain = TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=4, periods=1)
    >>> bank_table(chain)["net_lending"].tolist()
    [1.0, 0.0, -1.0]
    """
    graph = union_graph(net)
    lent, borrowed = samples.out_strengths(net), samples.in_strengths(net)
    prices = {}
    if has_rates(net):
        functions = rates.spread_paid, rates.spread_earned, rates.premium
        prices = {function.__name__: function(net) for function in functions}
    return _by_node(
        net,
        out_degree=graph.out_degree,
        in_degree=graph.in_degree,
        degree=graph.degree,
        trades_out=samples.trades_out(net),
        trades_in=samples.trades_in(net),
        lent=lent,
        borrowed=borrowed,
        net_lending=lent - borrowed,
        dependence_on_lender=concentration.largest_share(graph, graph.target),
        dependence_on_borrower=concentration.largest_share(graph, graph.source),
        neighbour_degree=mixing.neighbour_degrees(graph),
        clustering=closure.local_clustering(net),
        k_core=cores.core_numbers(net),
        core=cores.lip_split(net, directed=True).in_core,
        **prices,
    )


def core_periphery(net: TemporalNetwork, *, directed: bool = True) -> pd.DataFrame:
    """Whether each active bank is in its period's `core`, with that core's size and errors.

    The split is that of Lip (2011), which has the fewest errors: links missing inside the core
    plus links present inside the periphery. A tie goes to the larger core, and among banks of
    equal degree to the one that comes first in `net.banks`.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    directed : bool
        Count the two directions between a pair as two links.

    Returns
    -------
    pandas.DataFrame
        A row for each `period` and active `bank`, with `core` and the period's `core_size` and
        `errors`.

    Examples
    --------
    >>> star = TemporalNetwork.from_codes([0] * 3, [1, 2, 3], [0, 0, 0], banks=4, periods=1)
    >>> core_periphery(star)["core"].tolist()
    [True, False, False, False]
    """
    split, period = cores.lip_split(net, directed), union_graph(net).period
    size, errors = (values[period].astype(np.int64) for values in (split.size, split.errors))
    return _by_node(net, core=split.in_core, core_size=size, errors=errors)


def _by_node(net: TemporalNetwork, **columns: np.ndarray) -> pd.DataFrame:
    graph = union_graph(net)
    period, bank = pd.Index(net.periods)[graph.period], pd.Index(net.banks)[graph.bank]
    return pd.DataFrame({"period": period, "bank": bank, **columns})


def against_degree(net: TemporalNetwork, quantity: str) -> pd.DataFrame:
    """The `mean` of a quantity over the `banks` of each `degree`, pooling the periods.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    quantity : str
        "clustering" or "neighbour_degree", against the undirected degree;
        "neighbour_out_degree" (of a bank's borrowers), against its out-degree; or
        "neighbour_in_degree" (of a bank's lenders), against its in-degree.

    Returns
    -------
    pandas.DataFrame
        A row for each `degree` that occurs, with the `mean` and the number of `banks` behind
        it.

    Raises
    ------
    InputError
        If `quantity` is unknown.

    Examples
    --------
    >>> star = TemporalNetwork.from_codes([0] * 3, [1, 2, 3], [0, 0, 0], banks=4, periods=1)
    >>> against_degree(star, "neighbour_degree")
       degree  mean  banks
    0       1   3.0      3
    1       3   1.0      1
    """
    require_choice("quantity", quantity, mixing.CURVES)
    degree, values = mixing.curve_points(net, quantity)
    banks, total = np.bincount(degree), np.bincount(degree, values)
    taken = np.flatnonzero(banks)
    return pd.DataFrame(
        {"degree": taken, "mean": total[taken] / banks[taken], "banks": banks[taken]}
    )


def ccdf(values: ArrayLike) -> pd.DataFrame:
    """The share `ccdf` of the values that are at least `x`, at each distinct value.

    Parameters
    ----------
    values : array_like
        Numbers, such as `out_degrees(net)`.

    Returns
    -------
    pandas.DataFrame
        The rising values `x`, and `ccdf`, which is P(X >= x).

    Raises
    ------
    InputError
        If the values are not one column of numbers, or one is missing.

    Examples
    --------
    >>> ccdf([1, 1, 2, 5])["ccdf"].tolist()
    [1.0, 0.5, 0.25]
    """
    given = np.asarray(values)
    if given.dtype.kind not in "iuf" or given.ndim != 1 or np.isnan(given).any():
        raise InputError(
            "values must be one column of numbers with none missing, such as out_degrees(net)."
        )
    given = merged(given, floor_of(given))
    x = np.unique(given)
    return pd.DataFrame({"x": x, "ccdf": share_at_least(np.sort(given), x)})
