"""Losses passed on round by round, for several scenarios side by side.

Arrays have a row for each bank and a column for each scenario, so that one visit to a link serves
them all. A round visits only the creditors of banks whose share has just grown.
"""

from typing import NamedTuple

import numpy as np

from ..datasets._utils.kernel import kernel
from .rules import Response

ROUNDING = 1e-15  # a few units in the last place: steps this small can go on for ever
NOT_FAILED = -1


class State(NamedTuple):
    """Where the scenarios stand. It is used again for the next ones after `clear`.

    Attributes:
        loss, share: each bank's loss, and the share of its debts that it does not honour.
        step: the part of the share that its creditors have yet to book.
        failed_in: the round in which each bank failed in the first scenario.
        reached: whether any scenario has written to a bank's row.
    """

    loss: np.ndarray
    share: np.ndarray
    step: np.ndarray
    failed_in: np.ndarray
    reached: np.ndarray

    @classmethod
    def empty(cls, n_banks: int, n_scenarios: int) -> "State":
        loss, share, step = np.zeros((3, n_banks, n_scenarios))
        return cls(loss, share, step, np.full(n_banks, NOT_FAILED), np.zeros(n_banks, bool))

    def clear(self) -> None:
        banks = np.flatnonzero(self.reached)
        self.loss[banks] = self.share[banks] = self.step[banks] = 0
        self.failed_in[banks], self.reached[banks] = NOT_FAILED, False


@kernel
def spread(
    starts: np.ndarray,
    lender: np.ndarray,
    amount: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    response: Response,
    state: State,
    tolerance: float,
    patience: int,
) -> tuple[bool, int]:
    """Run rounds from the banks marked as reached. Return whether they settled, and their number.

    It gives up after `patience` rounds in which no further bank began to pass on losses.
    """
    is_hit = state.reached.copy()
    hit, passing = np.empty(len(is_hit), np.int64), np.empty(len(is_hit), np.int64)
    n_hit = is_hit.sum()
    hit[:n_hit] = np.flatnonzero(is_hit)
    rounds = last_news = 0
    while True:
        negligible = max(tolerance / (rounds + 1), ROUNDING)
        n_passing, settled = 0, True
        for bank in hit[:n_hit]:
            is_hit[bank], state.reached[bank] = False, True
            if state.failed_in[bank] == NOT_FAILED and state.loss[bank, 0] > response.limit[bank]:
                state.failed_in[bank] = rounds
            if response.cap[bank] > 0:
                steps, large, first = _respond(bank, response, state, negligible)
                if steps:
                    passing[n_passing] = bank
                    n_passing += 1
                settled &= large == 0
                last_news = rounds if first else last_news
        if settled:
            return True, rounds
        if len(row):
            _book_complete(row, column, state.step, state.loss)
            n_hit = np.count_nonzero(row)
            hit[:n_hit] = np.flatnonzero(row)
        else:
            n_hit = _book(passing[:n_passing], starts, lender, amount, state, is_hit, hit)
        for bank in passing[:n_passing]:
            state.step[bank] = 0.0
        rounds += 1
        if rounds - last_news > patience:
            state.reached[hit[:n_hit]] = True
            return False, rounds


@kernel
def _respond(
    bank: int, response: Response, state: State, negligible: float
) -> tuple[int, int, int]:
    """Raise a bank's shares to its losses. Count the steps: all, the large and the first ones."""
    start, origin, jump = response.start[bank], response.origin[bank], response.jump[bank]
    slope, cap = response.slope[bank], response.cap[bank]
    loss, share, step = state.loss[bank], state.share[bank], state.step[bank]
    steps = large = first = 0
    for k in range(len(loss)):
        due = min(cap, jump + slope * (loss[k] - origin)) if loss[k] > start else 0.0
        before = share[k]
        share[k] = max(due, before)
        growth = step[k] + (max(due, before) - before)
        step[k] = growth
        steps += growth > 0
        large += growth > negligible * min(slope * loss[k], 1.0)
        first += (growth > 0) & (before == 0)
    return steps, large, first


@kernel
def _book(
    passing: np.ndarray,
    starts: np.ndarray,
    lender: np.ndarray,
    amount: np.ndarray,
    state: State,
    is_hit: np.ndarray,
    hit: np.ndarray,
) -> int:
    """Add the steps to the creditors' losses, list those creditors, and return their number."""
    n_hit, loss = 0, state.loss
    for borrower in passing:
        step = state.step[borrower]
        for link in range(starts[borrower], starts[borrower + 1]):
            bank, claim = lender[link], amount[link]
            for k in range(len(step)):
                loss[bank, k] += claim * step[k]
            if not is_hit[bank]:
                is_hit[bank], hit[n_hit] = True, bank
                n_hit += 1
    return n_hit


@kernel
def _book_complete(row: np.ndarray, column: np.ndarray, step: np.ndarray, loss: np.ndarray) -> None:
    """The same for a complete matrix: each bank books the banks before it, then those after it."""
    n_banks, width = loss.shape
    for first, stop, stride in ((0, n_banks, 1), (n_banks - 1, -1, -1)):
        unpaid = np.zeros(width)
        for bank in range(first, stop, stride):
            lends, owes = row[bank], column[bank]
            if lends > 0:
                for k in range(width):
                    loss[bank, k] += lends * unpaid[k]
            if owes > 0:
                for k in range(width):
                    unpaid[k] += owes * step[bank, k]


@kernel
def damage(
    state: State, named: np.ndarray, capital: np.ndarray, limit: np.ndarray, before: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each scenario, the capital that the other banks lose and how many of them fail.

    Both are counted beyond `before`, the losses that there are when no bank is named.
    """
    lost, failures = np.zeros(len(named)), np.zeros(len(named), np.int64)
    for bank in np.flatnonzero(state.reached):
        if before[bank] <= limit[bank]:
            for k in range(len(named)):
                if named[k] != bank:
                    lost[k] += min(state.loss[bank, k], capital[bank]) - before[bank]
                    failures[k] += state.loss[bank, k] > limit[bank]
    return lost, failures
