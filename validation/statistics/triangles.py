"""Counting the seven kinds of directed triangle, and each bank's kinds of neighbour.

Both functions take a period's links in any order and fill `neighbours` (a row for each bank, a
column for each of OUT, IN and BOTH, less one) and `triangles` (in the order of `TRIANGLES`).
"""

from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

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

# A list is tallied in one word, with a field for each kind of triangle and no branch to mispredict.
FIELD = 9
FULL = (1 << FIELD) - 1
TALLY_OF_TIES = np.pad(1 << FIELD * TRIANGLE_OF_TIES, (1, 0)).reshape(4, 16)
AHEAD, LINES = 12, 6  # how many lists ahead they are fetched, and the cache lines of each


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


def count_with_lists(
    lender: np.ndarray, borrower: np.ndarray, neighbours: np.ndarray, triangles: np.ndarray
) -> None:
    """For large sparse networks: walk neighbour lists, in memory that follows the links.

    Banks are ranked by degree and a pair is listed under the lower, so hubs have short lists and
    the work is at most links ** 1.5 (Chiba and Nishizeki 1985).
    """
    n_banks = len(neighbours)
    degree = np.bincount(lender, minlength=n_banks) + np.bincount(borrower, minlength=n_banks)
    rank = np.argsort(np.argsort(degree, kind="stable"))
    pairs = np.empty(len(lender), np.int64)
    _pack_pairs(lender, borrower, rank, pairs)
    pairs.sort()
    start, entries = np.zeros(n_banks + 1, np.int64), np.empty(len(pairs), np.uint32)
    by_rank = np.zeros_like(neighbours)
    n_pairs = _list_pairs(pairs, start, entries, by_rank)
    neighbours[:] = by_rank[rank]
    visits = pairs[:n_pairs]
    visits.sort()
    start = start.cumsum()
    stop = np.repeat(start[1:].astype(np.uint32), np.diff(start))
    _close_triangles(visits, start, stop, entries, np.zeros(4 * n_banks, np.uint8), triangles)


@kernel
def _pack_pairs(
    lender: np.ndarray, borrower: np.ndarray, rank: np.ndarray, pairs: np.ndarray
) -> None:
    """Each link as one number: the lower rank, the higher, and the tie of the lower to it."""
    for link in range(len(lender)):
        i, j = rank[lender[link]], rank[borrower[link]]
        pairs[link] = min(i, j) << 32 | max(i, j) << 2 | (OUT + (i > j))


@kernel
def _list_pairs(
    pairs: np.ndarray, lengths: np.ndarray, entries: np.ndarray, neighbours: np.ndarray
) -> int:
    """Merge the two links of a two-way pair into one entry, and return the number of entries.

    Each entry's place in `pairs` then holds its higher bank and its position, to be sorted again.
    """
    n_entries = 0
    for link in range(len(pairs)):
        pair = pairs[link]
        if link + 1 < len(pairs) and pairs[link + 1] >> 2 == pair >> 2:
            pairs[link + 1] |= pair
            continue
        low, high, tie = pair >> 32, (pair & 0xFFFFFFFF) >> 2, pair & BOTH
        neighbours[low, tie - 1] += 1
        neighbours[high, BOTH - 1 if tie == BOTH else IN - tie] += 1
        lengths[low + 1] += 1
        entries[n_entries], pairs[n_entries] = pair & 0xFFFFFFFF, high << 32 | n_entries
        n_entries += 1
    return n_entries


@kernel
def _close_triangles(
    visits: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    entries: np.ndarray,
    ties: np.ndarray,
    triangles: np.ndarray,
) -> None:
    """For each pair i < j, look among i's neighbours above j for those of j.

    `ties` is indexed by an entry (i, k). It gives both of k's ties, or 0 if k has none with j.
    """
    visit = 0
    for j in range(len(start) - 1):
        for jk in entries[start[j] : start[j + 1]]:
            for tie in (OUT, IN, BOTH):
                ties[jk >> 2 << 2 | tie] = tie << 2 | jk & BOTH
        while visit < len(visits) and visits[visit] >> 32 == j:
            # The lists lie all over memory, so each is asked for well before its turn.
            coming = visits[min(visit + AHEAD, len(visits) - 1)] & 0xFFFFFFFF
            _prefetch(stop, coming)
            for line in range(LINES):
                _prefetch(entries, coming + 16 * line)
            ij = visits[visit] & 0xFFFFFFFF
            for first in range(ij + 1, stop[ij], FULL):
                last = min(first + FULL, stop[ij])
                tally = _tally(entries, np.uint64(first), np.uint64(last), ties, entries[ij] & BOTH)
                for kind in range(len(TRIANGLES)):
                    triangles[kind] += tally >> FIELD * kind & FULL
            visit += 1
        for jk in entries[start[j] : start[j + 1]]:
            for tie in (OUT, IN, BOTH):
                ties[jk >> 2 << 2 | tie] = 0


@inline_kernel
def _tally(
    entries: np.ndarray, first: np.uint64, last: np.uint64, ties: np.ndarray, tie: int
) -> int:
    """The triangles that a run of entries closes, four at a time as far as they go."""
    tally, row = 0, np.uint64(tie)
    while first + np.uint64(4) <= last:
        for k in range(4):
            tally += TALLY_OF_TIES[row, ties[entries[first + np.uint64(k)]]]
        first += np.uint64(4)
    for ik in range(first, last):
        tally += TALLY_OF_TIES[row, ties[entries[ik]]]
    return tally


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """A hint that `array[index]` will soon be read. It is harmless beyond the array's end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        flags = [ir.IntType(32)(flag) for flag in (0, 3, 1)]  # to read, to keep close, and data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(flag.type for flag in flags)])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *flags])

    return types.void(array, index), generate
