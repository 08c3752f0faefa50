"""Split tickets and rollovers: several rows that stand for one choice of partner."""

import numpy as np

from .business_days import business_days
from .columns import Rows


def why_not_mergeable(rows: Rows, amount_kind: str | None) -> str | None:
    """Why repeats cannot be told among these rows, or None if they can."""
    if amount_kind == "stocks":
        return "the amounts are stocks, which repeat by their nature"
    if "time" not in rows or np.isnat(rows["time"]).any():
        return "it needs the date of every trade: name their column with time= (--time)"
    if "amount" not in rows:
        return "it needs amounts: name their column with amount= (--amount)"
    if "count" in rows and (rows["count"] > 1).any():
        return "it needs a row for each trade, and these rows add up several"
    return None


def first_of_repeats(rows: Rows) -> np.ndarray:
    """For each row, the first row of its pair and amount in a run of consecutive trading days."""
    if not len(rows["time"]):
        return np.empty(0, np.int64)
    cell = day_cells(pairs_and_amounts(rows)[1], *trading_days(rows["time"]))
    order = np.argsort(cell, kind="stable")
    starts = np.flatnonzero(np.diff(cell[order], prepend=-2) > 1)
    first = np.empty(len(cell), np.int64)
    first[order] = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=len(cell)))
    return first


def trading_days(time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's position among the dates, and whether each date directly follows the last."""
    import pandas as pd

    day, numbers = pd.factorize(time.astype("M8[D]").view(np.int64), sort=True)
    dates = numbers.view("M8[D]")
    follows = np.diff(np.searchsorted(business_days(dates, dates[-1]), dates)) == 1
    return day, np.append(False, follows)


def pairs_and_amounts(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """A code for each row's pair, and one for its pair and amount."""
    import pandas as pd

    pair = pd.factorize(rows["lender"].astype(np.int64) << 32 | rows["borrower"])[0]
    amount, amounts = pd.factorize(rows["amount"])
    return pair, pd.factorize(pair * len(amounts) + amount)[0]


def day_cells(key: np.ndarray, day: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """Numbers that differ by at most one for rows of one key on the same or consecutive days."""
    steps = np.cumsum(np.where(follows, 1, 2))
    return key * (steps[-1] + 1) + steps[day]
