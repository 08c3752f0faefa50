"""What the dense and the sparse kernel of the memory model share."""

from typing import NamedTuple

import numpy as np

from interbank.datasets.errors import InputError
from interbank.datasets.kernel import kernel


class Quotes(NamedTuple):
    """The quotes of every period, in the order in which they are taken.

    `weight` is what each trade adds to the memory.
    """

    side: np.ndarray
    quoter: np.ndarray
    weight: np.ndarray


class Rules(NamedTuple):
    """The parameters. A borrower's w in a period is `w_of_period * w_of_borrower`."""

    w_of_period: np.ndarray
    w_of_borrower: np.ndarray
    window: int
    reciprocity: float


def memory_weights(memory_of: str, amount: np.ndarray | None, n_trades: int) -> np.ndarray:
    """What each trade adds to the memory: one, or its amount in units of the mean trade."""
    if memory_of == "trades" or n_trades == 0:
        return np.ones(n_trades)
    if amount is None:
        raise InputError(
            "memory_of='volume' needs amounts, and the data has none. "
            "Name their column with amount= (--amount), or use memory_of='trades'."
        )
    # On this grid every sum is exact, so that forgetting a trade leaves no residue.
    step = 2.0 ** (n_trades.bit_length() - 51)
    return np.round(amount / amount.mean() / step) * step


@kernel
def shuffle_within_periods(offsets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random order of the rows in which each stays in its period."""
    order = np.empty(offsets[-1], np.int64)
    for period in range(len(offsets) - 1):
        start = offsets[period]
        for row in range(start, offsets[period + 1]):
            other = start + int(rng.random() * (row - start + 1))
            order[row] = order[other]
            order[other] = row
    return order
