"""The chain that keeps each bank's numbers of one-way links out, one-way links in and two-way ties.

Swapping like links into free places, as is usual, leaves many small networks unable to reach
others with the same numbers. So there are three moves, each of which keeps the uniform
distribution: a switch, the reversal of a cycle of three, and an exact redraw of a few banks' ties.
"""

import numpy as np

from ...datasets._utils.kernel import inline_kernel, kernel
from .link_slots import NO_SLOT, ends, exchange, fill_table, pick, slot_of

NONE, OUT, IN, BOTH = range(4)
SEEN_FROM_THE_OTHER = (NONE, IN, OUT, BOTH)

GROUP_SIZES = (5, 6, 5, 6, 5, 7)
MOST_SEARCH_STEPS = 50_000


@kernel
def rewire_ties(
    table: np.ndarray,
    start: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    attempts: int,
    rng: np.random.Generator,
) -> int:
    """Run the chain on slots whose kinds are one-way and two-way. Return the moves made."""
    fill_table(table, lender, borrower)
    n_banks = len(start) // 2
    rounds = max(len(GROUP_SIZES), attempts // (2 * len(lender) + 32))
    moves = 0
    for turn in range(rounds):
        moves += _switch(table, start, lender, borrower, attempts // rounds + 1, rng)
        moves += _reverse_cycles(table, start, lender, borrower, attempts // rounds // 16 + 1, rng)
        group = _pick_group(n_banks, lender, GROUP_SIZES[turn % len(GROUP_SIZES)], rng)
        moves += _redraw_group(table, start, borrower, group, rng)
    return moves


@inline_kernel
def _tie(table: np.ndarray, start: np.ndarray, borrower: np.ndarray, i: int, j: int) -> int:
    lends = slot_of(table, start, borrower, i, j) != NO_SLOT
    borrows = slot_of(table, start, borrower, j, i) != NO_SLOT
    return OUT * lends + IN * borrows


@kernel
def _switch(
    table: np.ndarray,
    start: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    attempts: int,
    rng: np.random.Generator,
) -> int:
    """Where ties a-b and c-d are alike, and so are a-d and c-b, trade one kind for the other."""
    n_links, n_one_way = len(lender), start[len(start) // 2]
    moves = 0
    for _ in range(attempts):
        first = pick(rng, 0, n_links)
        kind, low, high = (OUT, 0, n_one_way) if first < n_one_way else (BOTH, n_one_way, n_links)
        second = pick(rng, low, high)
        a, b = ends(lender, borrower, first)
        c, d = ends(lender, borrower, second)
        if a == d or c == b:
            continue
        across = _tie(table, start, borrower, a, d)
        if across != kind and across == _tie(table, start, borrower, c, b):
            if kind == BOTH or across != NONE:
                exchange(table, start, borrower, b, a, c)
                exchange(table, start, borrower, d, c, a)
            exchange(table, start, borrower, a, b, d)
            exchange(table, start, borrower, c, d, b)
            moves += 1
    return moves


@kernel
def _reverse_cycles(
    table: np.ndarray,
    start: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    attempts: int,
    rng: np.random.Generator,
) -> int:
    """Follow two one-way links, and reverse all three if a third closes the cycle."""
    n_one_way = start[len(start) // 2]
    moves = 0
    for _ in range(attempts if n_one_way else 0):
        first = pick(rng, 0, n_one_way)
        a, b = ends(lender, borrower, first)
        # Staying put half of the time keeps a lone cycle from turning like clockwork.
        if start[b] == start[b + 1] or rng.random() < 0.5:
            continue
        _, c = ends(lender, borrower, pick(rng, start[b], start[b + 1]))
        if _tie(table, start, borrower, c, a) == OUT:
            exchange(table, start, borrower, a, b, c)
            exchange(table, start, borrower, b, c, a)
            exchange(table, start, borrower, c, a, b)
            moves += 1
    return moves


@kernel
def _pick_group(
    n_banks: int, lender: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Distinct banks, big lenders more often. Their chances depend only on what the chain keeps."""
    group = np.empty(min(size, n_banks), np.int64)
    found = 0
    while found < len(group):
        by_size = rng.random() < 0.5
        group[found] = lender[pick(rng, 0, len(lender))] if by_size else pick(rng, 0, n_banks)
        is_new = True
        for earlier in range(found):
            is_new &= group[earlier] != group[found]
        found += is_new
    return group


@kernel
def _redraw_group(
    table: np.ndarray,
    start: np.ndarray,
    borrower: np.ndarray,
    group: np.ndarray,
    rng: np.random.Generator,
) -> int:
    """Replace the ties within a group by any that give its banks the same numbers."""
    size = len(group)
    ties, spare = np.zeros((size, size), np.int64), np.zeros((size, 4), np.int64)
    for i in range(size):
        for j in range(size):
            if i != j:
                ties[i, j] = _tie(table, start, borrower, group[i], group[j])
                spare[i, ties[i, j]] += 1
    chosen = np.zeros((size, size), np.int64)
    if not _choose_arrangement(spare, chosen, rng):
        return 0
    moved = 0
    for i in range(size):
        for j in range(size):
            if ties[i, j] != chosen[i, j]:
                k = j + 1
                while k == i or ties[i, k] != chosen[i, j]:
                    k += 1
                exchange(table, start, borrower, group[i], group[j], group[k])
                ties[i, j], ties[i, k] = ties[i, k], ties[i, j]
                moved = 1
    return moved


@kernel
def _choose_arrangement(spare: np.ndarray, chosen: np.ndarray, rng: np.random.Generator) -> bool:
    """List by backtracking every way to use up the `spare` ties, and keep one at random.

    Whether the search is given up depends on `spare` alone, so giving up biases nothing.
    """
    size = len(spare)
    trial = np.zeros((size, size), np.int64)
    i, j, tie, found = 0, 1, 0, 0
    for _ in range(MOST_SEARCH_STEPS):
        while tie <= BOTH and not (spare[i, tie] and spare[j, SEEN_FROM_THE_OTHER[tie]]):
            tie += 1
        if tie <= BOTH:
            trial[i, j], trial[j, i] = tie, SEEN_FROM_THE_OTHER[tie]
            spare[i, trial[i, j]] -= 1
            spare[j, trial[j, i]] -= 1
            if i < size - 2:
                i, j, tie = (i, j + 1, 0) if j + 1 < size else (i + 1, i + 2, 0)
                continue
            found += 1
            if rng.random() * found < 1:
                for row in range(size):
                    for column in range(size):
                        chosen[row, column] = trial[row, column]
        elif j == 1:
            return True
        else:
            i, j = (i, j - 1) if j - 1 > i else (i - 1, size - 1)
        spare[i, trial[i, j]] += 1
        spare[j, trial[j, i]] += 1
        tie = trial[i, j] + 1
    return False
