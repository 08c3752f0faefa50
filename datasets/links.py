"""Links: the rows of a period summed for each lender and borrower."""

from typing import NamedTuple

import numpy as np

from interbank.datasets.kernel import kernel


class Links(NamedTuple):
    """Every period's links, sorted by period, lender and borrower.

    Period t is the slice `offsets[t]:offsets[t + 1]`. Where the data has no amounts, `amount`
    repeats `count`.
    """

    offsets: np.ndarray
    lender: np.ndarray
    borrower: np.ndarray
    count: np.ndarray  # type: ignore[assignment]
    amount: np.ndarray

    @property
    def period(self) -> np.ndarray:
        """The period code of each link."""
        return period_codes(self.offsets)


class Snapshot(NamedTuple):
    """One period's links, sorted by lender and borrower."""

    n_banks: int
    lender: np.ndarray
    borrower: np.ndarray
    count: np.ndarray  # type: ignore[assignment]
    amount: np.ndarray


def period_codes(offsets: np.ndarray) -> np.ndarray:
    """The period code of each row, given where each period starts."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def sum_rows(
    n_banks: int,
    offsets: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    count: np.ndarray | None,
    amount: np.ndarray | None,
) -> Links:
    """Sum rows into links, in time and memory that follow the rows."""
    rows_per_period = np.diff(offsets)
    room = int(np.minimum(rows_per_period, n_banks * n_banks).sum())
    out = Links(
        np.zeros(len(offsets), np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.int64),
        np.empty(room, np.float64),
    )
    # An empty array stands for a missing column, so that each kernel is compiled once.
    count = read_only(np.empty(0, np.int64)) if count is None else count
    amount = read_only(np.empty(0, np.float64)) if amount is None else amount
    table_is_small = n_banks * n_banks * len(rows_per_period) <= 4 * len(lender)
    summing = _sum_in_table if table_is_small else _sum_by_sorting
    n_links = summing(n_banks, offsets, lender, borrower, count, amount, *out)
    return Links(read_only(out.offsets), *(read_only(column[:n_links]) for column in out[1:]))


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view


@kernel
def _sum_in_table(
    n_banks: int,
    offsets: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    count: np.ndarray,
    amount: np.ndarray,
    link_offsets: np.ndarray,
    link_lender: np.ndarray,
    link_borrower: np.ndarray,
    link_count: np.ndarray,
    link_amount: np.ndarray,
) -> int:
    counts = np.zeros((n_banks, n_banks), np.int64)
    amounts = np.zeros((n_banks, n_banks), np.float64)
    link = 0
    for period in range(len(offsets) - 1):
        for row in range(offsets[period], offsets[period + 1]):
            counts[lender[row], borrower[row]] += count[row] if len(count) else 1
            if len(amount):
                amounts[lender[row], borrower[row]] += amount[row]
        for i in range(n_banks):
            for j in range(n_banks):
                if counts[i, j]:
                    link_lender[link], link_borrower[link] = i, j
                    link_count[link] = counts[i, j]
                    link_amount[link] = amounts[i, j] if len(amount) else counts[i, j]
                    counts[i, j], amounts[i, j] = 0, 0.0
                    link += 1
        link_offsets[period + 1] = link
    return link


@kernel
def _sum_by_sorting(
    n_banks: int,
    offsets: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    count: np.ndarray,
    amount: np.ndarray,
    link_offsets: np.ndarray,
    link_lender: np.ndarray,
    link_borrower: np.ndarray,
    link_count: np.ndarray,
    link_amount: np.ndarray,
) -> int:
    link = 0
    for period in range(len(offsets) - 1):
        rows = np.arange(offsets[period], offsets[period + 1])
        rows = _stable_sort(_stable_sort(rows, borrower, n_banks), lender, n_banks)
        previous = -1
        for row in rows:
            pair = np.int64(lender[row]) * n_banks + borrower[row]
            if pair != previous:
                link_lender[link], link_borrower[link] = lender[row], borrower[row]
                link_count[link], link_amount[link] = 0, 0.0
                link += 1
                previous = pair
            trades = count[row] if len(count) else 1
            link_count[link - 1] += trades
            link_amount[link - 1] += amount[row] if len(amount) else trades
        link_offsets[period + 1] = link
    return link


@kernel
def _stable_sort(rows: np.ndarray, bank: np.ndarray, n_banks: int) -> np.ndarray:
    place = np.zeros(n_banks + 1, np.int64)
    for row in rows:
        place[bank[row] + 1] += 1
    for code in range(n_banks):
        place[code + 1] += place[code]
    ordered = np.empty_like(rows)
    for row in rows:
        ordered[place[bank[row]]] = row
        place[bank[row]] += 1
    return ordered
