"""Links: the rows of a period summed for each lender and borrower."""

from typing import NamedTuple

import numpy as np

from ._utils.arrays import period_codes, read_only
from ._utils.kernel import kernel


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


def sum_rows(
    n_banks: int,
    offsets: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    count: np.ndarray | None,
    amount: np.ndarray | None,
) -> Links:
    """Sum rows into links, in time and memory that follow the rows."""
    cells = n_banks * n_banks * (len(offsets) - 1)
    if cells > 4 * len(lender):
        links = _sum_by_sorting(n_banks, offsets, lender, borrower, count, amount)
        return Links(*map(read_only, links))
    room = min(cells, len(lender)) + 1
    link_offsets = np.zeros(len(offsets), np.int64)
    columns = [np.empty(room, dtype) for dtype in (np.int32, np.int32, np.int64, np.float64)]
    # An empty array stands for a missing column, so that the kernel is compiled once.
    count = read_only(np.empty(0, np.int64)) if count is None else count
    amount = read_only(np.empty(0, np.float64)) if amount is None else amount
    n_links = _sum_in_table(
        n_banks, offsets, lender, borrower, count, amount, link_offsets, *columns
    )
    return Links(read_only(link_offsets), *(read_only(column[:n_links]) for column in columns))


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
    link = np.uint64(0)
    for period in range(len(offsets) - 1):
        for row in range(np.uint64(offsets[period]), np.uint64(offsets[period + 1])):
            cell = np.uint32(lender[row]), np.uint32(borrower[row])
            counts[cell] += count[row] if len(count) else 1
            if len(amount):
                amounts[cell] += amount[row]
        for i in range(n_banks):
            for j in range(n_banks):
                # An empty cell is written too and then overwritten, which spares a branch.
                trades, counts[i, j] = counts[i, j], 0
                link_lender[link], link_borrower[link], link_count[link] = i, j, trades
                if len(amount):
                    link_amount[link], amounts[i, j] = amounts[i, j], 0.0
                else:
                    link_amount[link] = trades
                link += np.uint64(trades > 0)
        link_offsets[period + 1] = link
    return int(link)


def _sum_by_sorting(
    n_banks: int,
    offsets: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    count: np.ndarray | None,
    amount: np.ndarray | None,
) -> Links:
    n_rows, bank_bits = len(lender), n_banks.bit_length()
    key = period_codes(offsets)
    for bank in (lender, borrower):
        key <<= bank_bits
        key |= bank
    key_bits, row_bits = 2 * bank_bits + len(offsets).bit_length(), n_rows.bit_length()
    if key_bits + row_bits < 64:
        # Sorting the keys with their row numbers packed in is several times faster than argsort.
        key <<= row_bits
        key |= np.arange(n_rows)
        key.sort()
        order = key & ((1 << row_bits) - 1)
        key >>= row_bits
    else:
        order = np.argsort(key, kind="stable")
        key = key[order]
    is_first = np.ones(n_rows + 1, bool)
    np.not_equal(key[1:], key[:-1], out=is_first[1:-1])
    bounds = np.flatnonzero(is_first)
    starts, mask = bounds[:-1], (1 << bank_bits) - 1
    key = key[starts]
    trades = np.diff(bounds) if count is None else np.add.reduceat(count[order], starts)
    return Links(
        np.searchsorted(bounds, offsets),
        (key >> bank_bits & mask).astype(np.int32),
        (key & mask).astype(np.int32),
        trades,
        trades.astype(np.float64) if amount is None else np.add.reduceat(amount[order], starts),
    )
