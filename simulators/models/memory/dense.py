"""The memory model on a small market, with a table of all pairs of banks.

Bank b is in lane b % LANES. The lanes' weights are summed side by side, which the processor does
in vector registers; then a lane is drawn, and a bank within it.
"""

import math

import numpy as np

from ....datasets._utils.kernel import inline_kernel, kernel
from .quotes import MemoryParameters, Quotes, weight_of

LANES = 16
DEPTH = 5
BLOCK = LANES * DEPTH  # rows are padded to whole blocks, whose fixed size the compiler exploits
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
    tables = _aligned_zeros(2, width), _aligned_zeros(2, n_banks, width), _aligned_zeros(LANES)
    _match(quotes, rules, rng, lender, borrower, np.zeros((n_banks, n_banks)), *tables)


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
    lanes: np.ndarray,
) -> None:
    offsets, sides, quoters, weights, observed_side, observed_acceptor = quotes
    reciprocity = rules.reciprocity
    for period in range(len(offsets) - 1):
        if period > rules.window:
            old = period - rules.window - 1
            for k in range(offsets[old], offsets[old + 1]):
                loans[lender[k], borrower[k]] -= weight_of(weights, k)
        _fill_appeal(appeal, loans, rules, period)
        for k in range(offsets[period], offsets[period + 1]):
            remaining[observed_side[k], observed_acceptor[k]] += 1
        for k in range(offsets[period], offsets[period + 1]):
            side, quoter, weight = np.uint8(sides[k]), np.uint32(quoters[k]), weight_of(weights, k)
            acceptor = _choose(remaining, appeal, side, quoter, rng.random(), lanes)
            remaining[side, acceptor] -= 1
            i, j = (quoter, acceptor) if side else (acceptor, quoter)
            lender[k], borrower[k] = i, j
            if i != j:
                loans[i, j] += weight
                appeal[0, j, i] += (1 - reciprocity) * weight
                appeal[1, i, j] += (1 - reciprocity) * weight
                if reciprocity:
                    appeal[0, i, j] += reciprocity * weight
                    appeal[1, j, i] += reciprocity * weight


@inline_kernel
def _fill_appeal(
    appeal: np.ndarray, loans: np.ndarray, rules: MemoryParameters, period: int
) -> None:
    """Set `appeal[side, quoter, candidate]` to w + M. A bank has none for itself."""
    w_of_period, w_of_borrower, _, reciprocity = rules
    w = w_of_period[period]
    for i in range(len(loans)):
        for j in range(len(loans)):
            memory = (1 - reciprocity) * loans[i, j] + reciprocity * loans[j, i]
            appeal[0, j, i] = appeal[1, i, j] = w * w_of_borrower[j] + memory if i != j else 0.0


@inline_kernel
def _choose(
    remaining: np.ndarray,
    appeal: np.ndarray,
    side: np.uint8,
    quoter: np.uint32,
    uniform: float,
    lanes: np.ndarray,
) -> np.uint32:
    """A bank drawn by remaining activity times appeal, or the quoting bank if none is left."""
    n_blocks = remaining.shape[1] // BLOCK
    for lane in range(LANES):
        lanes[lane] = 0.0
    for block in range(n_blocks):
        for lane in range(LANES):
            total = lanes[lane]
            for row in range(DEPTH):
                bank = np.uint64(block * BLOCK + row * LANES + lane)
                total += remaining[side, bank] * appeal[side, quoter, bank]
            lanes[lane] = total
    total = 0.0
    for lane in range(LANES):
        lanes[lane], total = total, total + lanes[lane]
    target = uniform * total
    lane = _lane_of(target, lanes)
    # The lane is summed in the same order again, so rounding never picks a bank of no weight.
    below, passed, chosen = lanes[np.uint64(lane)], 0.0, lane
    for block in range(n_blocks):
        for row in range(DEPTH):
            bank = np.uint64(block * BLOCK + row * LANES + lane)
            passed += remaining[side, bank] * appeal[side, quoter, bank]
            chosen += LANES * (below + passed <= target)
    return np.uint32(chosen) if total else quoter


@inline_kernel
def _lane_of(target: float, starts: np.ndarray) -> int:
    """The last lane that starts at or below `target`: by quarters, with no branch to mispredict."""
    lane = 0
    for quarter in range(1, 4):
        lane += 4 * (starts[4 * quarter] <= target)
    first = lane
    for step in range(1, 4):
        lane += starts[np.uint64(first + step)] <= target
    return lane


def _aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    padded = np.zeros(size + 8)
    skip = -padded.ctypes.data % 64 // 8
    return padded[skip : skip + size].reshape(shape)
