"""Loans that are reported more than once: by both banks, in two files, or on several dates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._utils.words import counted, listing
from ..part import Part
from ..reading import Reading, flag
from .stocks import names_stocks

PAIR = ["lender", "borrower"]


def each_once(
    loans: pd.DataFrame, parts: list[Part], overlap: list[int], are_snapshots: bool,
    reading: Reading,
) -> pd.DataFrame:  # fmt: skip
    """The loans without their further reports. Those in snapshots lose their ends.

    `overlap` holds two of the `parts` whose times overlap, if any do.
    """
    if "trade_id" in loans:
        is_stock = reading.amounts == "stocks" or (
            reading.amounts is None and "end" not in loans and names_stocks(parts[0].amount_name)
        )
        loans = _one_row_a_trade(loans, is_stock, reading)
    if overlap or "borrows" in loans:
        loans = _without_copies(loans, [part.source for part in parts], reading)
    if overlap and set(overlap) <= set(loans["file"].unique()) and "trade_id" not in loans:
        earlier, later = (parts[k].source for k in overlap)
        problem = f"{earlier} and {later} overlap in time. A row in both counts twice."
        reading.notes.doubt(problem, "overlapping_files")
    if "listing" in loans:
        loans = _one_listing(loans, reading)
    if "borrows" in loans:
        loans = _counted_once(loans, reading)
    return loans[loans["end"] > loans["day"]].drop(columns="end") if are_snapshots else loans


def _groups(table: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    present = [key for key in keys if key in table]
    return table.groupby(present, sort=False, dropna=False).ngroup().to_numpy()


def _with_reporter(table: pd.DataFrame) -> pd.DataFrame:
    reporter = np.where(table.get("borrows", False), table["borrower"], table["lender"])
    return table.assign(reporter=reporter)


def _without_copies(table: pd.DataFrame, sources: list[str], reading: Reading) -> pd.DataFrame:
    """The rows, but for a reporter's day, or a whole file, that another `file` holds too."""
    is_reported = "borrows" in table
    returns = _with_reporter(table).assign(
        content=pd.util.hash_pandas_object(table.drop(columns="file"), index=False)
    )
    keys = ["reporter", "day"] if is_reported else []
    grouped = returns.groupby([*keys, "file"])["content"]
    filed = grouped.agg(["sum", "size", "nunique"]).reset_index()
    is_copy = filed.duplicated([*keys, "sum"]).to_numpy()

    def files_of(among: pd.DataFrame, same: list[str]) -> str:
        return listing(
            (sources[k] for k in among["file"][among.duplicated(same, False)].unique()), 4
        )

    if is_copy.any():
        reading.notes.doubt(
            f"{files_of(filed, [*keys, 'sum'])} hold the same return, which was counted once.",
            "repeated_return",
        )
    if is_reported and (both := files_of(filed[~is_copy], keys)):
        reading.notes.doubt(
            f"{both} hold different returns of one bank for one day, and both were counted. If one "
            "replaces the other, leave the older file out.",
            "overlapping_files",
        )
    if is_reported and ((filed["size"] == 2 * filed["nunique"]) & (filed["nunique"] > 2)).any():
        reading.notes.doubt(
            "A bank lists each loan of a day twice, and both were counted. If its return is there "
            f"twice, remove one, or name the trades' ids with {flag('trade_id')}.",
            "repeated_return",
        )
    return table[~is_copy[grouped.ngroup()]]


def _one_row_a_trade(table: pd.DataFrame, are_stocks: bool, reading: Reading) -> pd.DataFrame:
    """For each `trade_id`, the last row of its first day. Stocks have such a row on every day."""
    named = _with_reporter(table[table["trade_id"] >= 0])
    owner = ["reporter", "trade_id"] if "borrows" in table else ["trade_id"]
    # Ids that stand for loans between other banks too begin again, as they may each day.
    restarts = len(named) and _groups(named, [*owner, *PAIR]).max() > _groups(named, owner).max()
    keys = [*owner, *PAIR, "day"] if are_stocks or restarts else owner
    by_day = named.sort_values("day", ascending=False, kind="stable")
    earlier = by_day.index[by_day.duplicated(keys, keep="last")]
    reading.notes.left_out(len(earlier), "further row{s} of a trade's id", asked_for=True)
    return table.drop(earlier)


def _one_listing(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The loans of each pair, start and end as the `listing` with the most of them has them."""
    loan = _groups(table, [*PAIR, "borrows", "day", "end"])
    size = table.groupby([loan, "listing"])["day"].transform("size")
    rank = size * (table["listing"].max() + 1) - table["listing"]
    keep = rank == rank.groupby(loan).transform("max")
    reading.notes.doubt(
        f"Loans are listed on several dates, so {counted((~keep).sum(), 'row')} did not count "
        f"again. If their amounts change, give the column of those dates to {flag('time')}.",
        "repeated_listings",
    )
    return table[keep]


def _counted_once(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """One side's reports for each pair and day: the fuller, or else the lender's."""
    borrows = table["borrows"].to_numpy()

    def by_side(keys: list[str], among: np.ndarray | bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Each row's group, and the reports of the lender and of the borrower in each group."""
        group = _groups(table, keys)
        return group, np.array([np.bincount(group, side & among) for side in (~borrows, borrows)])

    group, sizes = by_side([*PAIR, "day"])
    keep = borrows == (sizes[1] > sizes[0])[group]
    n_twice, alone = int(sizes.min(axis=0).sum()), sizes.min(axis=0)[group] == 0
    n_agreed = int(by_side([*PAIR, "day", "amount"])[1].min(axis=0).sum())
    reading.notes.say(
        f"Each bank reports its own loans. Found {counted(n_twice, 'loan')} reported by both "
        f"sides, each counted once, and {counted(int(keep.sum()) - n_twice, 'one-sided report')}."
    )
    if n_twice > n_agreed:
        reading.notes.doubt(
            f"The two banks gave mismatched amounts for {counted(n_twice - n_agreed, 'loan')}. "
            "The lender's figure was kept, unless the borrower reported more loans that day.",
            "mismatched_reports",
        )
    if n_apart := int(by_side([*PAIR, "amount"], alone)[1].min(axis=0).sum()):
        reading.notes.doubt(
            f"For {counted(n_apart, 'loan')}, the other bank reports the same amount on another "
            "day. Both were kept: check that the banks date their loans alike.",
            "mismatched_reports",
        )
    return table[keep]
