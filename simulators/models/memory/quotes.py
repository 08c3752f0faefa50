"""What the dense and the sparse kernel of the memory model share."""

from typing import NamedTuple

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.kernel import kernel
from ....datasets.activity import Activity


class Quotes(NamedTuple):
    """The quotes of every period, in the order in which they are taken.

    `weights` are those of `memory_weights`. The observed trades, in their own order, say how
    many quotes each bank is to accept.
    """

    offsets: np.ndarray
    side: np.ndarray
    quoter: np.ndarray
    weights: np.ndarray
    observed_side: np.ndarray
    observed_acceptor: np.ndarray


class MemoryParameters(NamedTuple):
    """The parameters. A borrower's w in a period is `w_of_period * w_of_borrower`."""

    w_of_period: np.ndarray
    w_of_borrower: np.ndarray
    window: int
    reciprocity: float


def memory_weights(memory_of: str, amount: np.ndarray | None) -> np.ndarray:
    """Amounts in units of the mean trade, or an empty array where every trade weighs one."""
    if memory_of == "trades" or (amount is not None and len(amount) == 0):
        return np.empty(0)
    if amount is None:
        raise InputError(
            "memory_of='volume' needs amounts, and the data has none. "
            "Name their column with amount= (--amount), or use memory_of='trades'."
        )
    step = exact_step(len(amount))
    return np.round(amount / amount.mean() / step) * step


def exact_step(n_trades: int) -> float:
    """A grid on which sums of weights are exact, so that forgetting a trade leaves no residue."""
    return 2.0 ** (n_trades.bit_length() - 51)


def shuffled_quotes(
    activity: Activity, memory_of: str, rng: np.random.Generator
) -> tuple[Quotes, np.ndarray | None]:
    """Each period's quotes in a random order, and their amounts."""
    side, quoter = activity.side.copy(), activity.quoter.copy()
    amount = None if activity.amount is None else activity.amount.copy()
    _shuffle(activity.offsets, side, quoter, np.empty(0) if amount is None else amount, rng)
    weights = memory_weights(memory_of, amount)
    return Quotes(activity.offsets, side, quoter, weights, activity.side, activity.acceptor), amount


@kernel
def weight_of(weights: np.ndarray, trade: int) -> float:
    """What a trade adds to the memory."""
    return weights[trade] if len(weights) else 1.0


@kernel
def _shuffle(
    offsets: np.ndarray,
    side: np.ndarray,
    quoter: np.ndarray,
    amount: np.ndarray,
    rng: np.random.Generator,
) -> None:
    for period in range(len(offsets) - 1):
        start = offsets[period]
        for place in range(start, offsets[period + 1]):
            row = np.uint64(place)
            other = np.uint64(start + int(rng.random() * (place - start + 1)))
            side[row], side[other] = side[other], side[row]
            quoter[row], quoter[other] = quoter[other], quoter[row]
            if len(amount):
                amount[row], amount[other] = amount[other], amount[row]
