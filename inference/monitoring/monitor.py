"""`monitor`: whether one period is unusual, for the market and for each bank."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...datasets._utils.arguments import require_number
from ...datasets._utils.notices import DataWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.network import TemporalNetwork, require_network
from ...simulators.parallel.seeds import Seed, root_seed
from ..models.spans import holm, period_holding
from .banks import BAND, FDR, Watch, joined, watch_banks
from .changes import ALPHA, only
from .coverage import whole_periods
from .series import Series, Statistics, network_series, require_periods
from .steps import FEWEST_PERIODS

PURPOSE = "Judging a period against its past"
VERDICTS = ["fall", "rise", "stopped", "normal"]


@dataclass(frozen=True)
class Monitored:
    """The table of `monitor`, with the market's series by name and the banks' paths."""

    table: pd.DataFrame
    series: dict[Any, Series]
    watch: Watch
    alpha: float
    fdr: float
    notices: list[Notice]


def monitor(
    net: TemporalNetwork,
    statistics: Statistics = None,
    *,
    at: Any = None,
    alpha: float = ALPHA,
    fdr: float = FDR,
    seed: Seed = None,
) -> pd.DataFrame:
    """Judge whether a period is unusual, and which banks are losing access or pulling back.

    Parameters
    ----------
    net : TemporalNetwork
        It needs 8 periods before the one that is judged.
    statistics : str, callable or a list of them, optional
        The market's series, as for `changes`.
    at : label or date, optional
        The period to judge, by default the last. Nothing after it is used. If the times of its
        trades show that it is not over, a warning says so and the period before is judged.
    alpha : float
        The chance of a false alarm on any of the market's series.
    fdr : float
        The share of the flagged banks that may be false alarms, on average.
    seed : int, optional
        For the search for earlier steps. By default a fixed one, so that runs agree.

    Returns
    -------
    pandas.DataFrame
        A row for each of the market's series, where `bank` is missing, and then for each bank and
        `measure`, alarms first. The measures are "lenders", "borrowing_share", "lending_share"
        and, with rates, "spread_paid" in basis points. Each row has the `period`, what was
        `observed` and `expected`, a 90% band from `low` to `high`, a `p_value` before correction,
        and the `verdict`: "fall", "rise" or "normal". A bank that once traded and has no trade in
        this period has one row, with the verdict "stopped".

    Notes
    -----
    The market's series are forecast by the model of `changes`, with Holm's correction. A bank's
    surprise is its error against its weighted past mean, over its usual error. Its one-sided
    p-value is its rank among all banks' earlier surprises, with a Pareto tail.

    References
    ----------
    Benjamini and Hochberg (1995), Controlling the false discovery rate, JRSS B 57.

    Examples
    --------
    >>> import interbank as ib
    >>> loans = ib.synthetic_loans(n_banks=30, n_months=20, crisis=True, seed=1)
    >>> table = monitor(ib.read(loans, period="month"), "volume", at=loans.attrs["crisis_month"])
    >>> table.loc[0, ["measure", "verdict"]].tolist()
    ['volume', 'fall']
    """
    found = monitored(net, statistics, at=at, alpha=alpha, fdr=fdr, seed=seed)
    warn(*found.notices)
    return found.table


def monitored(
    net: TemporalNetwork,
    statistics: Statistics = None,
    *,
    at: Any = None,
    alpha: float = ALPHA,
    fdr: float = FDR,
    seed: Seed = None,
) -> Monitored:
    """`monitor`, with all that a report needs. Its warnings are kept, and not issued."""
    alpha = require_number("alpha", alpha, at_least=0.001, below=0.5)
    fdr = require_number("fdr", fdr, above=0, below=0.5)
    net, whole, notices = known_at(net, at)
    series = network_series(net, whole, statistics)
    market = market_table(series, alpha, root_seed(0 if seed is None else seed))
    if left_out := [each.name for each in series if each.name not in set(market["measure"])]:
        text = f"Not judged, for want of a value or of a past: {listing(left_out)}."
        notices.append(Notice(text, DataWarning, "series_too_short", about=left_out))
    watch = watch_banks(whole, fdr)
    banks = watch.table(whole.n_periods - 1).sort_values("p_value", kind="stable")
    if banks["p_value"].isna().all():
        text = "No bank is judged: the market is too small or too still to show what is usual."
        notices.append(Notice(text, DataWarning, "banks_not_judged", "headline"))
    pays_more = (banks["verdict"] == "rise").any()
    if pays_more and net.maturity_column not in (None, *net.columns):
        text = (
            "The maturities were not kept, so a bank that borrows for longer seems to pay more. "
            f"Read the data with keep=[{net.maturity_column!r}] (--keep)."
        )
        notices.append(Notice(text, DataWarning, "maturity_not_kept"))
    ranks = banks["verdict"].map(VERDICTS.index).clip(lower=1)
    table = joined([market, banks.iloc[np.argsort(ranks.to_numpy(), kind="stable")]])
    return Monitored(table, {each.name: each for each in series}, watch, alpha, fdr, notices)


def known_at(
    net: TemporalNetwork, at: Any
) -> tuple[TemporalNetwork, TemporalNetwork, list[Notice]]:
    """The network up to the period that is judged, its whole periods alone, and the warnings."""
    require_network(net)
    if at is not None:
        net = only(net, np.arange(period_holding(net, at) + 1))
    codes, notices = whole_periods(net, judge_last=True)
    require_periods(len(codes), FEWEST_PERIODS + 1, PURPOSE)
    if net.offsets[-1] == net.offsets[-2]:
        text = f"{net.periods[-1]} has no trades at all, so {net.periods[codes[-1]]} is judged."
        notices.append(Notice(text, DataWarning, "empty_period", "headline"))
    return only(net, np.arange(codes[-1] + 1)), only(net, codes), notices


def market_table(series: list[Series], alpha: float, seed: int) -> pd.DataFrame:
    """The last value of each series against the forecast from its past, where it has both."""
    series = [
        each
        for each in series
        if np.isfinite(each.values[-1]) and np.isfinite(each.values).sum() > FEWEST_PERIODS
    ]
    rows = []
    for each in series:
        search = each.search(alpha, len(series), seed)
        past = replace(search, values=search.values[:-1])
        pattern = past.pattern()
        times = np.setdiff1d(np.flatnonzero(np.isfinite(past.values)), pattern.unusual)
        miss, error, p_value = search.surprise(times, pattern.steps, len(past.values))
        edges = stdtrit(len(times) - 2 - len(pattern.steps), np.array([0.5, *BAND]))
        expected, low, high = each.natural(search.values[-1] - miss + error * edges)
        row = {"period": each.periods[-1], "bank": None, "measure": each.name}
        row |= {"observed": each.values[-1], "expected": expected, "low": low, "high": high}
        rows.append(row | {"p_value": p_value, "verdict": "rise" if miss > 0 else "fall"})
    table = joined([pd.DataFrame(rows)])
    table.loc[holm(table["p_value"]) > alpha, "verdict"] = "normal"
    return table
