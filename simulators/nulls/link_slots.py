"""A period's links, held so that a chain can find and redirect them.

Each link has a slot, whose lender never changes. Slots are sorted by kind, lender and borrower,
and row `kind * n_banks + lender` is `start[row]:start[row + 1]`. A small network finds a slot in
a table. A large one, whose `table` is empty, keeps each row sorted and bisects it.
"""

import numpy as np

from ...datasets._utils.kernel import inline_kernel, kernel

NO_SLOT = -1


@kernel
def fill_table(table: np.ndarray, lender: np.ndarray, borrower: np.ndarray) -> None:
    """Enter each link's slot under its lender and borrower."""
    if len(table):
        for slot in range(len(lender)):
            table[lender[slot], borrower[slot]] = slot


@inline_kernel
def ends(lender: np.ndarray, borrower: np.ndarray, slot: int) -> tuple[int, int]:
    """The two banks of a slot, as the one type of integer that the kernels are compiled for."""
    return int(np.int64(lender[slot])), int(np.int64(borrower[slot]))


@inline_kernel
def slot_of(table: np.ndarray, start: np.ndarray, borrower: np.ndarray, i: int, j: int) -> int:
    """The slot of the link from i to j, or NO_SLOT."""
    return table[i, j] if len(table) else _bisect_rows(start, borrower, i, j)


@kernel
def _bisect_rows(start: np.ndarray, borrower: np.ndarray, i: int, j: int) -> int:
    for row in (i, i + len(start) // 2):
        low, high = start[row], start[row + 1]
        while low < high:
            middle = (low + high) >> 1
            if borrower[middle] < j:
                low = middle + 1
            else:
                high = middle
        if low < start[row + 1] and borrower[low] == j:
            return low
    return NO_SLOT


@kernel
def exchange(
    table: np.ndarray, start: np.ndarray, borrower: np.ndarray, i: int, j: int, k: int
) -> None:
    """Make i lend to k as it lent to j, and to j as it lent to k. The two must differ in kind."""
    if len(table):
        to_j, to_k = table[i, j], table[i, k]
        table[i, j], table[i, k] = to_k, to_j
    else:
        to_j, to_k = _bisect_rows(start, borrower, i, j), _bisect_rows(start, borrower, i, k)
    for slot, bank in ((to_j, k), (to_k, j)):
        if slot != NO_SLOT:
            borrower[slot] = bank
            if not len(table):
                _sort_into_row(start, borrower, i, slot)


@inline_kernel
def _sort_into_row(start: np.ndarray, borrower: np.ndarray, i: int, slot: int) -> None:
    row = i if slot < start[i + 1] else i + len(start) // 2
    bank, first, last = borrower[slot], start[row], start[row + 1] - 1
    while slot > first and borrower[slot - 1] > bank:
        borrower[slot] = borrower[slot - 1]
        slot -= 1
    while slot < last and borrower[slot + 1] < bank:
        borrower[slot] = borrower[slot + 1]
        slot += 1
    borrower[slot] = bank


@inline_kernel
def pick(rng: np.random.Generator, low: int, high: int) -> int:
    """A whole number from `low` up to but not including `high`, faster than `rng.integers`."""
    return low + int(rng.random() * (high - low))
