"""Losses passed on round by round, for several scenarios side by side.

Arrays have a row for each bank and a column for each scenario, so that one visit to a link serves
them all. A round visits only the creditors of banks whose share has just grown.
"""

from typing import NamedTuple

import numpy as np

from ..datasets._utils.kernel import kernel
from .rules import Response

ROUNDING = 1e-15  # a few units in the last place: steps this small can go on for ever
SAME_LOSS = 1e-10  # as near as two runs of one scenario come
NOT_FAILED = -1
# Once one bank in this many is hit, they are visited in order. The links are then read as they lie
# in memory, which is several times faster when they do not fit in the cache.
MANY_HIT = 16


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


class Harm(NamedTuple):
    """What single failures do. Both count only what goes beyond the losses with no bank named.

    Attributes:
        caused, toppled: the others' capital that each bank's failure takes, and how many fail.
        suffered, fatal: each bank's capital lost, summed over the others' failures, and how many
            of those it does not survive.
        worst, worst_cause: its largest loss in any of them, and the bank that fails there, or -1.
    """

    caused: np.ndarray
    toppled: np.ndarray
    suffered: np.ndarray
    fatal: np.ndarray
    worst: np.ndarray
    worst_cause: np.ndarray

    @classmethod
    def empty(cls, n_banks: int) -> "Harm":
        caused, suffered, worst = np.zeros((3, n_banks))
        toppled, fatal = np.zeros((2, n_banks), np.int64)
        return cls(caused, toppled, suffered, fatal, worst, np.full(n_banks, -1, np.int64))

    def plus(self, other: "Harm") -> "Harm":
        """With the failures of other banks."""
        sums = (ours + theirs for ours, theirs in zip(self[:4], other[:4], strict=True))
        cause = np.where(other.worst > self.worst, other.worst_cause, self.worst_cause)
        return Harm._make([*sums, np.maximum(self.worst, other.worst), cause])


class Shortcut(NamedTuple):
    """The few large debts that run in loops, among `banks`, and the rounds to run on them alone."""

    banks: np.ndarray
    starts: np.ndarray
    lender: np.ndarray
    amount: np.ndarray
    response: Response
    n_rounds: int


@kernel
def spread(
    starts: np.ndarray,
    lender: np.ndarray,
    amount: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    response: Response,
    shortcut: Shortcut,
    state: State,
    tolerance: float,
    patience: int,
    n_parts: int,
) -> tuple[bool, int]:
    """Run rounds from the banks marked as reached. Return whether they settled, and their number.

    It gives up after `patience` rounds in which no further bank began to pass on losses. With
    `n_parts` above 1, each part of a round's banks sees what the parts before it passed on. That
    halves the rounds, but they no longer count the steps of a cascade.
    """
    loss, _, step, failed_in, reached = state
    is_hit, lends, limit = reached.copy(), row > 0, response.limit
    n_banks = len(is_hit)
    hit, later, passing = (
        np.empty(n_banks, np.int64),
        np.empty(n_banks, np.int64),
        np.empty(n_banks, np.int64),
    )
    n_hit = _list_marked(is_hit, hit)
    rounds = last_news = 0
    while True:
        if shortcut.n_rounds and _run_ahead(shortcut, state):
            for bank in shortcut.banks:
                if not is_hit[bank]:
                    is_hit[bank], hit[n_hit] = True, bank
                    n_hit += 1
        negligible, settled, n_later = max(tolerance / (rounds + 1), ROUNDING), True, 0
        for part in range(n_parts):
            banks = hit[n_hit * part // n_parts : n_hit * (part + 1) // n_parts]
            n_passing, is_calm, has_news = _respond(banks, response, state, negligible, passing)
            for bank in banks:
                is_hit[bank], reached[bank] = False, True
                if failed_in[bank] == NOT_FAILED and loss[bank, 0] > limit[bank]:
                    failed_in[bank] = rounds
            settled, last_news = settled & is_calm, rounds if has_news else last_news
            if len(row):
                _book_complete(row, column, step, loss)
                n_later = _list_marked(lends, later)
            else:
                debtors = passing[:n_passing]
                n_later += _book(debtors, starts, lender, amount, state, is_hit, later[n_later:])
            for bank in passing[:n_passing]:
                for k in range(step.shape[1]):
                    step[bank, k] = 0.0
        hit, later, n_hit, rounds = later, hit, n_later, rounds + 1
        if n_hit * MANY_HIT > n_banks and not len(row):
            n_hit = _list_marked(is_hit, hit)
        if settled or rounds - last_news > patience:
            for bank in hit[:n_hit]:
                reached[bank] = True
            return settled, rounds


@kernel
def _list_marked(marked: np.ndarray, banks: np.ndarray) -> int:
    count = 0
    for bank in range(len(marked)):
        if marked[bank]:
            banks[count] = bank
            count += 1
    return count


@kernel
def _run_ahead(shortcut: Shortcut, state: State) -> bool:
    """Raise shares by rounds on the shortcut's links alone, and return whether any rose.

    Fewer links give smaller losses, so no share passes the solution. The next full round books it.
    """
    banks, starts, lender, amount, response, n_rounds = shortcut
    shape = len(banks), state.loss.shape[1]
    own = State(np.empty(shape), np.empty(shape), np.empty(shape), state.failed_in, state.reached)
    for place, bank in enumerate(banks):
        for k in range(shape[1]):
            own.loss[place, k], own.share[place, k] = state.loss[bank, k], state.share[bank, k]
            own.step[place, k] = state.step[bank, k]
    everyone, is_hit = np.arange(len(banks)), np.ones(len(banks), np.bool_)
    passing = np.empty(len(banks), np.int64)
    for n_run in range(n_rounds):
        n_passing, settled, _ = _respond(everyone, response, own, ROUNDING, passing)
        if settled and not n_run:
            return False
        if settled:
            break
        _book(passing[:n_passing], starts, lender, amount, own, is_hit, everyone)
        own.step.fill(0.0)
    for place, bank in enumerate(banks):
        for k in range(own.share.shape[1]):
            state.step[bank, k] += own.share[place, k] - state.share[bank, k]
            state.share[bank, k] = own.share[place, k]
    return True


@kernel
def _respond(
    hit: np.ndarray, response: Response, state: State, negligible: float, passing: np.ndarray
) -> tuple[int, bool, bool]:
    """Raise the banks' shares to their losses, and list those that have a step to pass on.

    Return their number, whether all steps are negligible, and whether any is a bank's first.
    """
    starts, origins, jumps, slopes, caps, _ = response
    loss, share, step, _, _ = state
    n_passing = large = first = 0
    for bank in hit:
        start, origin, jump = starts[bank], origins[bank], jumps[bank]
        slope, cap, steps = slopes[bank], caps[bank], 0
        if cap == 0:
            continue
        for k in range(loss.shape[1]):
            lost, before = loss[bank, k], share[bank, k]
            due = jump + slope * (lost - origin)
            due = due if due < cap else cap
            due = due if (lost > start) & (due > before) else before
            growth = step[bank, k] + (due - before)
            share[bank, k], step[bank, k] = due, growth
            steps += growth > 0
            large += (growth > negligible * slope * lost) | (growth > negligible)
            first += (growth > 0) & (before == 0)
        passing[n_passing] = bank
        n_passing += steps > 0
    return n_passing, large == 0, first > 0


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
    n_hit, loss, step = 0, state.loss, np.empty(state.loss.shape[1])
    for borrower in passing:
        for k in range(len(step)):
            step[k] = state.step[borrower, k]
        for link in range(starts[borrower], starts[borrower + 1]):
            bank, claim = lender[link], amount[link]
            if len(step) == 1:  # a loop made for vectors is slow to start
                loss[bank, 0] += claim * step[0]
            else:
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
def add_harm(
    state: State,
    named: np.ndarray,
    capital: np.ndarray,
    limit: np.ndarray,
    before: np.ndarray,
    harm: Harm,
) -> None:
    """Add the scenarios of the `named` banks. `before` holds the losses when none is named."""
    caused, toppled, suffered, fatal, worst, worst_cause = harm
    for bank in range(len(before)):
        if not state.reached[bank]:
            continue
        for k, debtor in enumerate(named):
            loss = state.loss[bank, k]
            if debtor == bank or loss <= before[bank] * (1 + SAME_LOSS):
                continue
            lost = min(loss, capital[bank]) - min(before[bank], capital[bank])
            fails = before[bank] <= limit[bank] < loss
            caused[debtor] += lost
            toppled[debtor] += fails
            suffered[bank] += lost
            fatal[bank] += fails
            if loss - before[bank] > worst[bank]:
                worst[bank], worst_cause[bank] = loss - before[bank], debtor
