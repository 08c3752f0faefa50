"""The series to test, from a network or from the user's table, each on the scale of its test."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import several
from ...datasets._utils.errors import InputError, unknown
from ...datasets._utils.notices import DataWarning, Notice
from ...datasets._utils.words import counted, listing
from ...datasets.labels import first_repeated
from ...datasets.network import TemporalNetwork
from ...datasets.readers.values.calendar_text import span_of
from ...validation.describe import COUNTS, describe
from ...validation.statistics.registry import StatisticLike, all_statistics, is_built_in, resolve
from ...validation.statistics.statistic import OWN, Statistic, unmet_need
from .steps import FEWEST_PERIODS, Search

Statistics = StatisticLike | Iterable[StatisticLike] | None

MOST_PERIODS = 5000
LOGGED = COUNTS | {"volume", "spread_dispersion"}
# The default statistics, in the order in which findings name them, with the words that they use.
MAIN = {
    "habit": "strength of relationships",
    "volume": "volume of lending",
    "spread_dispersion": "dispersion of spreads",
    "mean_rate": "mean rate",
    "trades": "number of trades",
    "links": "number of links",
    "active_banks": "number of active banks",
    "dependence_on_lender": "share of a borrower's largest lender",
    "reciprocity": "share of links that are returned",
    "jaccard": "overlap of links with the period before",
    "core_size": "size of the core",
}


@dataclass(frozen=True)
class Series:
    """A value for each period, NaN where there is none. `words` name it in a sentence."""

    name: Any
    words: str
    periods: pd.Index
    values: np.ndarray
    logged: bool

    def search(self, alpha: float, n_series: int, seed: int) -> Search:
        """The search for its steps, with shocks of at least half the unit that it is rounded to."""
        known = self.values[np.isfinite(self.values)]
        shock = max(_rounding(known) / 2, 1e-9 * np.abs(known).max())
        if self.logged:
            shock /= np.median(known)
        tested = np.log(self.values) if self.logged else self.values
        return Search(tested, shock**2 or 1.0, alpha, n_series, seed)

    def natural(self, tested: Any) -> Any:
        """Values on the scale of the test, in the series' own unit."""
        return np.exp(tested) if self.logged else tested


def _rounding(values: np.ndarray) -> float:
    """The last decimal place in use, or else the smallest move of a series with few values."""
    # Zeros before the point count as rounding only after two digits: 11,000 but not 20.
    for decimals in range(1 - int(np.log10(max(np.abs(values).max(), 10))), 7):
        if np.allclose(values, values.round(decimals), rtol=1e-12, atol=0):
            return 10.0**-decimals
    moves = np.diff(np.unique(values))
    return moves.min() if 0 < len(moves) < len(values) / 2 else 0.0


def require_periods(n_periods: int, fewest: int, purpose: str) -> None:
    """Refuse too few periods, or too many."""
    if not fewest <= n_periods <= MOST_PERIODS:
        need = f"at least {fewest}" if n_periods < fewest else f"at most {MOST_PERIODS:,}"
        raise InputError(
            f"{purpose} needs {need} whole periods, and there are {n_periods:,}. Change the span "
            "of the data, or the length of its periods with period= (--period)."
        )


def network_series(
    net: TemporalNetwork, whole: TemporalNetwork, statistics: Statistics, log: bool | None = None
) -> list[Series]:
    """Statistics of the `whole` periods of a network, with gaps at its other periods."""
    known = {s.name: s for s in (HABIT, *all_statistics())}
    if statistics is None:
        chosen = [known[name] for name in MAIN if name in known and known[name].suits(whole)]
        chosen = [s for s in chosen if s.name != "trades" or whole.has_repeats]
    else:
        given = several(statistics)
        if strange := [name for name in given if isinstance(name, str) and name not in known]:
            raise unknown("statistic", strange[0], known)
        chosen = resolve([known[s] if isinstance(s, str) else s for s in given])
    for statistic in chosen:
        if need := unmet_need(statistic, whole):
            raise InputError(f"{statistic.name} needs {need}.")
    table = describe(whole, chosen).reindex(pd.Index(net.periods))
    series = []
    for statistic in chosen:
        name, words = statistic.name, statistic.description
        is_ours = statistic is HABIT or is_built_in(statistic)
        words = MAIN.get(name, words) if is_ours else f"series {name}" if words == OWN else words
        series.append(_series(table[name], words, log, by_default=is_ours and name in LOGGED))
    return series


def _habit(net: TemporalNetwork) -> np.ndarray:
    from ..models.relationship.habit_series import habit_by_period

    return net.memo("habit_by_period", lambda: habit_by_period(net)["habit"].to_numpy())


HABIT = Statistic("habit", _habit, MAIN["habit"])


def table_series(data: Any, columns: Any, log: bool | None) -> list[Series]:
    """The columns of a user's Series or DataFrame, in the order of time."""
    if isinstance(data, pd.Series | np.ndarray | list | tuple) and np.ndim(data) == 1:
        data = pd.Series(data)
        data = data.to_frame("value" if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            "data must be a network from interbank.read, or a Series or DataFrame indexed by "
            f"period; got {type(data).__name__}."
        )
    table = data.set_index("period") if "period" in data.columns else data
    if columns is not None:
        if strange := [name for name in several(columns) if name not in table.columns]:
            raise unknown("column", strange[0], table.columns)
        table = table[list(dict.fromkeys(several(columns)))]
    if table.index.nlevels > 1 or not table.index.is_unique or table.index.hasnans:
        raise InputError("The index must name each period once. Give one row for each period.")
    if table.columns.empty or first_repeated(table.columns) is not None:
        raise InputError("The table needs at least one column, and a name of its own for each.")
    spans = [span_of(str(label)) for label in table.index]
    if table.index.dtype.kind in "iufM" or isinstance(table.index, pd.PeriodIndex):
        table = table.sort_index()
    elif all(spans):
        table = table.iloc[np.argsort([span.start.toordinal() for span in spans if span])]
    return [_series(column, f"series {name}", log, False) for name, column in table.items()]


def _series(column: pd.Series, words: str, log: bool | None, by_default: bool) -> Series:
    column = column.infer_objects()
    if column.dtype.kind not in "biuf":
        raise InputError(
            f"The column {column.name} does not hold numbers. Leave it out or make it the index. "
            "A table of loans must first go through interbank.read."
        )
    values = column.to_numpy(float, na_value=np.nan)
    if (bad := np.isinf(values) | (bool(log) & (values <= 0))).any():
        raise InputError(
            f"{column.name} is {values[bad][0]:g} in {column.index[bad][0]}, which cannot be "
            f"tested{' in logarithms' if log else ''}. Put NaN there to leave that period out."
        )
    logged = by_default and not (values <= 0).any() if log is None else bool(log)
    return Series(column.name, words, column.index, values, logged)


def long_enough(series: list[Series], purpose: str) -> tuple[list[Series], list[Notice]]:
    """The series with enough values, and a notice that names the others."""
    lengths = {each.name: int(np.isfinite(each.values).sum()) for each in series}
    require_periods(max(lengths.values()), FEWEST_PERIODS, purpose)
    short = {name: n for name, n in lengths.items() if n < FEWEST_PERIODS}
    named = listing(f"{name} ({counted(n, 'period')})" for name, n in short.items())
    text = f"Not tested, with values in fewer than {FEWEST_PERIODS} periods: {named}."
    notices = [Notice(text, DataWarning, "series_too_short", about=short)] if short else []
    return [each for each in series if each.name not in short], notices
