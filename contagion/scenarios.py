"""The losses of one period's banks: in one scenario, or as each bank fails in turn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .claims import Claims
from .kernel import NOT_FAILED, Harm, Shortcut, State, add_harm, spread
from .linear_solve import finish
from .rules import Banks, Response, Rule

SIDE_BY_SIDE = 32  # scenarios; the fastest of 8 to 128 on 1,000 banks
# The rounds that cost about as much as a linear solve, for one scenario and for a block of them.
PATIENCE, BLOCK_PATIENCE = 200, 2000
PARTS_OF_A_ROUND = 16  # for a block; one part a bank would spare only a few more rounds
WORTH_SPLITTING = 2000  # links; with fewer, finding the loops takes longer than it saves
# A link is large if it passes on this much of a share. Among US banks, the loops of such links have
# under a twentieth of the links, and set how slowly the losses settle.
LARGE_GAIN, MOST_ROUNDS_AHEAD = 0.02, 64
NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A network with its banks' capital, a rule, and each bank's loss on its other assets."""

    claims: Claims
    banks: Banks
    rule: Rule
    shock: np.ndarray

    @cached_property
    def response(self) -> Response:
        lent, borrowed = self.claims.lent, self.claims.borrowed
        return self.rule.response(self.banks, lent, borrowed, self.shock)

    def losses(self, named: np.ndarray = NOBODY) -> tuple[np.ndarray, np.ndarray]:
        """Each bank's loss if the `named` banks fail, and the round in which it fails, or -1."""
        state = State.empty(self.claims.n_banks, 1)
        state.failed_in[named] = 0
        self._begin(state, named, np.zeros(len(named), int))
        rounds = self._settle(self.claims, state, PATIENCE)
        loss, failed_in = state.loss[:, 0], state.failed_in
        failed_in[(failed_in == NOT_FAILED) & (loss > self.response.limit)] = rounds
        return loss, failed_in

    def first_rounds(self, named: np.ndarray, n_rounds: int) -> np.ndarray:
        """The losses after the shock and after each of so many rounds, a row for each."""
        losses = [self.shock]
        for _ in range(n_rounds):
            share = self.response.share(losses[-1])
            share[named] = self.banks.lgd[named]
            losses.append(self.shock + self.claims.unpaid(share))
        return np.array(losses)

    def single_failures(self, banks: np.ndarray) -> Harm:
        """What happens as each of `banks` fails in turn."""
        harm = Harm.empty(self.claims.n_banks)
        before, state = self.losses()[0], State.empty(self.claims.n_banks, SIDE_BY_SIDE)
        debtors = np.flatnonzero(self.claims.borrowed[banks] > 0)
        # Losses may circle a loop hundreds of times. The links beyond it need only their sum.
        splits = len(self.claims.lender) >= WORTH_SPLITTING and self.rule.name != "cascade"
        loops, rest = self.claims.loops_and_rest() if splits else (self.claims, None)
        shortcut = self._shortcut(loops) if splits else None
        for first in range(0, len(debtors), SIDE_BY_SIDE):
            block = debtors[first : first + SIDE_BY_SIDE]
            named, columns = banks[block], np.arange(len(block))
            self._begin(state, named, columns)
            self._settle(loops, state, BLOCK_PATIENCE, shortcut)
            if rest is not None:
                state.step[state.reached] = state.share[state.reached]
                state.step[named, columns] = self.banks.lgd[named]
                self._settle(rest, state, BLOCK_PATIENCE)
            add_harm(state, named, self.banks.capital, self.response.limit, before, harm)
            state.clear()
        return harm

    def _begin(self, state: State, named: np.ndarray, columns: np.ndarray) -> None:
        struck = np.flatnonzero((self.shock > 0) | (self.response.limit < 0))
        state.loss[struck] = self.shock[struck, None]
        # A named bank passes on lgd. Its share is marked as full, so that no loss adds to that.
        state.share[named, columns] = 1.0
        state.step[named, columns] = self.banks.lgd[named] * (self.claims.borrowed[named] > 0)
        state.reached[struck] = state.reached[named] = True

    def _shortcut(self, claims: Claims) -> Shortcut | None:
        large = claims.only(claims.amount * self.response.slope[claims.lender] > LARGE_GAIN)
        if not len(banks := large.banks_in_loops()):
            return None
        among = large.matrix[:, banks][banks].tocoo()
        own = Claims.of_links(len(banks), among.row, among.col, among.data)
        # As many rounds as cost what one round on all the links does.
        n_rounds = min(claims.n_links // own.n_links, MOST_ROUNDS_AHEAD)
        response = Response(*(column[banks] for column in self.response))
        shortcut = Shortcut(banks, own.starts, own.lender, own.amount, response, n_rounds)
        return shortcut if n_rounds > 1 else None

    def _settle(
        self, claims: Claims, state: State, patience: int, shortcut: Shortcut | None = None
    ) -> int:
        shortcut = shortcut or Shortcut(
            NOBODY, claims.starts, claims.lender, claims.amount, self.response, 0
        )
        n_parts = 1 if state.loss.shape[1] == 1 or claims.is_factored else PARTS_OF_A_ROUND
        arrays = claims.starts, claims.lender, claims.amount, claims.row, claims.column
        settled, rounds = spread(
            *arrays, self.response, shortcut, state, self.rule.tolerance, patience, n_parts
        )
        if not settled:
            matrix = claims.matrix
            for loss, share in zip(state.loss.T, state.share.T, strict=True):
                finish(matrix, self.response, loss, share)
            state.reached[:] = True
        return rounds
