"""Amounts outstanding, which must not be added up over time as new loans are."""

import numpy as np
import pandas as pd

from ..._utils.errors import InputError
from ..._utils.words import counted, listing
from ...columns import Rows
from ..part import Part
from ..reading import Reading, flag
from ..tables.column_names import STOCK_WORDS, words_of
from ..tables.table import combined
from ..values.periods import Cut
from ..values.times import NO_TIME
from .ends import NEVER

MEANINGS = {
    "flows": "each period adds up the loans made in it",
    "stocks": "each period holds what was outstanding on its last date",
}
LONG_WEEKEND = 4  # days by which a reporting date may move to fall on a business day


def settle_kind(kind: str, reading: Reading) -> None:
    """Record whether the amounts are flows or stocks."""
    reading.facts["amount_kind"] = kind
    reading.notes.say(f"The amounts are {kind}: {MEANINGS[kind]}.")


def names_stocks(name: str) -> bool:
    """Whether the name of a column or file speaks of amounts outstanding."""
    return bool(STOCK_WORDS.search(" ".join(words_of(name))))


def standing_rows(
    rows: Rows, order: np.ndarray, cut: Cut, clock: np.ndarray, seen: np.ndarray, part: Part,
    reading: Reading,
) -> np.ndarray | slice:  # fmt: skip
    """Which of the rows count: all for flows, and those of each period's last date for stocks.

    `clock` is the time of each row, and `seen` holds the data's other times.
    """
    day = clock // cut.day_length
    days = np.union1d(pd.unique(day), seen[seen != NO_TIME] // cut.day_length)
    name = part.source if part.amount_name in ("", "the cells") else part.amount_name
    starts = np.searchsorted(days, cut.bounds // cut.day_length)
    is_merged, kind = (np.diff(starts) > 1).any(), reading.amounts
    is_daily = len(days) > 2 and np.diff(days).max() <= LONG_WEEKEND + 1
    if kind is None and "amount" in rows and cut.day_length > 1:
        named, regular = names_stocks(name), _is_regular(days)
        if named and (regular or (is_daily and _links_recur(rows, order, day, days))):
            kind = "stocks"
            if is_merged:
                reading.notes.doubt(
                    f"The name {name} and the regular dates suggest amounts outstanding. "
                    'To add them up as new loans, set amounts="flows" (--amounts flows).',
                    "kind_of_amounts",
                )
        elif is_merged and (named or (regular and _links_recur(rows, order, day, days))):
            reading.notes.doubt(
                "Added up the amounts over the dates of each period. If they are outstanding sums, "
                'set amounts="stocks" (--amounts stocks).',
                "kind_of_amounts",
            )
    if kind != "stocks":
        if kind or (is_merged and "amount" in rows):
            settle_kind("flows", reading)
        return slice(None)
    settle_kind("stocks", reading)
    keep = (day == days[starts[1:] - 1][cut.codes]) | (cut.codes < 0) | (not is_merged)
    reading.notes.left_out((~keep).sum(), "row{s} before a period's last date", asked_for=True)
    sizes = np.bincount(np.searchsorted(days, day), minlength=len(days))
    # Unless reports are daily, two dates so close are one round of reports.
    is_split = np.append(False, np.diff(days) <= LONG_WEEKEND) & (not is_daily)
    for label, first, stop in zip(cut.labels, starts, starts[1:], strict=False):
        if stop > first + 1 and (
            is_split[stop - 1] or 2 * sizes[stop - 1] < sizes[first:stop].max()
        ):
            reading.notes.doubt(
                f"Some banks may not report on the last date of {label}, and are then missing. "
                "If so, give the reports of one round the same date.",
                "missing_reports",
            )
            break
    if reading.where and is_merged:
        to_end = cut.bounds[1:] // cut.day_length - days[starts[1:] - 1]
        early = to_end - to_end.min() >= max(np.diff(days).min(), LONG_WEEKEND + 1)
        if (early := early & (np.diff(starts) > 0)).any():
            reading.notes.doubt(
                f"No row that passes {flag('where')} is near the end of "
                f"{listing(np.array(cut.labels)[early])}, so an earlier date was taken. If those "
                f"positions had been closed by then, leave it out with "
                "exclude_periods= (--exclude-period).",
                "missing_reports",
            )
    return keep


def _is_regular(days: np.ndarray) -> bool:
    """Whether dates are the ends or the starts of months, or a week or more apart and even."""
    gaps, months = np.diff(days), [(days + k).astype("M8[D]").astype("M8[M]") for k in (-4, 0, 4)]
    at_turns = (months[0] < months[1]).all() or (months[1] < months[2]).all()
    is_even = len(gaps) > 1 and np.ptp(gaps) <= LONG_WEEKEND
    return bool((at_turns or is_even) and (gaps > LONG_WEEKEND).all())


def _links_recur(rows: Rows, order: np.ndarray, day: np.ndarray, days: np.ndarray) -> bool:
    """Whether most links were there on the date before, as positions are."""
    pair = np.unique(rows["lender"][order].astype(int) << 32 | rows["borrower"][order], False, True)
    keys = pair[1] * (len(days) + 1) + np.searchsorted(days, day)
    return 2 * np.isin(later := keys[day > days[0]] - 1, keys).sum() > len(later)


def are_listed_again(loans: pd.DataFrame, reading: Reading) -> bool:
    """Whether most loans that run past the file's next date are listed on it too.

    Each date is then a snapshot of the book, and not the day on which its loans were made.
    """
    date, dates = pd.factorize(loans["day"], sort=True)
    names = [name for name in ("lender", "borrower", "end", "trade_id") if name in loans]
    loan = combined(*(loans[name].to_numpy() for name in names))
    listed = loan * (len(dates) + 1) + date
    running = listed[loans["end"].to_numpy() > np.append(dates, NEVER)[date + 1]]
    if reading.amounts == "flows" or 2 * np.isin(running + 1, listed).sum() <= len(running):
        return False
    reading.notes.doubt(
        "The same loans seem to be listed on every reporting date, so each period holds those of "
        'its last date. If each row is a new loan, set amounts="flows" (--amounts flows).',
        "repeated_listings",
    )
    return True


def outstanding(
    start: np.ndarray, end: np.ndarray, last_day: int, cut: Cut, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """A loan and its period for each period on whose last day it has begun and is not yet due.

    The period that holds `last_day`, the file's last date, ends there. Later, short loans would
    have run off with no new ones to replace them.
    """
    if n_open := int((end == NEVER).sum()):
        problem = f"Took {counted(n_open, 'loan')} with no end as never repaid."
        reading.notes.doubt(problem, "loans_without_end")
    opens, closes = cut.bounds[:-1] // cut.day_length, (cut.bounds[1:] - 1) // cut.day_length
    for t in np.flatnonzero((opens <= last_day) & (last_day < closes)):
        closes[t] = last_day
        reading.notes.say(
            f"The data ends on {np.datetime64(last_day, 'D')}, so {cut.labels[t]} holds what was "
            "outstanding on that date."
        )
    if later := [label for label, day in zip(cut.labels, opens, strict=True) if day > last_day]:
        reading.notes.doubt(
            f"The data ends before {listing(later, 3)}, so only older loans that are not yet due "
            "are known there. That is less than was outstanding.",
            "periods_after_the_data",
        )
    first = np.searchsorted(closes, start)
    n_ends = np.maximum(np.searchsorted(closes, end) - first, 0)
    reading.require_within("rows", int(n_ends.sum()), "The loans outstanding make")
    what = "loan{s} not outstanding at the end of any period"
    reading.notes.left_out((n_ends == 0).sum(), what, asked_for=True)
    settle_kind("stocks", reading)
    if not n_ends.any():
        raise InputError(f"No loan is outstanding at a period's end. Shorten {flag('period')}.")
    loans = np.repeat(np.arange(len(start)), n_ends)
    return loans, np.arange(len(loans)) + (first - n_ends.cumsum() + n_ends)[loans]
