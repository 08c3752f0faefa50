"""When loans begin and end, from a column of dates or of tenors."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ...business_days import business_days
from ..reading import Reading, flag
from ..tables.table import Column, distinct, matching, present_text
from ..values.clock_text import DAY
from ..values.times import NO_TIME, Times, parse_times

NEVER = np.iinfo(np.int64).max // DAY
"""The day on which a loan with no end is repaid."""
FAR_YEAR = r"(2[2-9]\d\d|[3-9]\d{3})"
ENDLESS = (
    r"(?i)^(open|(on |at )?(demand|call|sight)|perpetual|evergreen|undated|indefinite)|"
    rf"^{FAR_YEAR}[-/.]?(0[1-9]|1[0-2])[-/.]?[0-3]\d(\D|$)|^(\d\d?\W?[a-z]+\W?|\d\d?\W\d\d?\W|3112|1231)"
    rf"{FAR_YEAR}\b|^(9{{4,}}|2958465|401768)\b"
)
"""How systems mark a loan that is repayable on demand: a word, or a year such as 2999 or 9999."""
SHORT_TENORS = {"on": 0, "overnight": 0, "tn": 1, "tomnext": 1, "tomorrownext": 1}
SHORT_TENORS |= {"sn": 2, "spotnext": 2}
"""The business days after which a loan for one business day begins."""
TERM = re.compile(r"(\d{1,4})(d|days?|w|wks?|weeks?|m|mo|mths?|months?|y|yrs?|years?)?")


def tenor_of(cell: str) -> tuple[int, int, int] | None:
    """The business days until a loan begins, and its months and days. None if it is no tenor."""
    text = re.sub(r"[\s/_-]|\.0$", "", cell.lower())
    text = re.sub(r"^(on|tn|sn|\d+[wmy])l$", r"\1", text)  # e-MID marks large trades with an L
    if text in SHORT_TENORS:
        return SHORT_TENORS[text], 0, 1
    if text in ("sw", "spotweek"):
        return 2, 0, 7
    if not (term := TERM.fullmatch(text)):
        return None
    months, days = {"d": (0, 1), "w": (0, 7), "m": (1, 0), "y": (12, 0)}[(term[2] or "d")[0]]
    return 0, months * int(term[1]), days * int(term[1])


def days_from_dates(
    ends: Column, order: np.ndarray, day: np.ndarray, reading: Reading
) -> np.ndarray:
    """The first day of each loan, and the day on which it is repaid."""
    is_endless = matching(present_text(ends.values), ENDLESS)
    dates = ends._replace(values=pc.if_else(is_endless, None, ends.values))
    if not present_text(dates.values).drop_null():
        return np.array([day, np.full(len(day), NEVER)])
    due = parse_times(dates, reading.quiet() if tenor_of(str(ends.values[0])) else reading)
    if not isinstance(due, Times) or due.grain != "day":
        problem = f"is not a date, which {flag('end')} needs. For ON or 3M, use {flag('tenor')}."
        raise ends.refuse(int(order[0]), problem)
    end = np.where(due.clock == NO_TIME, NEVER, due.clock // DAY)[order]
    if (early := end < day).any():
        raise ends.refuse(int(order[early.argmax()]), "is before the loan began. Correct it.")
    return np.array([day, end])


def days_from_tenors(
    tenors: Column, order: np.ndarray, day: np.ndarray, reading: Reading
) -> np.ndarray:
    """The same on business days. A term in months stays within its month (modified following)."""
    codes, cells = distinct(present_text(tenors.values).take(order))
    dates = np.unique(day).astype("M8[D]")
    open_days = business_days(dates, dates[-1] + np.timedelta64(800, "D")).astype(int)
    days = np.array([day, np.full(len(day), NEVER)])
    for code, cell in enumerate(cells):
        if cell is None or re.search(ENDLESS, cell):
            continue
        loans = np.flatnonzero(codes == code)
        if (tenor := tenor_of(cell)) is None:
            problem = f"is no tenor such as ON, TN, 1W or 3M. For dates, use {flag('end')}."
            raise tenors.refuse(int(order[loans[0]]), problem)
        delay, months, length = tenor
        start = open_days[np.searchsorted(open_days, day[loans]) + delay]
        later = pd.DatetimeIndex(start.astype("M8[D]")) + pd.DateOffset(months=months)
        due = later.to_numpy().astype("M8[D]").astype(int) + length
        following = np.searchsorted(open_days[:-1], due)
        if months:
            month, rolled = np.array([due, open_days[following]], "M8[D]").astype("M8[M]")
            following -= rolled > month
        days[:, loans] = start, open_days[following]
    reading.notes.say(
        "Tenors run from each row's date, but TN begins one business day later and SN two. "
        "A weekday without trades in a busy market counts as a holiday."
    )
    return days
