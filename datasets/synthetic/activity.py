"""Synthetic activity: a few busy banks and many quiet ones, changing slowly."""

import numpy as np

from .._utils.arrays import read_only
from ..activity import Activity


def synthetic_activity(
    rng: np.random.Generator,
    *,
    n_banks: int,
    n_periods: int,
    trades_per_period: int,
    lender_side_share: float,
    spread: float,
    persistence: float,
    amounts: bool,
) -> Activity:
    """Draw who trades how often.

    A bank has a propensity to lend and another to borrow. The logarithm of each is a stationary
    AR(1) process with standard deviation `spread` and autocorrelation `persistence`. Amounts, if
    wanted, are standard lognormal.
    """
    n_trades = n_periods * trades_per_period
    lender, borrower = np.empty((2, n_periods, trades_per_period), np.int32)
    level = rng.standard_normal((2, n_banks))
    for period in range(n_periods):
        lending, borrowing = np.exp(spread * level)
        lender[period], borrower[period] = _draw_pairs(rng, lending, borrowing, trades_per_period)
        level = persistence * level + np.sqrt(1 - persistence**2) * rng.standard_normal(level.shape)
    side = (rng.random(n_trades) >= lender_side_share).astype(np.int8)
    return Activity(
        offsets=read_only(np.arange(n_periods + 1, dtype=np.int64) * trades_per_period),
        side=read_only(side),
        quoter=read_only(np.where(side, lender.ravel(), borrower.ravel())),
        acceptor=read_only(np.where(side, borrower.ravel(), lender.ravel())),
        amount=rng.lognormal(size=n_trades) if amounts else None,
    )


def _draw_pairs(
    rng: np.random.Generator, lending: np.ndarray, borrowing: np.ndarray, n_trades: int
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of different banks, so that the activity is one that a market could have."""
    lender, borrower = np.zeros((2, n_trades), np.int32)
    todo = np.arange(n_trades)
    while len(todo):
        lender[todo] = _draw_banks(rng, lending, len(todo))
        borrower[todo] = rng.permutation(_draw_banks(rng, borrowing, len(todo)))
        todo = todo[lender[todo] == borrower[todo]]
    return lender, borrower


def _draw_banks(rng: np.random.Generator, propensity: np.ndarray, size: int) -> np.ndarray:
    counts = rng.multinomial(size, propensity / propensity.sum())
    return np.repeat(np.arange(len(propensity)), counts)
