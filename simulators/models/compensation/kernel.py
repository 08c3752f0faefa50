"""The rounds in which borrowers and lenders settle their positions at random."""

import numpy as np

from ....datasets._utils.kernel import inline_kernel, kernel

DUST = 1e-12  # a remainder below this share of a position is rounding, not money
# One record a lender, so that a random pick in a wide market misses the cache only once.
OFFER = np.dtype([("lender", np.int64), ("left", np.float64), ("dust", np.float64)])


@kernel
def compensate(
    assets: np.ndarray,
    liabilities: np.ndarray,
    n_rounds: int,
    rng: np.random.Generator,
    lender: np.ndarray,
    borrower: np.ndarray,
    amount: np.ndarray,
) -> np.ndarray:
    """Fill the last three arrays with loans, and return where each period's loans start.

    The positions have a row for each period. Every loan uses up its lender or its borrower, so
    a round needs room for as many loans as there are positive positions.
    """
    n_periods, n_banks = assets.shape
    offsets = np.zeros(n_periods + 1, np.int64)
    offers, borrowers = np.empty(n_banks, OFFER), np.empty(n_banks, np.int32)
    row = 0
    for period in range(n_periods):
        for _ in range(n_rounds):
            n_lenders = _open_offers(assets[period], n_rounds, offers)
            for turn in range(_queue_borrowers(liabilities[period], rng, borrowers)):
                bank = borrowers[turn]
                need = liabilities[period, bank] / n_rounds
                while need > DUST * liabilities[period, bank]:
                    if n_lenders == 0 or (n_lenders == 1 and offers[0].lender == bank):
                        break
                    slot = int(rng.random() * n_lenders)
                    offer = offers[slot]
                    if offer.lender == bank:
                        continue
                    loan = min(need, offer.left)
                    lender[row], borrower[row], amount[row] = offer.lender, bank, loan
                    row += 1
                    need -= loan
                    offer.left -= loan
                    if offer.left <= offer.dust:
                        n_lenders -= 1
                        offers[slot] = offers[n_lenders]
        offsets[period + 1] = row
    return offsets


@inline_kernel
def _open_offers(assets: np.ndarray, n_rounds: int, offers: np.ndarray) -> int:
    """List the banks that lend, each with this round's part of its assets."""
    n_lenders = 0
    for bank in range(len(assets)):
        if assets[bank] > 0:
            offer = offers[n_lenders]
            offer.lender, offer.left, offer.dust = (
                bank,
                assets[bank] / n_rounds,
                DUST * assets[bank],
            )
            n_lenders += 1
    return n_lenders


@inline_kernel
def _queue_borrowers(liabilities: np.ndarray, rng: np.random.Generator, queue: np.ndarray) -> int:
    """List the banks that borrow, in random order."""
    length = 0
    for bank in range(len(liabilities)):
        if liabilities[bank] > 0:
            place = int(rng.random() * (length + 1))
            queue[length] = queue[place]
            queue[place] = bank
            length += 1
    return length
