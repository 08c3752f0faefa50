"""The memory model on a wide market, in time and space that follow the links.

A candidate's weight R (w + M) has two parts. The common part R w is drawn from a tree of sums.
The remembered part R M is non-zero only for the quoting bank's partners, and even they are seldom
read: within a period R only falls, so an earlier total bounds the present one. A draw that lands
under that bound reads the partners and tightens it, and is repeated if it lands above the truth.
"""

from typing import Any, NamedTuple

import numpy as np

from ....datasets._utils.kernel import inline_kernel, kernel
from .quotes import MemoryParameters, Quotes, exact_step, weight_of

REJECTED = -1
MERGE_DUE = -1
Code: Any = np.int64  # banks and sides are all passed as this, so that each kernel compiles once

# One list for each side and quoting bank. Entries are appended, and merged by partner now and then.
LIST = np.dtype(
    [
        ("start", np.int64),
        ("size", np.int32),
        ("room", np.int32),
        ("merged", np.int32),  # the size after the last merge, or MERGE_DUE
        ("period", np.int32),  # the period for which the bound holds
        ("memory", np.float64),  # the sum of M
        ("bound", np.float64),  # at least the sum of R M
    ]
)


ENTRY = np.dtype([("partner", np.int32), ("memory", np.float64)])


class Memory(NamedTuple):
    """`lists[side, quoter]` places a bank's entries. `slot` is scratch space for merging them."""

    lists: np.ndarray
    entries: np.ndarray
    slot: np.ndarray


def match_sparse(
    quotes: Quotes,
    rules: MemoryParameters,
    rng: np.random.Generator,
    lender: np.ndarray,
    borrower: np.ndarray,
) -> None:
    """Fill in the two banks of each trade. A dropped trade has the quoting bank as both."""
    _match(quotes, rules, rng, lender, borrower, _no_memory(quotes, rules), exact_step(len(lender)))


def _no_memory(quotes: Quotes, rules: MemoryParameters) -> Memory:
    n_banks = len(rules.w_of_borrower)

    def tally(side: np.ndarray, bank: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(bank[side == code], minlength=n_banks) for code in (0, 1)])

    quoted = tally(quotes.side, quotes.quoter)
    loans = quoted + tally(quotes.observed_side, quotes.observed_acceptor)[::-1]
    if rules.reciprocity:
        loans = loans + loans[::-1]
    # Twice the possible partners, so that a merge always frees half of a full list.
    room = np.where(quoted, 2 * np.minimum(loans, n_banks), 0)
    lists = np.zeros((2, n_banks), LIST)
    lists["room"], lists["period"] = room, -1
    lists["start"] = np.cumsum(room).reshape(room.shape) - room
    return Memory(lists, np.empty(room.sum(), ENTRY), np.full(n_banks, -1))


@kernel
def _match(
    quotes: Quotes,
    rules: MemoryParameters,
    rng: np.random.Generator,
    lender: np.ndarray,
    borrower: np.ndarray,
    memory: Memory,
    step: float,
) -> None:
    offsets, sides, quoters, weights, _, _ = quotes
    w_of_period, w_of_borrower, window, reciprocity = rules
    remaining = np.zeros((2, len(w_of_borrower)))
    tree = np.zeros((2, 2 * len(w_of_borrower)))
    for period in range(len(offsets) - 1):
        if period > window:
            for k in range(offsets[period - window - 1], offsets[period - window]):
                i, j, weight = Code(lender[k]), Code(borrower[k]), weight_of(weights, k)
                _remember(memory, remaining, i, j, -weight, reciprocity, step)
        most_active = _open_period(quotes, period, w_of_borrower, remaining, tree)
        for k in range(offsets[period], offsets[period + 1]):
            side, quoter = Code(sides[k]), Code(quoters[k])
            own = memory.lists[side, quoter]
            if own["period"] != period:
                own["period"], own["bound"] = period, own["memory"] * most_active
            w = w_of_period[period] * (1.0 if side else w_of_borrower[quoter])
            acceptor = _choose(memory, remaining, tree, side, quoter, w, rng)
            remaining[side, acceptor] -= 1
            _update_leaf(tree, side, acceptor, remaining, w_of_borrower)
            i, j = (quoter, acceptor) if side else (acceptor, quoter)
            lender[k], borrower[k] = i, j
            _remember(memory, remaining, i, j, weight_of(weights, k), reciprocity, step)


@kernel
def _open_period(
    quotes: Quotes, period: int, w_of_borrower: np.ndarray, remaining: np.ndarray, tree: np.ndarray
) -> float:
    """Count the quotes that each bank is to accept, and return the largest count."""
    offsets, _, _, _, sides, acceptors = quotes
    most_active = 0.0
    for k in range(offsets[period], offsets[period + 1]):
        remaining[sides[k], acceptors[k]] += 1
        most_active = max(most_active, remaining[sides[k], acceptors[k]])
    for k in range(offsets[period], offsets[period + 1]):
        side, bank = Code(sides[k]), Code(acceptors[k])
        if tree[side, len(w_of_borrower) + bank] == 0:
            _update_leaf(tree, side, bank, remaining, w_of_borrower)
    return most_active


@inline_kernel
def _choose(
    memory: Memory,
    remaining: np.ndarray,
    tree: np.ndarray,
    side: int,
    quoter: int,
    w: float,
    rng: np.random.Generator,
) -> int:
    """A bank drawn by R (w + M), or the quoting bank if no other is left."""
    chosen, own_leaf = REJECTED, 0.0
    while chosen == REJECTED:
        common = w * tree[side, 1]
        total = common + memory.lists[side, quoter]["bound"]
        target = rng.random() * total
        if total == 0:
            chosen = quoter
        elif target >= common:
            chosen = _draw_partner(memory, remaining, side, quoter, target - common)
        else:
            chosen = _draw_leaf(tree, side, target / w)
            if chosen == quoter:
                chosen, own_leaf = REJECTED, tree[side, remaining.shape[1] + quoter]
                _set_leaf(tree, side, quoter, 0.0)
    if own_leaf:
        _set_leaf(tree, side, quoter, own_leaf)
    return chosen


@kernel
def _draw_leaf(tree: np.ndarray, side: int, target: float) -> int:
    n_banks, node = tree.shape[1] // 2, 1
    while node < n_banks:
        left = tree[side, np.uint64(2 * node)]
        # Rounding must not lead into an empty branch.
        to_right = (target >= left) & (tree[side, np.uint64(2 * node + 1)] > 0)
        target -= left * to_right
        node = 2 * node + to_right
    return node - n_banks


@kernel
def _set_leaf(tree: np.ndarray, side: int, bank: int, value: float) -> None:
    """Node k is the sum of nodes 2k and 2k + 1, and the second half of the nodes are the banks."""
    node = tree.shape[1] // 2 + bank
    while node:
        tree[side, np.uint64(node)] = value
        value += tree[side, np.uint64(node ^ 1)]
        node >>= 1


@inline_kernel
def _update_leaf(
    tree: np.ndarray, side: int, bank: int, remaining: np.ndarray, w_of_borrower: np.ndarray
) -> None:
    _set_leaf(tree, side, bank, remaining[side, bank] * (w_of_borrower[bank] if side else 1.0))


@kernel
def _draw_partner(
    memory: Memory, remaining: np.ndarray, side: int, quoter: int, target: float
) -> int:
    """The partner at which the running sum of R M passes `target`, if it does."""
    own, entries = memory.lists[side, quoter], memory.entries
    if own["size"] > 1.25 * own["merged"]:
        _merge(memory, side, quoter)
    chosen, total = REJECTED, 0.0
    for place in range(own["start"], own["start"] + own["size"]):
        entry = entries[np.uint64(place)]
        if total <= target:
            chosen = entry["partner"]
        total += remaining[side, np.uint32(entry["partner"])] * entry["memory"]
    own["bound"] = total
    return chosen if total > target else REJECTED


@kernel
def _remember(
    memory: Memory,
    remaining: np.ndarray,
    lender: int,
    borrower: int,
    weight: float,
    reciprocity: float,
    step: float,
) -> None:
    """Add a loan to the lists of both banks. A negative weight forgets it."""
    if lender == borrower:
        return
    backward = np.rint(reciprocity * weight / step) * step
    for i, j, change in ((lender, borrower, weight - backward), (borrower, lender, backward)):
        for side, quoter, partner in ((0, j, i), (1, i, j)):
            own = memory.lists[side, quoter]
            if change == 0 or own["room"] == 0:
                continue
            if own["size"] == own["room"]:
                _merge(memory, side, quoter)
            entry = memory.entries[own["start"] + own["size"]]
            entry["partner"], entry["memory"] = partner, change
            own["size"] += 1
            own["memory"] += change
            own["bound"] += remaining[side, partner] * change
            if change < 0:
                own["merged"] = MERGE_DUE


@kernel
def _merge(memory: Memory, side: int, quoter: int) -> None:
    """Leave one entry for each partner that is still remembered."""
    own, entries, slot = memory.lists[side, quoter], memory.entries, memory.slot
    start = stop = kept = own["start"]
    for place in range(start, start + own["size"]):
        partner = entries[place]["partner"]
        if slot[partner] < 0:
            slot[partner], entries[stop] = stop, entries[place]
            stop += 1
        else:
            entries[slot[partner]]["memory"] += entries[place]["memory"]
    for place in range(start, stop):
        slot[entries[place]["partner"]] = -1
        if entries[place]["memory"] > 0:
            entries[kept] = entries[place]
            kept += 1
    own["size"] = own["merged"] = kept - start
