"""Hypergeometric tails in logarithms, and the search for the pairs whose tails are small.

Of n trades a bank lent in a, another borrowed in b, and x were between the two.
"""

import math

import numpy as np

from ...datasets._utils.kernel import kernel

TABLED = 256
REMAINDERS = np.array([0.0] + [math.lgamma(k + 1) - k * math.log(k) + k for k in range(1, TABLED)])


@kernel
def _remainder(k: float) -> float:
    """ln k! less its leading terms, k ln k - k."""
    if k < TABLED:
        return REMAINDERS[int(k)]
    return 0.5 * math.log(2 * math.pi * k) + (1 / 12 - 1 / (360 * k * k)) / k


@kernel
def _cell(count: float, excess: float, expected: float) -> float:
    return _remainder(count) + count * math.log1p(excess / expected) if count > 0 else 0.0


@kernel
def _log_mass(x: float, a: float, b: float, n: float) -> float:
    # The leading terms of the nine factorials cancel on paper. Left to cancel in floating point,
    # they would cost a digit for each digit of n.
    excess = (x * n - a * b) / n
    margins = _remainder(a) + _remainder(n - a) + _remainder(b) + _remainder(n - b) - _remainder(n)
    return (
        margins
        - _cell(x, excess, a * b / n)
        - _cell(a - x, -excess, a * (n - b) / n)
        - _cell(b - x, -excess, (n - a) * b / n)
        - _cell(n - a - b + x, excess, (n - a) * (n - b) / n)
    )


@kernel
def log_smaller_tail(x: float, a: float, b: float, n: float) -> float:
    """ln P(X >= x) where x is above its expectation, and ln P(X <= x) otherwise."""
    if x * n <= a * b:
        # The lower tail is the upper tail of the lender's trades with everyone else.
        x, b = a - x, n - b
    log_mass = _log_mass(x, a, b, n)
    term = total = 1.0
    while term > 1e-17 * total:
        term *= (a - x) * (b - x) / ((x + 1) * (n - a - b + x + 1))
        total += term
        x += 1
    log_tail = log_mass + math.log(total)
    return log_tail if log_tail < 0 else 0.0


@kernel
def _surely_above(log_level: float, x: float, a: float, b: float, n: float) -> bool:
    """Whether a cheap bound puts P(X = x), and so both tails, above the level.

    The cells' logarithms sum to at most Pearson's chi-square. The margins' remainders outweigh
    those of three cells, and that of n but for ln(2) / 2 where b is at most half of n.
    """
    if 2 * b > n:
        return False
    room = -log_level - (REMAINDERS[np.uint8(x)] if x < TABLED else _remainder(x)) - 0.35
    square, spread = n * (x * n - a * b) ** 2, a * (n - a) * b * (n - b)
    if square < room * spread:
        return True
    # Most of the bound's slack is in the pair's own cell, which one logarithm gives exactly.
    expected = a * b / n
    exact = (x * math.log(x / expected) if x > 0 else 0.0) - (x - expected)
    return square / spread - (x - expected) ** 2 / expected + exact < room


@kernel
def find_traded(
    source: np.ndarray,
    target: np.ndarray,
    count: np.ndarray,
    lent: np.ndarray,
    borrowed: np.ndarray,
    trades: np.ndarray,
    log_level: np.ndarray,
    found: np.ndarray,
    log_p: np.ndarray,
) -> int:
    """List in `found` the links with a tail at or below the level, and return their number.

    `lent`, `borrowed`, and the period's `trades` and `log_level`, are given for each node.
    """
    n_found = 0
    for link in range(len(source)):
        i, x = np.uint64(source[link]), count[link]
        a, b, n = lent[i], borrowed[np.uint64(target[link])], trades[i]
        if a * b > 0 and not _surely_above(log_level[i], x, a, b, n) and x > 0:
            tail = log_smaller_tail(x, a, b, n)
            if tail <= log_level[i]:
                found[n_found], log_p[n_found] = link, tail
                n_found += 1
    return n_found


@kernel
def find_untraded(
    offsets: np.ndarray,
    first_link: np.ndarray,
    target: np.ndarray,
    count: np.ndarray,
    lent: np.ndarray,
    borrowed: np.ndarray,
    trades: np.ndarray,
    log_level: np.ndarray,
    by_borrowing: np.ndarray,
    last_lender: np.ndarray,
    found: np.ndarray,
    log_p: np.ndarray,
) -> int:
    """Count the pairs that never traded and have P(X = 0) at or below the level.

    As many as fit are listed in `found`. P(X = 0) rises as the borrower gets smaller, so each
    lender stops at the first borrower that fails.
    """
    n_found = 0
    for period in range(len(offsets) - 1):
        for i in range(offsets[period], offsets[period + 1]):
            a, n = lent[i], trades[i]
            if a == 0 or _surely_above(
                log_level[i], 0.0, a, borrowed[by_borrowing[offsets[period]]], n
            ):
                continue
            last_lender[i] = i
            for link in range(first_link[i], first_link[i + 1]):
                if count[link] > 0:
                    last_lender[target[link]] = i
            for rank in range(offsets[period], offsets[period + 1]):
                j = by_borrowing[rank]
                if last_lender[j] == i:
                    continue
                tail = _log_mass(0.0, a, borrowed[j], n)
                if tail > log_level[i]:
                    break
                if n_found < len(log_p):
                    found[0, n_found], found[1, n_found], log_p[n_found] = i, j, tail
                n_found += 1
    return n_found
