"""Coefficients that differ between spans of periods, and the test of each difference."""

from __future__ import annotations

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from ...datasets._utils.arguments import require_choice, several, tail_share
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import InterpretationWarning, Notice
from ...datasets._utils.words import capitalised, counted, shown
from ...datasets.documents.blocks import MOST_ROWS, Figure, Finding, Section, Table, drawn, p_text
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...datasets.readers.values.calendar_text import MONTHS_IN, Span, span_of
from ..dimensions import Dimension, column_name
from ..estimate import Estimate

if TYPE_CHECKING:
    import xarray as xr

DIFFERENCES = "differences"
LEVEL = 0.05
MOST_FINDINGS = 4
LONG_WEEKEND = dt.timedelta(4)


@dataclass(frozen=True)
class Spans:
    """The scored periods, cut into runs that each have their own coefficients.

    `periods` holds the period codes of each span, and `labels` the label of its first period.
    """

    periods: tuple[tuple[int, ...], ...]
    labels: tuple[Label, ...]
    by_period: bool = False

    @classmethod
    def of(
        cls,
        net: TemporalNetwork,
        scored: Iterable[int],
        *,
        breaks: Any = None,
        by_period: bool = False,
    ) -> Spans:
        """Cut the `scored` period codes, which leave out the warm-up, as the user asked.

        >>> net = TemporalNetwork.from_codes([0], [0], [1], banks=2, periods=5)
        >>> Spans.of(net, [1, 2, 3, 4], breaks=[3]).periods
        ((1, 2), (3, 4))
        """
        require_choice("by_period", by_period, (True, False))
        codes, dates = [int(t) for t in scored], [] if breaks is None else several(breaks)
        if by_period and dates:
            raise InputError("Give breaks (--breaks) or by_period (--by-period), not both.")
        if by_period and len(codes) < 2:
            raise InputError(
                "by_period needs at least 2 periods after those that only give the pairs a past; "
                f"the data has {len(codes)}."
            )
        cuts = list(range(1, len(codes))) if by_period else _cuts(net, codes, dates)
        runs = [codes[a:b] for a, b in zip([0, *cuts], [*cuts, len(codes)], strict=True)]
        return cls(tuple(map(tuple, runs)), tuple(net.periods[run[0]] for run in runs), by_period)

    def __len__(self) -> int:
        return len(self.periods)

    @property
    def breaks(self) -> tuple[Label, ...]:
        """The labels of the periods at which the later spans begin."""
        return self.labels[1:]

    def dimensions(self, parameters: Iterable[str]) -> dict[str, Dimension]:
        """For `Fit(dimensions=)`. With one span nothing varies, and this is empty."""
        if len(self) == 1:
            return {}
        dimension = Dimension("period" if self.by_period else "span", self.labels)
        return dict.fromkeys(parameters, dimension)

    def column(self, parameter: str, span: int) -> str:
        """The name in `draws` of a parameter in one span."""
        return parameter if len(self) == 1 else column_name(parameter, self.labels[span])

    def columns(self, parameters: Iterable[str]) -> list[str]:
        """The columns of `draws`: every span of the first parameter, then of the second."""
        return [self.column(name, span) for name in parameters for span in range(len(self))]

    def cautions(self) -> list[Notice]:
        """What to keep in mind when reading the tests of a break."""
        if self.by_period or len(self) == 1:
            return []
        text = (
            "The test of a break holds for a date that was known beforehand. If the date was found "
            "in this data, by eye or by interbank.changes, its p-value is too small: quote that of "
            "interbank.changes, which allows for the search."
        )
        return [Notice(text, InterpretationWarning, "break_date_from_data", "remark")]


def _cuts(net: TemporalNetwork, scored: list[int], dates: list[Any]) -> list[int]:
    """For each date, the place in `scored` at which its span begins."""
    cuts: dict[int, Any] = {}
    for date in dates:
        cut = bisect_left(scored, period_holding(net, date))
        if cut == 0:
            raise InputError(
                f"The break {date} leaves no period to fit before it: the first that is fitted is "
                f"{net.periods[scored[0]]}, and earlier ones only give the pairs a past. Choose a "
                "later date, or a shorter warm-up."
            )
        if cut == len(scored):
            raise InputError(f"No period from the break {date} on can be fitted. Leave it out.")
        if cut in cuts:
            raise InputError(
                f"The breaks {cuts[cut]} and {date} both begin a span in "
                f"{net.periods[scored[cut]]}. Leave one out, or use shorter periods."
            )
        cuts[cut] = date
    return sorted(cuts)


def period_holding(net: TemporalNetwork, when: Any) -> int:
    """The code of the period that has this label, or else holds this date.

    >>> net = TemporalNetwork.from_codes([0], [0], [1], banks=2, periods=["2008Q2", "2008Q3"])
    >>> period_holding(net, "2008-09-15")
    1
    """
    text = str(when).strip()
    if text in map(str, net.periods):
        return net.period_code(text)
    date = span_of(f"{when:%Y-%m-%d}" if isinstance(when, dt.date) else text.partition("T00:")[0])
    periods = [span for label in net.periods if (span := span_of(str(label)))]
    if date is None or len(periods) < net.n_periods or periods != sorted(periods):
        return net.period_code(text)  # which names the labels that there are
    starts, ends = [span.start for span in periods], [end_of(span) for span in periods]
    if periods[0].grain == "day" and len(periods) > 1 and net.amount_kind != "stocks":
        # A period of several days, such as a fortnight, is labelled by its first day.
        step = min(after - before for before, after in pairwise(starts))
        if step > LONG_WEEKEND and not any(date.start <= day < end_of(date) for day in starts):
            ends = [*starts[1:], starts[-1] + step]
    if end_of(date) <= starts[0] or date.start >= ends[-1]:
        raise InputError(
            f"{text} lies outside the data, which runs from {net.periods[0]} to {net.periods[-1]}."
        )
    return bisect_right(ends, date.start)


def end_of(span: Span) -> dt.date:
    """The first day after a span of time."""
    if span.grain not in MONTHS_IN:
        return span.start + dt.timedelta(7 if span.grain == "week" else 1)
    years, month = divmod(span.start.month - 1 + MONTHS_IN[span.grain], 12)
    return dt.date(span.start.year + years, month + 1, 1)


def difference_errors(parameters: Sequence[str], errors: ArrayLike, freedom: float) -> xr.Dataset:
    """The group that a fit with spans stores under `DIFFERENCES`.

    `errors` has a row for each parameter and a column for each span after the first: the robust
    standard error of its difference from the span before, or NaN where there is no test. `freedom`
    is that of Student's t.
    """
    import xarray as xr

    error = (("parameter", "break"), np.array(errors, float).reshape(len(parameters), -1))
    return xr.Dataset({"error": error, "freedom": float(freedom)}, {"parameter": list(parameters)})


def differences(fit: Estimate, level: float = 0.9) -> pd.DataFrame:
    """A row for each parameter and break, with the change there and its test.

    `p_adjusted` is Holm's correction of `p_value` for the number of rows.
    """
    if DIFFERENCES not in fit.groups:
        raise InputError("This fit has one span. Fit with breaks=[...] or by_period=True.")
    group, median = fit.groups[DIFFERENCES], fit.draws.median()
    rows: list[tuple[Any, ...]] = []
    for name, errors in zip(group["parameter"].to_numpy(), group["error"].to_numpy(), strict=True):
        labels = fit.dimensions[name].labels
        values = median[[column_name(name, label) for label in labels]].to_numpy()
        rows += zip([str(name)] * len(errors), labels[1:], values, values[1:], errors, strict=False)
    table = pd.DataFrame(rows, columns=["parameter", "period", "before", "after", "error"])
    error, freedom = table.pop("error"), group["freedom"].item()
    difference, reach = table["after"] - table["before"], stdtrit(freedom, 1 - tail_share(level))
    p_values = 2 * stdtr(freedom, -(difference / error).abs())
    return table.assign(
        difference=difference,
        sd=error,
        low=difference - reach * error,
        high=difference + reach * error,
        p_value=p_values,
        p_adjusted=holm(p_values),
    )


def holm(p_values: Iterable[float]) -> np.ndarray:
    """P-values adjusted for their number by Holm's method. NaN is no test, and stays."""
    adjusted = np.fromiter(p_values, float)
    order = np.argsort(adjusted)[: np.isfinite(adjusted).sum()]
    adjusted[order] = np.maximum.accumulate(adjusted[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def period_name(label: Label) -> str:
    """A period in a sentence: a bare count needs the word before it, and a date does not."""
    return f"period {label}" if str(label).isdigit() and not span_of(str(label)) else str(label)


def findings_of_differences(
    fit: Estimate, names: Mapping[str, str], unit: str = ""
) -> list[Finding]:
    """The clearest changes in words, or that there is none. A fit with one span has no finding.

    `names` gives a parameter's name in a sentence, such as "the effect of habit".
    """
    if DIFFERENCES not in fit.groups:
        return []
    table = differences(fit).dropna()
    clear = table[table["p_adjusted"] < LEVEL].sort_values("p_value", kind="stable")
    allowing = f"allowing for {counted(len(table), 'comparison')}"
    if table.empty:
        return [Finding("No change can be tested.", "The spans give too little to compare.")]
    if clear.empty:
        text = (
            f"No coefficient differs from the span before by more than chance explains, "
            f"{allowing}. A change that is small beside the intervals would not be seen, nor "
            "would a gradual one. interbank.changes looks for lasting steps and trends."
        )
        return [Finding("No clear change.", text)]
    sentences = [
        f"{capitalised(names.get(row['parameter'], row['parameter']))} "
        f"{'rose' if row['difference'] > 0 else 'fell'} from {shown(row['before'], 2)} to "
        f"{shown(row['after'], 2)}{unit} in {period_name(row['period'])} "
        f"({p_text(row['p_adjusted'])})."
        for row in clear.head(MOST_FINDINGS).to_dict("records")
    ]
    if len(clear) > MOST_FINDINGS:
        sentences.append(f"The table has {counted(len(clear) - MOST_FINDINGS, 'further change')}.")
    sentences.append(f"The p-values are those after {allowing}.")
    return [Finding("What changed.", " ".join(sentences))]


def sections_of_differences(fit: Estimate, names: Mapping[str, str]) -> list[Section]:
    """The table of differences, the clearest first. `names` gives a parameter's name in it."""
    if DIFFERENCES not in fit.groups:
        return []
    table = differences(fit).sort_values("p_value", kind="stable")
    rows = []
    for row in table.head(MOST_ROWS).to_dict("records"):
        cells = [shown(row["before"]), shown(row["after"]), "not tested", ""]
        if row["sd"] > 0:
            cells[2] = f"{shown(row['difference'])} ({shown(row['low'])} to {shown(row['high'])})"
            cells[3] = p_text(row["p_adjusted"]).removeprefix("p ").removeprefix("= ")
        name = names.get(row["parameter"], row["parameter"].replace("_", " "))
        rows.append([capitalised(name), str(row["period"]), *cells])
    note = "Each span is compared with the one before. Holm's method adjusts p for their number."
    if len(table) > MOST_ROWS:
        note += f" These are the {MOST_ROWS} clearest of {len(table):,} differences."
    columns = ["Term", "From", "Before", "After", "Difference (robust 90% interval)", "Adjusted p"]
    return [Section("Differences between spans", [Table("", columns, rows, note)])]


def figures_over_time(fit: Estimate, captions: Mapping[str, str], unit: str) -> list[Figure]:
    """A figure, with its caption, for each of these parameters that varies."""
    return [
        drawn("spans.coefficients_over_time", fit, name, caption=caption, unit=unit)
        for name, caption in captions.items()
        if name in fit.dimensions
    ]
