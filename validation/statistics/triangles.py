"""Counting the seven kinds of directed triangle, and each bank's kinds of neighbour.

Both kernels take a period's links in any order and fill `neighbours` (a row for each bank, a
column for each of OUT, IN and BOTH, less one) and `triangles` (in the order of `TRIANGLES`).
"""

import numpy as np

from ...datasets._utils.kernel import inline_kernel, kernel

OUT, IN, BOTH = 1, 2, 3
"""How a bank is tied to another: it only lends, it only borrows, or it does both."""

TRIANGLES = ("030T", "030C", "120D", "120U", "120C", "210", "300")
_030T, _030C, _120D, _120U, _120C, _210, _300 = range(7)

# The triangle of banks i, j and k, indexed by the ties (i, j), (i, k) and (j, k), each less one.
TRIANGLE_OF_TIES = np.array(
    [
        [[_030T, _030T, _120D], [_030C, _030T, _120C], [_120C, _120U, _210]],
        [[_030T, _030C, _120C], [_030T, _030T, _120U], [_120D, _120C, _210]],
        [[_120U, _120C, _210], [_120C, _120D, _210], [_210, _210, _300]],
    ]
)


@kernel
def count_with_bit_sets(
    lender: np.ndarray, borrower: np.ndarray, neighbours: np.ndarray, triangles: np.ndarray
) -> None:
    """For small or dense networks: intersect rows of bits, 64 banks at a time."""
    n_banks = len(neighbours)
    words = (n_banks + 63) >> 6
    out = np.zeros((n_banks, words), np.uint64)
    into = np.zeros((n_banks, words), np.uint64)
    both = np.zeros((n_banks, words), np.uint64)
    for link in range(len(lender)):
        i, j = np.uint64(lender[link]), np.uint64(borrower[link])
        out[i, _word(j)] |= _bit(j)
        into[j, _word(i)] |= _bit(i)
    for bank in range(n_banks):
        for w in range(words):
            both[bank, w] = out[bank, w] & into[bank, w]
            out[bank, w] ^= both[bank, w]
            into[bank, w] ^= both[bank, w]
            neighbours[bank, OUT - 1] += count_ones(out[bank, w])
            neighbours[bank, IN - 1] += count_ones(into[bank, w])
            neighbours[bank, BOTH - 1] += count_ones(both[bank, w])
    n030t = n030c = n120d = n120u = n120c = n210 = n300 = 0
    for link in range(len(lender)):
        i, j = np.uint64(lender[link]), np.uint64(borrower[link])
        if not both[i, _word(j)] & _bit(j):
            for w in range(words):
                n030t += count_ones(out[i, w] & out[j, w])
                n030c += count_ones(into[i, w] & out[j, w])
                n120c += count_ones(both[i, w] & out[j, w])
                n210 += count_ones(both[i, w] & both[j, w])
        else:
            for w in range(words):
                n120d += count_ones(into[i, w] & into[j, w])
                n120u += count_ones(out[i, w] & out[j, w])
                n300 += count_ones(both[i, w] & both[j, w])
    # A triangle is met once for each of its links that can play the part of i -> j.
    triangles[_030T], triangles[_030C] = n030t, n030c // 3
    triangles[_120D], triangles[_120U], triangles[_120C] = n120d // 2, n120u // 2, n120c
    triangles[_210], triangles[_300] = n210, n300 // 6


@inline_kernel
def _word(bank: np.uint64) -> np.uint64:
    return bank >> np.uint64(6)


@inline_kernel
def _bit(bank: np.uint64) -> np.uint64:
    return np.uint64(1) << (bank & np.uint64(63))


@kernel
def count_ones(bits: np.uint64) -> int:
    """The number of bits that are set."""
    # LLVM recognises these steps and emits the processor's population count.
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    bits = (bits & pairs) + ((bits >> np.uint64(2)) & pairs)
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64((bits * np.uint64(0x0101010101010101)) >> np.uint64(56)))


@kernel
def count_with_lists(
    lender: np.ndarray, borrower: np.ndarray, neighbours: np.ndarray, triangles: np.ndarray
) -> None:
    """For large sparse networks: walk neighbour lists, in memory that follows the links.

    A pair is listed under its bank of lower degree, so hubs have short lists and the work is at
    most links ** 1.5 (Chiba and Nishizeki 1985).
    """
    n_banks = len(neighbours)
    start, stop, other, tie = _lists_towards_hubs(n_banks, lender, borrower)
    tie_to_i = np.zeros(n_banks, np.uint8)
    for i in range(n_banks):
        _merge_two_way_pairs(i, start, stop, other, tie, tie_to_i)
    for i in range(n_banks):
        for ij in range(start[i], stop[i]):
            tie_to_i[other[ij]] = tie[ij]
            neighbours[i, tie[ij] - 1] += 1
            neighbours[other[ij], BOTH - 1 if tie[ij] == BOTH else IN - tie[ij]] += 1
        for ij in range(start[i], stop[i]):
            j = other[ij]
            for jk in range(start[j], stop[j]):
                ik = tie_to_i[other[jk]]
                if ik:
                    triangles[TRIANGLE_OF_TIES[tie[ij] - 1, ik - 1, tie[jk] - 1]] += 1
        for ij in range(start[i], stop[i]):
            tie_to_i[other[ij]] = 0


@kernel
def _lists_towards_hubs(
    n_banks: int, lender: np.ndarray, borrower: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    rank = np.zeros(n_banks, np.int64)
    for bank in range(n_banks):
        rank[bank] = bank
    for link in range(len(lender)):
        rank[lender[link]] += n_banks
        rank[borrower[link]] += n_banks
    start, stop = np.zeros(n_banks + 1, np.int64), np.zeros(n_banks, np.int64)
    for link in range(len(lender)):
        i, j = lender[link], borrower[link]
        start[(i if rank[i] < rank[j] else j) + 1] += 1
    for bank in range(n_banks):
        start[bank + 1] += start[bank]
        stop[bank] = start[bank]
    other, tie = np.zeros(len(lender), np.uint32), np.zeros(len(lender), np.uint8)
    for link in range(len(lender)):
        i, j = lender[link], borrower[link]
        low, high, how = (i, j, OUT) if rank[i] < rank[j] else (j, i, IN)
        other[stop[low]], tie[stop[low]] = high, how
        stop[low] += 1
    return start, stop, other, tie


@inline_kernel
def _merge_two_way_pairs(
    i: int,
    start: np.ndarray,
    stop: np.ndarray,
    other: np.ndarray,
    tie: np.ndarray,
    scratch: np.ndarray,
) -> None:
    for entry in range(start[i], stop[i]):
        scratch[other[entry]] |= tie[entry]
    kept = start[i]
    for entry in range(start[i], stop[i]):
        j = other[entry]
        if scratch[j]:
            other[kept], tie[kept], scratch[j] = j, scratch[j], 0
            kept += 1
    stop[i] = kept
