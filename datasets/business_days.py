"""The days on which a market was open, as far as its own dates show."""

import numpy as np

LONGEST_CLOSURE = 7  # days from one trading day to the next, over a weekend and holidays
BUSY_SHARE = 0.9  # of weekdays with trades, above which a day without any is a holiday
MONTH = 21  # business days
ONE_DAY = np.timedelta64(1, "D")


def business_days(dates: np.ndarray, until: np.datetime64) -> np.ndarray:
    """The sorted dates of trades, and the other weekdays up to `until` that were no holidays."""
    days = np.arange(dates[0], until + ONE_DAY, ONE_DAY)
    is_open = np.is_busday(days)
    if len(dates) >= BUSY_SHARE * max(np.busday_count(dates[0], dates[-1] + ONE_DAY), MONTH):
        is_brief = np.append(np.diff(dates).astype(int) <= LONGEST_CLOSURE, False)
        is_open &= ~is_brief[np.searchsorted(dates, days, "right") - 1]
    return np.union1d(dates, days[is_open])
