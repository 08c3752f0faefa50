"""Dates and period labels, one distinct text at a time."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ..._utils.words import without_accents

MONTH_NAMES = (
    "january januar janvier gennaio enero janeiro januari",
    "february februar fevrier febbraio febrero fevereiro februari",
    "march marz mars marzo marco maart mrz",
    "april avril aprile abril",
    "may mai maggio mayo maio mei",
    "june juni juin giugno junio junho",
    "july juli juillet luglio julio julho",
    "august aout agosto augustus",
    "september septembre settembre septiembre setembro",
    "october oktober octobre ottobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre dicembre diciembre dezembro",
)
FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
THREE_NUMBERS = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d\d|\d{4})\.?")
YEAR = r"(?P<year>(1[89]|2[01])\d\d)"
SPELLINGS = [
    (grain, re.compile(pattern))
    for grain, pattern in (
        ("day", r"(?P<year>\d{4})[-/._ 年]+(?P<n>\d\d?)[-/._ 月]+(?P<day>\d\d?)[.日]?"),
        ("day", YEAR + r"(?P<n>\d\d)(?P<day>\d\d)"),
        ("day", r"(?P<day>\d\d?)\W*(?P<name>[a-z]{3,})\W*(?P<year>\d\d|\d{4})"),
        ("day", r"(?P<name>[a-z]{3,})\W*(?P<day>\d\d?)\W+(?P<year>\d\d|\d{4})"),
        ("day", YEAR + r"\W*(?P<name>[a-z]{3,})\W*(?P<day>\d\d?)"),
        ("quarter", YEAR + r"[\W_]*[qt] ?(?P<n>\d)"),
        ("quarter", YEAR + r"[\W_]+(?P<n>\d)[qt]"),
        ("quarter", r"[qt](?P<n>\d)[\W_]*" + YEAR),
        ("quarter", r"q(?P<n>\d)[\W_]+(?P<year>\d\d)"),
        ("quarter", r"(?P<year>\d\d)[\W_]*q(?P<n>\d)"),
        ("quarter", r"(?P<n>\d)[qt][\W_]*(?P<year>\d\d|\d{4})"),
        ("half-year", YEAR + r"[\W_]*[hs](?P<n>\d)"),
        ("half-year", r"[hs](?P<n>\d)[\W_]+" + YEAR),
        ("week", YEAR + r"[\W_]*w(?P<n>\d\d?)"),
        ("month", YEAR + r"([-/_ 年]|[\W_]*m)(?P<n>\d\d?)月?"),
        ("month", YEAR + r"\.?(?P<n>\d\d)"),
        ("month", r"(?P<n>\d\d?)[-/. ]" + YEAR),
        ("month", r"(?P<name>[a-z]{3,})[\W_]*" + YEAR),
        ("month", r"(?P<name>[a-z]{3,})\.?[-'](?P<year>\d\d)"),
        ("month", YEAR + r"[\W_]*(?P<name>[a-z]{3,})\.?"),
        ("year", YEAR),
    )
]
NAMED_DATES = (
    (r"(?<!\d)(\d\d)((?:19|20)\d\d)(?!\d)", r"\1/\2"),
    (r"(?<!\d)(\d\d)(\d\d)((?:19|20)?\d\d)(?!\d)", r"\1/\2/\3"),
    (r"([^\W\d_]{3,})[\W_]*(\d\d)(?!\d)", r"\1 \2"),
)
"""Spellings that only the name of a file or sheet has: 122023, 31122023 and Dec 23."""
MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}


class Span(NamedTuple):
    """The first day of a span of time, and its grain: day, week, month and so on."""

    start: dt.date
    grain: str


def span_of(text: str, order: str = "dmy") -> Span | None:
    """The day or longer span that the text names, if it names one.

    >>> span_of("Q3 1998")
    Span(start=datetime.date(1998, 7, 1), grain='quarter')
    """
    plain = _plain(text)
    try:
        if found := THREE_NUMBERS.fullmatch(plain):
            parts = dict(zip(order, found.groups(), strict=True))
            if len(parts["y"]) < 2:
                return None
            return Span(dt.date(_year(parts["y"]), int(parts["m"]), int(parts["d"])), "day")
        for grain, pattern in SPELLINGS:
            if found := pattern.fullmatch(plain):
                return Span(_start(grain, found.groupdict()), grain)
    except ValueError:
        return None
    return None


def needs_order(text: str) -> bool:
    """Whether the text is three numbers whose meaning depends on their order."""
    return bool(THREE_NUMBERS.fullmatch(_plain(text)))


def names_time(text: str) -> bool:
    """Whether the text is a date or period in any order of day and month."""
    return any(span_of(text, order) for order in ("dmy", "mdy", "ymd"))


def month_number(name: str) -> int | None:
    """The month that a name or its first letters stand for, in seven European languages."""
    start = _plain(name).rstrip(".")
    months = [k + 1 for k, names in enumerate(MONTH_NAMES) if f" {start}" in f" {names}"]
    return months[0] if len(months) == 1 and len(start) >= 3 and " " not in start else None


def possible_orders(texts: Sequence[str]) -> dict[str, list[Span]]:
    """Each order of day, month and year that makes dates of all the texts, with those dates."""
    readings = {}
    for order in ("dmy", "mdy", "ymd"):
        spans = [span for text in texts if (span := span_of(text, order))]
        if len(spans) == len(texts):
            readings[order] = spans
    lengths = {order: max(spans).start - min(spans).start for order, spans in readings.items()}
    # Nearly any 15/01/20 can be read year first, but a wrong reading scatters it over decades.
    if "ymd" in lengths and lengths["ymd"] > min(lengths.values()) + dt.timedelta(365):
        del readings["ymd"]
    return readings


def time_in_name(name: str) -> str | None:
    """The longest stretch of a file's or sheet's name that is a date or period.

    >>> time_in_name("exposures_2008Q1_final")
    '2008Q1'
    """
    words = list(re.finditer(r"\d+|[^\W\d_]+", name))[:20]
    stretches = [name[a.start() : b.end()] for k, a in enumerate(words) for b in words[k:]]
    return max(filter(names_time, stretches), key=len, default=None)


def times_in_names(names: Sequence[str]) -> list[str | None]:
    """The date in each of several names, by the spelling that tells most of them apart."""
    words = [re.findall(r"[^\s_]+", name) for name in names]
    # What all the names share, such as the day of an export, dates none of them.
    own = [" ".join(x for x in name if not all(x in other for other in words)) for name in words]
    found = [list(map(time_in_name, texts)) for texts in (names, own)]
    for (pattern, spelled), texts in product(NAMED_DATES, (own, names)):
        matches = [re.search(pattern, name.lower()) for name in texts]
        dates = with_short_years([x.expand(spelled) if x else "" for x in matches])
        found.append([x if names_time(x) else None for x in dates])
    return max(found, key=lambda dates: len(set(filter(None, dates))))


def with_short_years(texts: list[str]) -> list[str]:
    """Texts such as "Jun 24" as months, unless a late year or a long gap shows 24 to be a day."""
    spelled = [re.sub(r"^([^\W\d_]{3,}) ?(\d\d)$", r"\1-\2", text) for text in texts]
    starts = sorted(
        x.start for a, b in zip(spelled, texts, strict=True) if a != b and (x := span_of(a))
    )
    is_likely = all(b <= dt.date.today() and (b - a).days <= 366 for a, b in pairwise(starts))
    return spelled if is_likely and len(starts) > 1 else texts


def odd_ones_out(texts: Sequence[str | None]) -> list[int]:
    """The labels that may name a total of the periods: all but the dates of the usual grain."""
    grains = [(x := span_of(t or "") or span_of(t or "", "mdy")) and x.grain for t in texts]
    usual = max(filter(None, grains), key=grains.count, default="")
    return [k for k, grain in enumerate(grains) if grain != usual]


def _plain(text: str) -> str:
    return FILLERS.sub("", without_accents(text).lower()).strip(" ,")


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 69 else 2000)


def _start(grain: str, parts: dict[str, str]) -> dt.date:
    year = _year(parts["year"])
    n = (month_number(parts["name"]) or 0) if "name" in parts else int(parts.get("n", 1))
    if grain == "week":
        return dt.date.fromisocalendar(year, n, 1)
    if grain == "day":
        return dt.date(year, n, int(parts["day"]))
    return dt.date(year, (n - 1) * MONTHS_IN[grain] + 1, 1)
