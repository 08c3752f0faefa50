"""The memory model on a small market, with a table of all pairs of banks."""

import numpy as np

from interbank.datasets.kernel import inline_kernel, kernel
from interbank.simulators.memory_quotes import Quotes, Rules

GROUP_SIZE = 8


@kernel
def match_dense(
    offsets: np.ndarray,
    observed_side: np.ndarray,
    observed_acceptor: np.ndarray,
    quotes: Quotes,
    rules: Rules,
    rng: np.random.Generator,
    lender: np.ndarray,
    borrower: np.ndarray,
) -> None:
    """Fill in the two banks of each trade. A dropped trade has the quoting bank as both."""
    n_banks = len(rules.w_of_borrower)
    n_groups = (n_banks + GROUP_SIZE - 1) // GROUP_SIZE
    loans = np.zeros((n_banks, n_banks))
    remaining = np.zeros((2, n_groups * GROUP_SIZE))
    appeal = np.zeros((2, n_banks, n_groups * GROUP_SIZE))
    for period in range(len(offsets) - 1):
        if period > rules.window:
            old = period - rules.window - 1
            for k in range(offsets[old], offsets[old + 1]):
                loans[lender[k], borrower[k]] -= quotes.weight[k]
        for i in range(n_banks):
            for j in range(n_banks):
                memory = (1 - rules.reciprocity) * loans[i, j] + rules.reciprocity * loans[j, i]
                w = rules.w_of_period[period] * rules.w_of_borrower[j]
                appeal[0, j, i] = appeal[1, i, j] = w + memory if i != j else 0.0
        for k in range(offsets[period], offsets[period + 1]):
            remaining[observed_side[k], observed_acceptor[k]] += 1
        for k in range(offsets[period], offsets[period + 1]):
            side, quoter, weight = quotes.side[k], quotes.quoter[k], quotes.weight[k]
            acceptor = _choose(remaining, appeal, side, quoter, rng.random())
            remaining[side, acceptor] -= 1
            i, j = (quoter, acceptor) if side else (acceptor, quoter)
            lender[k], borrower[k] = i, j
            if i != j:
                loans[i, j] += weight
                appeal[0, j, i] += (1 - rules.reciprocity) * weight
                appeal[1, i, j] += (1 - rules.reciprocity) * weight
                appeal[0, i, j] += rules.reciprocity * weight
                appeal[1, j, i] += rules.reciprocity * weight


@inline_kernel
def _choose(remaining: np.ndarray, appeal: np.ndarray, side: int, quoter: int, u: float) -> int:
    total = 0.0
    for bank in range(remaining.shape[1]):
        total += remaining[side, bank] * appeal[side, quoter, bank]
    target, total = u * total, 0.0
    for bank in range(remaining.shape[1]):
        total += remaining[side, bank] * appeal[side, quoter, bank]
        if total > target:
            return np.int32(bank)
    return quoter
