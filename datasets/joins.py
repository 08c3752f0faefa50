"""Joining a table on banks to a network: by label, by period, and in one unit of money.

Capital, losses, attributes, covariates and renames are all joined by these rules.
"""

import datetime as dt
import difflib
import functools
import re
from collections.abc import Iterable, Mapping, Sequence

from ._utils.errors import InputError
from ._utils.notices import DataWarning, Notice, warn
from ._utils.words import listing, without_accents
from .labels import Label
from .readers.values import calendar_text
from .units import Unit

Span = tuple[dt.date, dt.date]
STALE = dt.timedelta(days=366)  # banks report at least once a year
ALIKE = 0.85  # difflib's ratio; one letter in seven may differ
MOST_COMPARED = 20  # labels; each is compared with all those that are left over


def named(banks: Iterable[object], most: int = 8) -> str:
    """Such as "the bank A" or "3 banks (A, B and C)"."""
    labels = list(banks)
    if len(labels) == 1:
        return f"the bank {labels[0]}"
    return f"{len(labels):,} banks ({listing(labels, most)})"


def near_matches(wanted: Iterable[object], given: Iterable[object]) -> str:
    """A sentence, after a space, on labels that found no partner but nearly did. Or nothing.

    >>> near_matches(["007", "B"], [7, "B"])
    " These labels nearly match, and may be one bank: '007' / '7'. If so, spell them alike."
    """
    ours, theirs = dict.fromkeys(map(str, wanted)), dict.fromkeys(map(str, given))
    spare = {_essence(label): label for label in theirs if label not in ours}
    pairs = []
    for k, label in enumerate(label for label in ours if label not in theirs):
        close = [key] if (key := _essence(label)) in spare else []
        if not close and k < MOST_COMPARED:
            # Labels that differ in a number are of different banks.
            numbers = re.findall(r"\d+", key)
            others = [other for other in spare if re.findall(r"\d+", other) == numbers]
            close = difflib.get_close_matches(key, others, 1, ALIKE)
        pairs += [f"{label!r} / {spare[other]!r}" for other in close]
    if not pairs:
        return ""
    return (
        f" These labels nearly match, and may be one bank: {listing(pairs, 4)}. "
        "If so, spell them alike."
    )


def _essence(label: str) -> str:
    """A label without what programs and typists change: case, punctuation and padding zeros."""
    text = re.sub(r"(?<!\d)0+(?=\d)|(?<=\d)\.0+$", "", without_accents(label).casefold())
    return re.sub(r"[\W_]", "", text) or text


@functools.lru_cache(maxsize=16384)
def span_of(label: Label | None) -> Span | None:
    """The first and last day of a period, by its label. That may be "first..last"."""
    ends = [calendar_text.span_of(end.removesuffix(" 00:00:00")) for end in str(label).split("..")]
    if ends[0] is None or ends[-1] is None:
        return None
    start, grain = ends[-1]
    if months := calendar_text.MONTHS_IN.get(grain):
        years, month = divmod(start.month - 1 + months, 12)
        return ends[0].start, dt.date(start.year + years, month + 1, 1) - dt.timedelta(1)
    return ends[0].start, start + dt.timedelta(6 if grain == "week" else 0)


@functools.lru_cache(maxsize=16384)
def same_period(period: Label, given: tuple[Label, ...]) -> Label | None:
    """Of `given`: the same label, the last date within the period, or the period that holds it.

    >>> same_period("2023-12-31", ("2023Q3", "2023Q4")), same_period("2023", ("2023Q3", "2023Q4"))
    ('2023Q4', '2023Q4')
    """
    same = [label for label in given if str(label) == str(period)]
    if same or (span := span_of(period)) is None:
        return next(iter(same), None)
    spans = {own: label for label in given if (own := span_of(label))}
    if within := [own for own in spans if span[0] <= own[0] and own[1] <= span[1]]:
        return spans[max(within, key=lambda own: own[1])]
    around = [own for own in spans if own[0] <= span[0] and span[1] <= own[1]]
    return spans[max(around)] if around else None


def matched_periods(
    periods: Sequence[Label], given: tuple[Label, ...], what: str, *, lasting: bool
) -> list[Label]:
    """Which of `given` serves each period. A `lasting` figure holds until the next is reported."""
    found = {period: same_period(period, given) for period in periods}
    lacking = [period for period, label in found.items() if label is None]
    for period in lacking:
        if lasting and (span := span_of(period)):
            earlier = {own: x for x in given if (own := span_of(x)) and own[1] <= span[1]}
            found[period] = earlier[max(earlier)] if earlier else None
        if len(given) == 1 and (lasting or len(lacking) == len(periods)):
            found[period] = given[0]
    if unserved := [period for period, label in found.items() if label is None]:
        raise InputError(
            f"There is no {what} for the period {listing(unserved)}; it is given for "
            f"{listing(given)}. Label the periods alike, or leave some out with "
            "exclude_periods= (--exclude-period)."
        )
    if lacking and lasting:
        used = listing(dict.fromkeys(found[period] for period in lacking), 4)
        text = f"There is no {what} for {listing(lacking, 4)}, so that of {used} was used."
        warn(Notice(text, DataWarning, "figures_of_another_date", about=lacking))
    return [label for label in map(found.get, periods) if label is not None]


def check_dates(dates: Mapping[str, Label], periods: Sequence[Label], what: str) -> None:
    """Warn where the one figure of a bank is dated over a year from one of the periods."""
    spans = {span: period for period in periods if (span := span_of(period))}
    if not spans:
        return
    first, last = min(spans), max(spans)
    stale = {
        bank: date
        for bank, date in dates.items()
        if (own := span_of(date)) and max(last[0] - own[1], own[0] - first[1]) > STALE
    }
    if stale:
        covered = " to ".join(dict.fromkeys(map(str, (spans[first], spans[last]))))
        dated = listing(dict.fromkeys(stale.values()), 4)
        text = (
            f"The {what} of {named(stale, 4)} is dated {dated}, "
            f"over a year from the network's {covered}. It was used all the same. Give figures of "
            "the network's date, with a row for each bank and period if there are several."
        )
        warn(Notice(text, DataWarning, "figures_of_another_date", about=stale))


def conversion(what: str, own: Unit, other: str, wanted: Unit) -> tuple[float, list[Notice]]:
    """What puts `what` in the unit of `other`, and a notice if the two units differ."""
    differ = f"By the headers, the unit of {what} is {own}, and that of {other} is {wanted}."
    is_foreign = own.currency and wanted.currency and own.currency != wanted.currency
    if not is_foreign and (own.scale == wanted.scale or not (any(own) and any(wanted))):
        return 1.0, []
    if is_foreign or not (own.scale and wanted.scale):
        text = f"{differ} The figures were used as they are. Put both in one unit."
        return 1.0, [Notice(text, DataWarning, "units_differ")]
    factor = own.scale / wanted.scale
    text = f"{differ} So {what} was multiplied by {factor:,.10g}."
    return factor, [Notice(text, DataWarning, "unit_converted")]
