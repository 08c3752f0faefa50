"""The descriptive statistics of each period, as one table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..datasets._utils.errors import InputError
from ..datasets._utils.notices import DataWarning, Notice, warn
from ..datasets.network import SIDES, TemporalNetwork, require_network
from .goodness.unlike_data import warning_of_repeats
from .statistics.registry import TOPICS, StatisticLike, resolve, statistics_of
from .statistics.statistic import Statistic, unmet_need, values_of

OF_THE_LINK_TEST = (
    "over_links",
    "under_links",
    "over_links_lender_side",
    "over_links_borrower_side",
)
# Whole numbers that are defined in every period, so that their columns can be integers.
COUNTS = {
    *("active_banks", "lenders", "borrowers", "links", "trades", "two_way_links"),
    *("max_out_degree", "max_in_degree", *OF_THE_LINK_TEST),
}
ON_REQUEST = ("weighted_jaccard_trades", "new_link_spread", "spread_persistence")


def describe(
    net: TemporalNetwork,
    statistics: StatisticLike | Iterable[StatisticLike] | None = None,
    *,
    by_side: bool = False,
) -> pd.DataFrame:
    """A row for each period and a column for each statistic. What is undefined is NaN.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    statistics : str, callable or a list of them, optional
        Names, or functions that take the network of one period and return a number. By default,
        the standard statistics for which the data has what they need.
    by_side : bool
        Give a row for each period and side.

    Returns
    -------
    pandas.DataFrame
        Indexed by period, or by period and side, with a column under each statistic's name.

    Raises
    ------
    InputError
        If a name is unknown, or a statistic is not one number for each period.

    Examples
    --------
    >>> net = TemporalNetwork.from_codes([0, 0, 1], [0, 1, 0], [1, 0, 1], banks=3, periods=2)
    >>> describe(net, ["links", "reciprocity", "jaccard"]).reset_index()
       period  links  reciprocity  jaccard
    0       0      2          1.0      NaN
    1       1      1          0.0      0.5
    """
    require_network(net)
    chosen = standard_statistics(net) if statistics is None else _checked(resolve(statistics), net)
    if any(statistic.name in OF_THE_LINK_TEST and statistic.suits(net) for statistic in chosen):
        warn(*warning_of_repeats(net))
    if not by_side:
        return _table(net, chosen)
    if statistics is None:
        chosen = [statistic for statistic in chosen if "sides" not in statistic.needs]
    sides = [net.select(side=side) for side in SIDES]
    both = pd.concat([_table(side, chosen) for side in sides], keys=SIDES, names=["side"])
    return both.swaplevel().iloc[np.arange(len(both)).reshape(len(SIDES), -1).T.ravel()]


def standard_statistics(net: TemporalNetwork) -> list[Statistic]:
    """The statistics that `describe` gives by default."""
    offered = (s for s in statistics_of(TOPICS) if s.name not in ON_REQUEST)
    return [s for s in offered if s.kind == "per_period" and s.suits(net)]


def _checked(chosen: list[Statistic], net: TemporalNetwork) -> list[Statistic]:
    if not chosen:
        raise InputError("statistics is empty: name at least one, or leave it out.")
    for statistic in chosen:
        if statistic.kind == "sample" or (
            statistic.kind == "overall" and "periods" in statistic.needs
        ):
            raise _not_one_number(statistic)
        if need := unmet_need(statistic, net):
            message = f"{statistic.name} is NaN, since it needs {need}."
            warn(Notice(message, DataWarning, "statistic_unavailable", about=[statistic.name]))
    return chosen


def _table(net: TemporalNetwork, chosen: list[Statistic]) -> pd.DataFrame:
    columns = {statistic.name: _column(net, statistic) for statistic in chosen}
    return pd.DataFrame(columns, pd.Index(net.periods, name="period"))


def _column(net: TemporalNetwork, statistic: Statistic) -> np.ndarray:
    if not statistic.suits(net):
        return np.full(net.n_periods, np.nan)
    if statistic.kind == "per_period":
        values = values_of(statistic, net)
    else:
        periods = (net.select(periods=slice(t, t + 1)) for t in range(net.n_periods))
        values = np.concatenate([values_of(statistic, period) for period in periods])
    if len(values) != net.n_periods:
        raise _not_one_number(statistic)
    whole = statistic.name in COUNTS and (values == np.floor(values)).all()
    return values.astype(np.int64) if whole else values


def _not_one_number(statistic: Statistic) -> InputError:
    return InputError(
        f"{statistic.name} is not one number for each period, so describe cannot show it. "
        "Leave it out, or use it in a fit, a check or a null test."
    )
