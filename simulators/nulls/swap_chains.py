"""Chains that swap the borrowers of two links or of two trades.

Every move is proposed as often as its reverse and a refused one counts as a step, so the chains
settle on the uniform distribution. The link chains return how many moves they made.
"""

import numpy as np

from ...datasets._utils.kernel import kernel
from .link_slots import NO_SLOT, ends, exchange, pick, slot_of

BATCH = 2**20


def swap_links_in_matrix(
    n_banks: int, lender: np.ndarray, borrower: np.ndarray, attempts: int, rng: np.random.Generator
) -> int:
    """Turn a -> b and c -> d into a -> d and c -> b wherever both are free, in a small network."""
    # Random bits made in bulk cost a third of what a kernel pays to ask for them one by one.
    batches = [min(BATCH, attempts - made) for made in range(0, attempts, BATCH)]
    random_bits = rng.bit_generator.random_raw
    return sum(_swap_by_bits(n_banks, lender, borrower, random_bits(size)) for size in batches)


@kernel
def _swap_by_bits(n_banks: int, lender: np.ndarray, borrower: np.ndarray, bits: np.ndarray) -> int:
    n, n_links, half = np.uint64(n_banks), np.uint64(len(lender)), np.uint64(32)
    taken = np.zeros(n_banks * n_banks, np.uint8)
    for bank in range(n_banks):
        taken[bank * n_banks + bank] = 1
    for link in range(len(lender)):
        taken[lender[link] * n_banks + borrower[link]] = 1
    moves = 0
    for attempt in range(len(bits)):
        # Unsigned indices need no check for a sign.
        first = ((bits[attempt] >> half) * n_links) >> half
        second = ((bits[attempt] & np.uint64(0xFFFFFFFF)) * n_links) >> half
        a, b = np.uint64(lender[first]) * n, np.uint64(borrower[first])
        c, d = np.uint64(lender[second]) * n, np.uint64(borrower[second])
        # A processor cannot predict refusals, so there is no branch: a refusal rewrites the old.
        ad, cb = taken[a + d], taken[c + b]
        refused = ad | cb
        taken[a + b] = taken[c + d] = refused
        taken[a + d], taken[c + b] = ad | (refused ^ 1), cb | (refused ^ 1)
        change = (b ^ d) * np.uint64(refused ^ 1)
        borrower[first], borrower[second] = b ^ change, d ^ change
        moves += refused ^ 1
    return moves


@kernel
def swap_links_in_lists(
    table: np.ndarray,
    start: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    attempts: int,
    rng: np.random.Generator,
) -> int:
    """The same chain in memory that follows the links."""
    moves = 0
    for _ in range(attempts):
        first, second = pick(rng, 0, len(lender)), pick(rng, 0, len(lender))
        a, b = ends(lender, borrower, first)
        c, d = ends(lender, borrower, second)
        if a == d or c == b or slot_of(table, start, borrower, a, d) != NO_SLOT:
            continue
        if slot_of(table, start, borrower, c, b) == NO_SLOT:
            exchange(table, start, borrower, a, b, d)
            exchange(table, start, borrower, c, d, b)
            moves += 1
    return moves


@kernel
def swap_trades(
    lender: np.ndarray, borrower: np.ndarray, attempts: int, rng: np.random.Generator
) -> None:
    """Swap the borrowers of two trades, or rotate those of three, unless a self-trade results.

    Swaps alone cannot reverse a cycle of three banks; with rotations every pairing is reached
    (Aoki and Takemura 2005).
    """
    n_trades = len(lender)
    for attempt in range(attempts):
        s, t = attempt % n_trades, pick(rng, 0, n_trades)
        if lender[s] == borrower[t]:
            continue
        if attempt & 3:
            if lender[t] != borrower[s]:
                borrower[s], borrower[t] = borrower[t], borrower[s]
            continue
        u = pick(rng, 0, n_trades)
        if s != t and t != u and u != s and lender[t] != borrower[u] and lender[u] != borrower[s]:
            borrower[s], borrower[t], borrower[u] = borrower[t], borrower[u], borrower[s]
