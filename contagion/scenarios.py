"""The losses of one period's banks: in one scenario, or as each bank fails in turn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .claims import Claims
from .kernel import NOT_FAILED, State, damage, spread
from .linear_solve import finish
from .rules import Response, Rule

SIDE_BY_SIDE = 32  # scenarios; the fastest of 8 to 128 on 1,000 banks
# The rounds that cost about as much as a linear solve, for one scenario and for a block of them.
PATIENCE, BLOCK_PATIENCE = 200, 2000
NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A network with its banks' capital, a rule, and each bank's loss on its other assets."""

    claims: Claims
    capital: np.ndarray
    total_assets: np.ndarray
    rule: Rule
    shock: np.ndarray

    @cached_property
    def response(self) -> Response:
        lent, borrowed = self.claims.lent, self.claims.borrowed
        return self.rule.response(self.capital, self.total_assets, lent, borrowed, self.shock)

    def losses(self, named: np.ndarray = NOBODY) -> tuple[np.ndarray, np.ndarray]:
        """Each bank's loss if the `named` banks fail, and the round in which it fails, or -1."""
        state = State.empty(len(self.capital), 1)
        state.failed_in[named] = 0
        rounds = self._settle(state, named, np.zeros(len(named), int), PATIENCE)
        loss, failed_in = state.loss[:, 0], state.failed_in
        failed_in[(failed_in == NOT_FAILED) & (loss > self.response.limit)] = rounds
        return loss, failed_in

    def single_failures(self, banks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of `banks`, the capital that its failure costs the others, and how many fail."""
        lost, failures = np.zeros(len(banks)), np.zeros(len(banks), np.int64)
        before, state = self.losses()[0], State.empty(len(self.capital), SIDE_BY_SIDE)
        debtors = np.flatnonzero(self.claims.borrowed[banks] > 0)
        for first in range(0, len(debtors), SIDE_BY_SIDE):
            block = debtors[first : first + SIDE_BY_SIDE]
            self._settle(state, banks[block], np.arange(len(block)), BLOCK_PATIENCE)
            found = damage(state, banks[block], self.capital, self.response.limit, before)
            lost[block], failures[block] = found
            state.clear()
        return np.maximum(lost, 0), failures

    def _settle(self, state: State, named: np.ndarray, columns: np.ndarray, patience: int) -> int:
        claims, response = self.claims, self.response
        struck = np.flatnonzero((self.shock > 0) | (self.capital < 0))
        state.loss[struck] = self.shock[struck, None]
        # A named bank passes on lgd. Its share is marked as full, so that no loss adds to that.
        state.share[named, columns] = 1.0
        state.step[named, columns] = self.rule.lgd * (claims.borrowed[named] > 0)
        state.reached[struck] = state.reached[named] = True
        arrays = claims.starts, claims.lender, claims.amount, claims.row, claims.column
        settled, rounds = spread(*arrays, response, state, self.rule.tolerance, patience)
        if not settled:
            matrix = claims.matrix
            for k in range(columns.max(initial=0) + 1):
                finish(matrix, response, state.loss[:, k], state.share[:, k])
            state.reached[:] = True
        return rounds
