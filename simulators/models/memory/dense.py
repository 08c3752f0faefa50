"""The memory model on a small market, with a table of all pairs of banks.

Bank b is in lane b % LANES. The lanes' weights are summed side by side, which the processor does
in vector registers; then a lane is drawn, and a bank within it. The next quote's lanes are summed
while this one's bank is still being drawn, and are then corrected for that one bank.
"""

import math

import numpy as np

from ....datasets._utils.kernel import inline_kernel, kernel
from .quotes import MemoryParameters, Quotes, weight_of

LANES = 16
DEPTH = 5
BLOCK = LANES * DEPTH  # rows are padded to whole blocks, whose fixed size the compiler exploits
FROM_LANE = np.triu(np.ones((LANES, LANES)))
MOST_BANKS = 640
MOST_PAIRS_PER_TRADE = 100


def dense_is_faster(n_banks: int, n_periods: int, n_trades: int) -> bool:
    """Whether the table stays in the cache, and the trades repay filling it in every period."""
    return n_banks <= MOST_BANKS and n_periods * n_banks**2 <= MOST_PAIRS_PER_TRADE * n_trades


def match_dense(
    quotes: Quotes,
    rules: MemoryParameters,
    rng: np.random.Generator,
    lender: np.ndarray,
    borrower: np.ndarray,
) -> None:
    """Fill in the two banks of each trade. A dropped trade has the quoting bank as both."""
    n_banks = len(rules.w_of_borrower)
    width = math.ceil(n_banks / BLOCK) * BLOCK
    remaining, appeal = _aligned_zeros(2, width), _aligned_zeros(2, n_banks, width)
    tables = np.zeros((n_banks, n_banks)), remaining, appeal, _aligned_zeros(2, 2 * LANES)
    _match(quotes, rules, rng, lender, borrower, *tables)


@kernel
def _match(
    quotes: Quotes,
    rules: MemoryParameters,
    rng: np.random.Generator,
    lender: np.ndarray,
    borrower: np.ndarray,
    loans: np.ndarray,
    remaining: np.ndarray,
    appeal: np.ndarray,
    starts: np.ndarray,
) -> None:
    offsets, sides, quoters, weights, observed_side, observed_acceptor = quotes
    w_of_period, w_of_borrower, window, reciprocity = rules
    counted = 0  # `loans` is brought up to date only when the appeal must be made anew
    for period in range(len(offsets) - 1):
        first, stop = offsets[period], offsets[period + 1]
        if period == 0 or period > window or w_of_period[period] != w_of_period[period - 1]:
            for old in range(counted, first):
                loans[lender[old], borrower[old]] += weight_of(weights, old)
            if period > window:
                for old in range(offsets[period - window - 1], offsets[period - window]):
                    loans[lender[old], borrower[old]] -= weight_of(weights, old)
            _fill_appeal(appeal, loans, w_of_period[period], w_of_borrower, reciprocity)
            counted = first
        for trade in range(first, stop):
            remaining[observed_side[trade], observed_acceptor[trade]] += 1
        outdated = True
        for trade in range(first, stop):
            k, after = np.uint64(trade), np.uint64(min(trade + 1, stop - 1))
            side, quoter = np.uint8(sides[k]), np.uint32(quoters[k])
            next_side, next_quoter = np.uint8(sides[after]), np.uint32(quoters[after])
            now, then = np.uint8(trade & 1), np.uint8(~trade & 1)
            if outdated:
                _sum_lanes(remaining, appeal, side, quoter, starts, now)
            acceptor = _choose(remaining, appeal, side, quoter, starts, now, rng.random())
            _sum_lanes(remaining, appeal, next_side, next_quoter, starts, then)
            gone = appeal[next_side, next_quoter, acceptor] * (next_side == side)
            for lane in range(LANES):
                starts[then, lane + 1] -= gone * FROM_LANE[acceptor % np.uint32(LANES), lane]
            # Subtracting the whole of a bank's weight would lose the small weights beside it.
            used_up = remaining[side, acceptor] == 1
            outdated = used_up | (next_quoter == quoter) | (next_quoter == acceptor)
            remaining[side, acceptor] -= 1
            swap = (quoter ^ acceptor) * side  # the sides come at random, so a branch would cost
            lender[k], borrower[k] = acceptor ^ swap, quoter ^ swap
            if acceptor != quoter:
                weight, other = weight_of(weights, trade), np.uint8(side ^ 1)
                appeal[side, quoter, acceptor] += (1 - reciprocity) * weight
                appeal[other, acceptor, quoter] += (1 - reciprocity) * weight
                if reciprocity:
                    appeal[side, acceptor, quoter] += reciprocity * weight
                    appeal[other, quoter, acceptor] += reciprocity * weight


@kernel
def _fill_appeal(
    appeal: np.ndarray, loans: np.ndarray, w: float, w_of_borrower: np.ndarray, reciprocity: float
) -> None:
    """Set `appeal[side, quoter, candidate]` to w + M. A bank has none for itself."""
    for i in range(len(loans)):
        for j in range(len(loans)):
            memory = (1 - reciprocity) * loans[i, j] + reciprocity * loans[j, i]
            appeal[0, j, i] = appeal[1, i, j] = w * w_of_borrower[j] + memory if i != j else 0.0


@inline_kernel
def _sum_lanes(
    remaining: np.ndarray,
    appeal: np.ndarray,
    side: np.uint8,
    quoter: np.uint32,
    starts: np.ndarray,
    slot: np.uint8,
) -> None:
    """Set `starts[slot, lane]` to the weight of all earlier lanes, and the next to the total."""
    for lane in range(LANES):
        starts[slot, LANES + lane] = 0.0
    for block in range(remaining.shape[1] // BLOCK):
        for lane in range(LANES):
            total = starts[slot, LANES + lane]
            for row in range(DEPTH):
                bank = np.uint64(block * BLOCK + row * LANES + lane)
                total += remaining[side, bank] * appeal[side, quoter, bank]
            starts[slot, LANES + lane] = total
    total = 0.0
    for lane in range(LANES):
        total += starts[slot, LANES + lane]
        starts[slot, lane + 1] = total


@inline_kernel
def _choose(
    remaining: np.ndarray,
    appeal: np.ndarray,
    side: np.uint8,
    quoter: np.uint32,
    starts: np.ndarray,
    slot: np.uint8,
    uniform: float,
) -> np.uint32:
    """A bank drawn by remaining activity times appeal, or the quoting bank if none is left."""
    target, width = uniform * starts[slot, LANES], remaining.shape[1]
    # The last lane that starts at or below the target: by quarters, with no branch to mispredict.
    quarter = 0
    for step in range(1, 4):
        quarter += starts[slot, 4 * step] <= target
    lane = 4 * quarter
    for step in range(1, 4):
        lane += starts[slot, np.uint64(4 * quarter + step)] <= target
    target -= starts[slot, np.uint64(lane)]
    passed, rows = 0.0, 0
    for block in range(width // BLOCK):
        for row in range(DEPTH):
            bank = np.uint64(block * BLOCK + row * LANES + lane)
            passed += remaining[side, bank] * appeal[side, quoter, bank]
            rows += passed <= target
    chosen = np.uint32(lane + LANES * rows)
    if passed <= target:  # no bank is left, or rounding overshot the lane once in 1e15 trades
        chosen = quoter
        for other in range(width):
            if remaining[side, other] * appeal[side, quoter, other] > 0:
                chosen = np.uint32(other)
    return chosen


def _aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    padded = np.zeros(size + 8)
    skip = -padded.ctypes.data % 64 // 8
    return padded[skip : skip + size].reshape(shape)
