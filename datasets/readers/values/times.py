"""A column of timestamps, dates or period labels."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..reading import Reading, flag
from ..tables.table import Column, distinct, first_with, matching, present_text
from .calendar_text import names_time, needs_order, possible_orders, span_of, with_short_years
from .clock_text import DAY, HOUR, SECOND, UNREADABLE, time_of_day, zone_offset
from .steps import Steps, parse_steps

NO_TIME = np.iinfo(np.int64).min
EPOCH = dt.date(1970, 1, 1)
EXCEL_DAYS_TO_EPOCH = 25_569
EXCEL_SERIALS = (20_000, 80_000)
UNIX_SECONDS = (1e8, 4.2e9)
UNIX_UNITS = {"seconds": SECOND, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
STAMP = (
    r"^(?P<date>.*?)(?:(?:^|[T ,_:]+)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9})\d*)?)? ?(?P<half>[AaPp]\.?[Mm]\.?)? ?"
    r"(?P<zone>.*?) ?(?P<year>(?:19|20)\d\d)?)?$"
)
COMPACT_CLOCKS = (
    (r"^((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)(\d\d)($|\D)", r"\1 \2:\3:\4\5"),
    (r"^((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)$", r"\1 \2:\3"),
    (r"^(\S{6,})[T ](\d\d?)\.(\d\d)\.(\d\d)", r"\1 \2:\3:\4"),
)


class Times(NamedTuple):
    """Nanoseconds since 1970, or NO_TIME. `instant` orders rows, and `clock` cuts periods."""

    instant: np.ndarray
    clock: np.ndarray
    grain: str = "day"


def parse_times(column: Column, reading: Reading, *, in_memory: bool = False) -> Times | Steps:
    """The moments that the cells name, or else their labels in order."""
    values = column.values
    if pa.types.is_timestamp(values.type):
        return _from_timestamps(column, reading)
    if pa.types.is_string(values.type) and matching(values[:100], r"^\d{4}-\d\d-\d\d").any():
        for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
            if kind.tz and not pc.all(pc.ends_with(values, "Z")).as_py():
                break
            if (stamps := _cast(values, kind)) is not None:
                return _from_timestamps(column._replace(values=stamps), reading)
    if (times := _from_numbers(values, reading)) is not None:
        return times
    text = present_text(values)
    for pattern, spelled in COMPACT_CLOCKS:
        if matching(text[:1000], pattern).any():
            text = pc.replace_substring_regex(text, pattern, spelled)
    if matching(text, r"\d:\d\d(\D|$)").any():
        return _from_stamps(text, column, reading)
    if (times := _from_dates(text, column, reading)) is not None:
        return times
    return parse_steps(text, column, reading, in_memory and not pa.types.is_string(values.type))


def _cast(values: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray | None:
    try:
        # A failing cast is slow, so a few cells try it first.
        values[:100].cast(kind)
        return values.cast(kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _from_timestamps(column: Column, reading: Reading) -> Times:
    zone = column.values.type.tz
    stamps = _cast(column.values, pa.timestamp("ns", zone))
    if stamps is None:
        years = pc.year(column.values).fill_null(2000).to_numpy()
        raise column.refuse(int(np.abs(years - 1970).argmax()), "is not between 1678 and 2261.")
    instant = stamps.cast(pa.int64()).fill_null(NO_TIME).to_numpy()
    return _zoned(instant, zone, reading) if zone else _unzoned(instant, reading)


def _unzoned(clock: np.ndarray, reading: Reading, grain: str = "day") -> Times:
    if reading.timezone:
        reading.notes.say(
            f"The times carry no zone, so they were taken as {reading.timezone} time."
        )
    return Times(clock, clock, grain)


def _zoned(instant: np.ndarray, own_zone: str, reading: Reading) -> Times:
    zone = reading.timezone or own_zone
    other = "" if reading.timezone else f" Choose another with {flag('timezone')}."
    reading.notes.say(f"Days begin and end in the time zone {zone}.{other}")
    if zone == "UTC":
        return Times(instant, instant)
    local = pd.DatetimeIndex(instant.view("M8[ns]"), tz="UTC").tz_convert(zone).tz_localize(None)
    return Times(instant, local.to_numpy().view(np.int64))


def _from_numbers(values: pa.ChunkedArray, reading: Reading) -> Times | None:
    """Unix times or spreadsheet serial numbers, if all the cells are in the range of one."""
    numbers = _cast(values, pa.int64())
    if numbers is None:
        numbers = _cast(values, pa.float64())
    if numbers is None or numbers.null_count == len(numbers):
        return None
    low, high = (end.as_py() for end in pc.min_max(numbers).values())
    missing = numbers.is_null(nan_is_null=True).to_numpy()
    filled = np.where(missing, low, numbers.fill_null(low).to_numpy())
    if EXCEL_SERIALS[0] <= low <= high <= EXCEL_SERIALS[1]:
        reading.notes.say("Read times as spreadsheet serial numbers, days since 1899-12-30.")
        milliseconds = np.rint((filled - EXCEL_DAYS_TO_EPOCH) * 86_400_000.0).astype(np.int64)
        return _unzoned(np.where(missing, NO_TIME, milliseconds * 10**6), reading)
    if all(re.fullmatch(r"\d{10}|\d{12}", str(x)) and names_time(str(x)[:8]) for x in (low, high)):
        return None
    for name, unit in UNIX_UNITS.items():
        if UNIX_SECONDS[0] <= low * unit / SECOND <= high * unit / SECOND <= UNIX_SECONDS[1]:
            reading.notes.say(f"Read times as Unix time in {name}.")
            whole = filled.astype(np.int64)
            instant = whole * unit + np.rint((filled - whole) * unit).astype(np.int64)
            return _zoned(np.where(missing, NO_TIME, instant), "UTC", reading)
    return None


def _from_dates(text: pa.ChunkedArray, column: Column, reading: Reading) -> Times | None:
    """The dates, or None where no cell looks like one."""
    if matching(text[:100], r"^\d+([.,]\d+)?$").any():
        with_points = pc.replace_substring(text, ",", ".")
        if (times := _from_numbers(with_points, reading)) is not None:
            return times
    codes, cells = distinct(text)
    texts = _respelled([cell or "" for cell in cells])
    reading.require_within("periods", len(texts) - 1, "The time column names at least")
    order = _date_order(texts, codes, column, reading)
    spans = [span_of(cell, order) for cell in texts]
    unread = [k for k, span in enumerate(spans) if span is None and cells[k] is not None]
    dated = [k for k, span in enumerate(spans) if span is not None]
    if unread and _are_labels(texts, dated):
        return None
    if unread:
        given = f" Check {flag('date_order')}." if reading.date_order else ""
        raise column.refuse(first_with(codes, unread[0]), UNREADABLE + given)
    grain = next((span.grain for span in spans if span), "day")
    for k, span in enumerate(spans):
        if span and span.grain != grain:
            problem = f"names a {span.grain}, but earlier rows name a {grain}. Use one kind."
            raise column.refuse(first_with(codes, k), problem)
        if span and not 1678 <= span.start.year <= 2261:
            raise column.refuse(first_with(codes, k), "is not between 1678 and 2261.")
    starts = [(span.start - EPOCH).days * DAY if span else NO_TIME for span in spans]
    return _unzoned(np.array(starts, np.int64)[codes], reading, grain)


def _respelled(texts: list[str]) -> list[str]:
    """Dates that passed through a number, such as 20061231.0 or 1022006 for 01-02-2006."""
    texts = with_short_years([re.sub(r"^(\d+)\.0+$", r"\1", text) for text in texts])
    given = list(filter(None, texts))
    year_last = re.compile(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)")
    if all(map(year_last.fullmatch, given)) and not all(map(span_of, given)):
        return [year_last.sub(r"\1/\2/\3", text) for text in texts]
    return texts


def _are_labels(texts: list[str], dated: list[int]) -> bool:
    """Whether texts that are not all dates are labels, and not dates with mistakes."""
    given = list(filter(None, texts))
    if all(re.fullmatch(r"-?\d{1,5}(\.\d+)?", text) for text in given):
        # Numbered steps pass through 1999 and 2000 too.
        return True
    date_like = re.compile(r"\d+[-/.]\w+[-/.]\d+|\d{6,}|(19|20)\d\d\W*[QqMm-]\d+")
    return not dated and not any(map(date_like.fullmatch, given))


def _date_order(texts: list[str], codes: np.ndarray, column: Column, reading: Reading) -> str:
    unsettled = [text for text in texts if needs_order(text)]
    if reading.date_order or not unsettled:
        return reading.date_order or "dmy"
    readings = possible_orders(unsettled)
    if not readings:
        return max(("dmy", "mdy"), key=lambda o: sum(bool(span_of(x, o)) for x in unsettled))
    for text, *spans in zip(unsettled, *readings.values(), strict=True):
        if len(set(spans)) > 1:
            meanings = [f"{s.start:%d %B %Y} ({o})" for o, s in zip(readings, spans, strict=True)]
            raise column.refuse(
                first_with(codes, texts.index(text)),
                f"could be {' or '.join(meanings)}, and no other date settles the order of day "
                f"and month. Choose with {flag('date_order')}.",
            )
    order = next(iter(readings))
    if len(readings) == 1:
        reading.date_order = order  # which the other dates of the same data follow
    words = {"d": "day", "m": "month", "y": "year"}
    reading.notes.say(f"Read dates as {', '.join(words[letter] for letter in order)}.")
    return order


def _from_stamps(text: pa.ChunkedArray, column: Column, reading: Reading) -> Times:
    found = pc.extract_regex(pc.replace_substring(text, "\n", " "), STAMP)
    parts = {field.name: part for field, part in zip(found.type, found.flatten(), strict=True)}
    if (bare := matching(parts["date"], "^$")).any():
        raise column.refuse(
            int(bare.argmax()),
            "is a time with no date. Name both columns: time=['Date', 'Time'] (--time Date,Time).",
        )
    joined = pc.binary_join_element_wise(parts["date"], parts["year"], " ")
    dates = _from_dates(pc.ascii_rtrim_whitespace(joined), column, reading)
    present = text.is_valid().to_numpy()
    if dates is None or dates.grain != "day":
        raise column.refuse(int(present.argmax()), UNREADABLE)
    clock = np.where(present, dates.clock + time_of_day(parts, column), NO_TIME)
    codes, zones = distinct(parts["zone"])
    if not any(zones):
        return Times(clock, clock)
    offsets = [0 if zone is None else zone_offset(zone) for zone in zones]
    if None in offsets:
        problem = "has no time zone that can be read, as other rows have. Write it as +01:00."
        raise column.refuse(first_with(codes, offsets.index(None)), problem)
    shift = np.array(offsets, np.int64)[codes]
    # Offsets an hour apart are one place's summer and winter.
    if reading.timezone or np.ptp(shift[present]) > HOUR:
        return _zoned(clock - shift, "UTC", reading)
    reading.notes.say("Days begin and end by the local time written in the file.")
    return Times(clock - shift, clock)
