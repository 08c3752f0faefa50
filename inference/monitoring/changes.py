"""`changes`: whether each series took a lasting step, when, and from what to what."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_number
from ...datasets._utils.notices import DataWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.network import TemporalNetwork
from ...simulators.parallel.seeds import Seed, root_seed
from ..models.spans import holm
from .coverage import change_in_reporting, whole_periods
from .noise import SHORTEST_LEVEL
from .series import Series, Statistics, long_enough, network_series, require_periods, table_series
from .steps import FEWEST_PERIODS, Step

ALPHA = 0.05
DATES = ["period", "earliest", "latest"]
COLUMNS = [
    *("statistic", *DATES, "before", "after", "p_value", "p_adjusted", "verdict"),
    *("trend", "unusual_periods", "reporting_changed"),
]
PURPOSE = "Finding a lasting change"


@dataclass(frozen=True)
class Changes:
    """The table of `changes`, with the series by name and any network that they came from."""

    table: pd.DataFrame
    series: dict[Any, Series]
    net: TemporalNetwork | None
    alpha: float
    notices: list[Notice]

    @cached_property
    def events(self) -> list[tuple[Any, pd.DataFrame]]:
        """Periods with the steps in or next to them, the period in which most stepped first."""
        steps, events = self.table[self.table["verdict"] == "step"], []
        place = next(iter(self.series.values())).periods.get_loc
        while len(steps):
            periods = steps["period"].tolist()
            period = max(periods, key=periods.count)
            near = steps["earliest"].map(place) < place(period) + SHORTEST_LEVEL
            near &= steps["latest"].map(place) > place(period) - SHORTEST_LEVEL
            events.append((period, steps[near]))
            steps = steps[~near]
        return events


def changes(
    data: TemporalNetwork | pd.Series | pd.DataFrame,
    statistics: Statistics = None,
    *,
    alpha: float = ALPHA,
    log: bool | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """Find whether each series took a lasting step, when, and from what to what.

    Parameters
    ----------
    data : TemporalNetwork, pandas.Series or pandas.DataFrame
        A network, or series indexed by period, with NaN for a gap. It takes at least 8 periods. A
        network's incomplete and unfinished periods are left out, with a warning.
    statistics : str, callable or a list of them, optional
        As for `describe`, and "habit", the strength of relationships. By default that, the main
        statistics of the market and those of its rates. For a table, the names of columns.
    alpha : float
        The chance of a false step in any of the series.
    log : bool, optional
        Whether to test logarithms. By default, only of a network's counts, amounts and dispersion.
    seed : int, optional
        For the simulated p-values. By default a fixed one, so that runs agree.

    Returns
    -------
    pandas.DataFrame
        A row for each step, and one for each `statistic` that took none:

        - `period`: the first of the new level. The 90% set of dates is `earliest` to `latest`.
        - `before`, `after`: the level on each side of that date.
        - `p_value`, and `p_adjusted` for the number of series. `verdict` is "step" or "none".
        - `trend`: "rising", "falling" or "none", apart from the steps.
        - `unusual_periods`: those far from their neighbours, with commas between.
        - `reporting_changed`: whether banks that came or went at that date could explain the step.

    Notes
    -----
    The null is y_t = a + b t + e_t, where e mixes AR(1) and white noise, and the alternative adds
    c 1(t >= d). The statistic is twice the log ratio of their restricted likelihoods, each at its
    best noise, at the best d. Its p-value is the largest over 19 kinds of noise. The set of dates
    holds those within 5.94 of the best. One very large shock to a persistent series is a step too.

    References
    ----------
    Siegmund (1988), Confidence sets in change-point problems, International Statistical Review 56.

    Examples
    --------
    >>> noise = np.random.default_rng(1).normal(size=30)
    >>> found = changes(pd.Series(noise + 8 * (np.arange(30) >= 20), name="spread"))
    >>> found[["statistic", "period", "verdict"]]
      statistic period verdict
    0    spread     20    step
    """
    found = find_changes(data, statistics, alpha=alpha, log=log, seed=seed)
    warn(*found.notices)
    return found.table


def find_changes(
    data: Any,
    statistics: Statistics = None,
    *,
    alpha: float = ALPHA,
    log: bool | None = None,
    seed: Seed = None,
) -> Changes:
    """`changes`, with all that a report needs. Its warnings are kept, and not issued."""
    alpha = require_number("alpha", alpha, at_least=0.001, below=0.5)
    net = None
    notices: list[Notice] = []
    if isinstance(data, TemporalNetwork):
        codes, notices = whole_periods(data, judge_last=False)
        require_periods(len(codes), FEWEST_PERIODS, PURPOSE)
        net = only(data, codes)
        series = network_series(data, net, statistics, log)
    else:
        series = table_series(data, statistics, log)
    series, too_short = long_enough(series, PURPOSE)
    root = root_seed(0 if seed is None else seed)
    patterns = [each.search(alpha, len(series), root).pattern() for each in series]
    adjusted = holm(pattern.p_value for pattern in patterns)
    trends = holm(pattern.slope_p_value for pattern in patterns) <= alpha

    rows = []
    explained: dict[str, list[Series]] = {}
    for each, pattern, p_adjusted, has_trend in zip(
        series, patterns, adjusted, trends, strict=True
    ):
        direction = "rising" if pattern.slope > 0 else "falling"
        row = dict.fromkeys(DATES) | {
            "statistic": each.name,
            "p_value": pattern.p_value,
            "p_adjusted": p_adjusted,
            "verdict": "none",
            "trend": direction if has_trend else "none",
            "unusual_periods": ", ".join(each.periods[pattern.unusual].astype(str)),
            "reporting_changed": False,
        }
        if p_adjusted > alpha or not pattern.steps:
            rows.append(row)
            continue
        for step in pattern.steps:
            rows.append(row | _step_columns(each, step))
            if step.p_value > pattern.p_value:
                rows[-1]["p_adjusted"] = step.p_value * len(series)
            if net is not None and (reason := _reporting(net, each, step)):
                rows[-1]["reporting_changed"] = True
                explained.setdefault(reason, []).append(each)
    table = pd.DataFrame(rows, columns=COLUMNS, dtype=object)
    numbers = dict.fromkeys(["before", "after", "p_value", "p_adjusted"], float)
    table = table.astype(numbers | {"reporting_changed": bool})
    notices += [*too_short, *(_reporting_notice(*item) for item in explained.items())]
    return Changes(table, {each.name: each for each in series}, net, alpha, notices)


def only(net: TemporalNetwork, codes: np.ndarray) -> TemporalNetwork:
    """These periods of a network. With all of them it is the same network, and shares its work."""
    if len(codes) == net.n_periods:
        return net
    return net.select(periods=[net.periods[t] for t in codes])


def _step_columns(series: Series, step: Step) -> dict[str, Any]:
    dates = series.periods[[step.date, step.earliest, step.latest]].tolist()
    return dict(zip(DATES, dates, strict=True)) | {
        "before": series.natural(step.before),
        "after": series.natural(step.after),
        "p_value": step.p_value,
        "verdict": "step",
    }


def _reporting(net: TemporalNetwork, series: Series, step: Step) -> str:
    """The change in who reports at the step's date or next to it, in words."""
    before, after = series.natural(np.array([step.before, step.after]))
    size = abs(after - before) / max(abs(before), abs(after))
    t = net.period_code(series.periods[step.date])
    dates = [date for date in (t, t - 1, t + 1) if 0 < date < net.n_periods]
    return next(filter(None, (change_in_reporting(net, date, size) for date in dates)), "")


def _reporting_notice(reason: str, series: list[Series]) -> Notice:
    text = (
        f"The step in the {listing(each.words for each in series)} may come from a change in who "
        f"reports: {reason}. To check, select the banks that report throughout."
    )
    return Notice(text, DataWarning, "reporting_changed", about=[each.name for each in series])
