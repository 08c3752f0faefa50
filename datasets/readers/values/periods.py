"""Cutting time into periods."""

import re
import warnings
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils.arguments import several
from ..._utils.errors import InputError, unknown
from ..._utils.words import counted
from ...labels import Label
from ..reading import Reading, flag
from ..tables.table import Column, text_column
from .calendar_text import MONTHS_IN
from .clock_text import DAY
from .steps import Steps
from .times import NO_TIME, Times, parse_times

WHOLE = "all"
FREQUENCIES = {"day": "D", "week": "W", "month": "MS", "quarter": "QS", "year": "YS"}
ADVERBS = {"daily": "day", "annual": "year", **{f"{name}ly": name for name in FREQUENCIES}}
ONE_DAY = pd.Timedelta(days=1)


class Cut(NamedTuple):
    """Each row's position in `labels`, or -1 where it lies in no period.

    Period t runs from `bounds[t]` up to `bounds[t + 1]`, in nanoseconds or else in steps.
    """

    codes: np.ndarray
    labels: list[Label]
    bounds: np.ndarray
    day_length: int = DAY


def is_whole(period: Any) -> bool:
    """Whether the user asked for one period that holds everything."""
    return isinstance(period, str) and period.strip().lower() == WHOLE


def has_time_of_day(clock: np.ndarray) -> bool:
    """Whether the moments are more than dates, which all share one time of day."""
    return any(len(part) and np.ptp(part % DAY) > 0 for part in (clock[:1000], clock))


def cut_steps(steps: Steps, reading: Reading) -> Cut:
    """Periods that the data names itself."""
    if is_whole(reading.period):
        return Cut(
            np.zeros(len(steps.codes), np.int64), [WHOLE], np.array([0, len(steps.labels)]), 1
        )
    if reading.period is not None:
        raise InputError(
            f"{flag('period')} needs dates, but the periods have labels such as "
            f"{steps.labels[0]!r}, which is not a date. Drop it, or name a column of dates with "
            f"{flag('time')}."
        )
    reading.require_within("periods", len(steps.labels), "The data has")
    return Cut(*steps, np.arange(len(steps.labels) + 1), 1)


def cut_times(clock: np.ndarray, grain: str, reading: Reading, seen: np.ndarray) -> Cut:
    """The period of each moment, as the user asked or else as the data is labelled.

    The dates `seen` belong to the data too, though they may have no rows.
    """
    ends = np.append(seen, [clock.min(), clock.max()])
    first, last = pd.Timestamp(int(ends.min())), pd.Timestamp(int(ends.max()))
    period = reading.period
    if grain == "day":
        reading.notes.say(f"The times run from {_moment(first)} to {_moment(last)}.")
    if period is None and has_time_of_day(clock):
        reading.notes.doubt(
            "The trades have timestamps but no period was given, so they form one period. "
            f"Cut them with {flag('period')}: day, week, month, quarter or year.",
            "one_period",
        )
        period = WHOLE
    if is_whole(period):
        return Cut(
            np.zeros(len(clock), np.int64),
            [WHOLE],
            np.array([first.value, (last.value // DAY + 1) * DAY]),
        )
    if period is None and grain == "day":
        return _each_date(clock, seen, reading)
    if period is None:
        frequency = "6MS" if grain == "half-year" else FREQUENCIES[grain]
        edges = _regular_edges(_offset(frequency), first, last, reading)
    elif isinstance(period, pd.DateOffset | pd.Timedelta) or (
        isinstance(period, str) and "," not in period
    ):
        edges = _regular_edges(_offset(period), first, last, reading)
    else:
        edges = _given_edges(period, reading)
    bounds = edges.as_unit("ns").to_numpy().view(np.int64)
    if period is not None and grain != "day":
        _require_whole_spans(clock, grain, bounds)
    codes = np.searchsorted(bounds, clock, side="right") - 1
    if last >= edges[-1]:
        codes[codes == len(bounds) - 1] = -1
    return Cut(codes, _labels(edges), bounds)


def period_labels(column: Column, reading: Reading) -> list[Label]:
    """Each cell's period, labelled as a network's would be."""
    times = parse_times(column, reading)
    if (missing := times.codes < 0 if isinstance(times, Steps) else times.clock == NO_TIME).any():
        raise column.refuse(int(missing.argmax()), "names no period. Fill it in.")
    if isinstance(times, Times):
        quiet = Reading(columns={})
        times = Steps(*cut_times(times.clock // DAY * DAY, times.grain, quiet, times.clock[:0])[:2])
    return [times.labels[code] for code in times.codes]


def _each_date(clock: np.ndarray, seen: np.ndarray, reading: Reading) -> Cut:
    if reading.keep_empty_periods and not len(seen):
        raise InputError(
            f"Dates alone do not say which periods are empty. Give their length with "
            f"{flag('period')}."
        )
    codes, days = pd.factorize(np.append(clock, seen) // DAY, sort=True)
    reading.require_within("periods", len(days), "The data has")
    reading.notes.say(f"Each date is a period. Group dates with {flag('period')}.")
    labels = list(days.astype("M8[D]").astype(str).tolist())
    return Cut(codes[: len(clock)], labels, np.append(days, days[-1] + 1) * DAY)


def _offset(period: Any) -> Any:
    spelled = period
    if isinstance(period, str):
        name = period.strip().lower()
        spelled = FREQUENCIES.get(ADVERBS.get(name, name.removesuffix("s")), period.strip())
        # pandas has renamed these, and people still write both.
        spelled = re.sub(r"^(\d*B?)A(?=S?(-|$))", r"\1Y", spelled)
        spelled = re.sub(r"^(\d*(?:B?[MQY]|SM))(?=-|$)", r"\1E", spelled)
        spelled = re.sub(r"^(\d*)([HSdw])$", lambda m: m[1] + m[2].swapcase(), spelled)
        spelled = re.sub(r"^(\d*)T$", r"\1min", spelled)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            offset = pd.tseries.frequencies.to_offset(spelled)
    except (ValueError, OverflowError) as error:
        choices = unknown("period", period, [*FREQUENCIES, WHOLE])
        raise InputError(
            f"{choices} A pandas frequency such as 2W, or two or more boundary dates, also works."
        ) from error
    if offset is None or offset.n < 1:
        raise InputError(f"period must be a positive length of time; got {period!r}.")
    return offset


def _regular_edges(
    offset: Any, first: pd.Timestamp, last: pd.Timestamp, reading: Reading
) -> pd.DatetimeIndex:
    # An offset such as "month end" or "Sunday" names the last day of its period.
    names_last_day = type(offset).__name__.endswith("End") or isinstance(offset, pd.offsets.Week)
    shift = ONE_DAY * int(names_last_day)
    try:
        start = offset.base.rollback(first.normalize() - shift)
        if isinstance(offset, pd.offsets.Tick):
            start += (first - start) // pd.Timedelta(offset) * pd.Timedelta(offset)
        step = (start + offset * 5 - start) / 5
        reading.require_within(
            "periods",
            (last.value - first.value) // step.value + 1,
            f"Cutting {_moment(first)} to {_moment(last)} by {offset.freqstr} would make about",
            f"Check the dates, and choose a longer {flag('period')}. ",
        )
        edges = pd.date_range(start, last + offset * 2, freq=offset) + shift
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta) as error:
        raise InputError(f"period {offset.freqstr} is too long: choose a shorter one.") from error
    return edges[: edges.searchsorted(last, side="right") + 1]


def _given_edges(period: Any, reading: Reading) -> pd.DatetimeIndex:
    given = period.split(",") if isinstance(period, str) else several(period)
    texts = [str(boundary).strip() for boundary in given]
    parsed = None
    if len(texts) >= 2 and all(texts):
        quiet = Reading(columns={}, date_order=reading.date_order, timezone=reading.timezone)
        parsed = parse_times(
            Column(text_column(texts), lambda k: f"period, boundary {k + 1}"), quiet
        )
    if not isinstance(parsed, Times) or any(a >= b for a, b in pairwise(parsed.clock.tolist())):
        raise InputError(
            "period must be a name such as month, a pandas frequency, or two or more boundary "
            f"dates in rising order; got {period!r}."
        )
    edges = pd.DatetimeIndex(parsed.clock.view("M8[ns]"))
    if edges.hasnans:
        raise InputError("period has a boundary with no date: give every one.")
    reading.require_within("periods", len(edges) - 1, "The boundaries make")
    reading.notes.say(
        f"The boundaries make {counted(len(edges) - 1, 'period')}, each up to but not including "
        "the next boundary."
    )
    return edges


def last_moments(clock: np.ndarray, grain: str) -> np.ndarray:
    """When the weeks, months or longer spans end that begin at these moments. Days are instants."""
    if grain == "day":
        return clock
    length = 7 * ONE_DAY if grain == "week" else pd.DateOffset(months=MONTHS_IN[grain])
    ends = pd.DatetimeIndex(clock.view("M8[ns]")) + length
    return ends.as_unit("ns").to_numpy().view(np.int64) - 1


def _require_whole_spans(clock: np.ndarray, grain: str, bounds: np.ndarray) -> None:
    first = pd.unique(clock)
    begin, end = (np.searchsorted(bounds, x, "right") for x in (first, last_moments(first, grain)))
    if (begin != end).any():
        raise InputError(
            f"The data comes by {grain}, and {flag('period')} would cut through a {grain}. "
            "Drop it, or choose a longer one."
        )


def _labels(edges: pd.DatetimeIndex) -> list[Label]:
    starts = edges[:-1]
    if not (edges == edges.normalize()).all():
        return [_moment(start, always_clock=True) for start in starts]
    if (edges.day == 1).all():
        months = set(np.diff(edges.year * 12 + edges.month).tolist())
        length = months.pop() if len(months) == 1 else 0
        if length == 1:
            return list(starts.strftime("%Y-%m"))
        if length in (3, 6, 12) and (edges[0].month - 1) % length == 0:
            letter = {3: "Q", 6: "H", 12: ""}[length]
            return [
                f"{start.year}{letter and letter + str((start.month - 1) // length + 1)}"
                for start in starts
            ]
    if edges[0].weekday() == 0 and (edges[1:] - starts == 7 * ONE_DAY).all():
        return list(starts.strftime("%G-W%V"))
    return list(starts.strftime("%Y-%m-%d"))


def _moment(moment: pd.Timestamp, *, always_clock: bool = False) -> str:
    text = str(moment)
    return text.removesuffix(":00") if always_clock else text.removesuffix(" 00:00:00")
