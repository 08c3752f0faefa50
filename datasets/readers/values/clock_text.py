"""Times of day and time zones, as they are written."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..tables.table import Column, as_text, matching, present_text

SECOND = 10**9
HOUR = 3600 * SECOND
DAY = 24 * HOUR
ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2}
ZONE_HOURS |= {"EEST": 3, "JST": 9, "EST": -5, "EDT": -4, "PST": -8, "PDT": -7}
UNREADABLE = "is not a date or time that can be read. Write it as 2024-01-31 09:30:00 or 2024Q1."


def clock_text(values: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """A column of times of day, spelled with colons, or None if it holds something else."""
    text = pc.replace_substring_regex(present_text(values), r"^(1899-12-3.|1900-01-01)[T ]", "")
    present = text.drop_null()
    if matching(present[:100], r"^\d\d?:\d\d").any():
        return text
    if matching(present, r"^\d\d?\.\d\d\.\d\d$").all():
        return pc.replace_substring(text, ".", ":")
    if matching(present, r"^\d{1,6}$").all():
        has_seconds = matching(present, r"^\d{5}").any()
        digits = pc.utf8_lpad(text, 6 if has_seconds else 4, "0")
        spelled = pc.replace_substring_regex(digits, r"(\d\d)", r"\1:")
        return pc.utf8_rtrim(spelled, ":")
    if matching(present, r"^0([.,]\d+)?$").all():
        share_of_day = pc.replace_substring(text, ",", ".").cast(pa.float64())
        milliseconds = pc.round(pc.multiply(share_of_day, DAY // 10**6)).cast(pa.int32())
        return as_text(milliseconds.cast(pa.time32("ms")))
    return None


def time_of_day(parts: dict[str, pa.ChunkedArray], column: Column) -> np.ndarray:
    """Nanoseconds since midnight, from the hour, minute, second, fraction and half of the day."""
    hour, minute, second, fraction = (
        pc.utf8_lpad(digits, 1, "0").cast(pa.int64()).fill_null(0).to_numpy()
        for digits in (
            parts["hour"],
            parts["minute"],
            parts["second"],
            pc.utf8_rpad(parts["fraction"], 9, "0"),
        )
    )
    morning, afternoon = matching(parts["half"], "^[Aa]"), matching(parts["half"], "^[Pp]")
    wrong = (hour > np.where(morning, 12, 23)) | (minute > 59) | (second > 60)
    if wrong.any():
        raise column.refuse(int(wrong.argmax()), UNREADABLE)
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    return ((hour * 60 + minute) * 60 + np.minimum(second, 59)) * SECOND + fraction


def zone_offset(zone: str) -> int | None:
    """Nanoseconds ahead of UTC, or None for a zone that is not known."""
    if zone.upper() in ZONE_HOURS:
        return ZONE_HOURS[zone.upper()] * HOUR
    found = re.fullmatch(r"(?:UTC|GMT)?([-+])([01]?\d):?([0-5]\d)?(?: ?[\[(A-Z].*)?", zone)
    if not found:
        return None
    return int(f"{found[1]}1") * (int(found[2]) * 60 + int(found[3] or 0)) * 60 * SECOND
