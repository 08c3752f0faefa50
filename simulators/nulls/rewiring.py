"""Redrawing one period's links with every bank's degrees kept, by a chain that runs long enough."""

import math

import numpy as np

from ...datasets.links import Snapshot
from ..parallel.seeds import generator
from .link_slots import NO_SLOT
from .reciprocity_chain import rewire_ties
from .swap_chains import swap_links_in_lists, swap_links_in_matrix

ATTEMPTS_PER_LINK = 10
FEWEST_ATTEMPTS = 200
FEWEST_MOVES = 25
LONGEST_CHAIN, LONGEST_STRETCH = 2**22, 16  # whichever allows more attempts
LONGEST_SEARCH = 2**23  # attempts without a move, after which a large network counts as rigid
MOST_TABLE_CELLS = 2**24


class Rewiring:
    """Draws of one period that keep in- and out-degrees and, if asked, two-way degrees.

    Attributes:
        attempts: the length of the chain, which starts from the data for every draw.
        settled: False if a trial found that even the longest chain remembers the data.
    """

    def __init__(self, links: Snapshot, *, two_way: bool, attempts_per_link: int | None) -> None:
        self._two_way = two_way
        self._banks, ends = np.unique(np.append(links.lender, links.borrower), return_inverse=True)
        n = self._n = len(self._banks)
        lender, borrower = ends.reshape(2, -1)
        kind = np.zeros(len(lender), np.int64)
        if two_way:
            kind += np.isin(borrower * n + lender, lender * n + borrower)
        degrees = [np.bincount(x, minlength=n) for x in (lender, borrower, lender[kind == 1])]
        self._peers = np.unique(np.column_stack(degrees), axis=0, return_inverse=True)[1].ravel()
        self._by_peers = np.argsort(self._peers, kind="stable")

        # Where most pairs that could trade do, it is the gaps that can move freely.
        self._possible = None
        lends, borrows = degrees[0] > 0, degrees[1] > 0
        if not two_way and lends.sum() * borrows.sum() - (lends & borrows).sum() < 2 * len(lender):
            rows, columns = lends.nonzero()[0], borrows.nonzero()[0]
            pairs = (rows[:, None] * n + columns)[rows[:, None] != columns]
            self._possible = np.array(np.divmod(pairs, n)), pairs
            lender, borrower = np.divmod(np.setdiff1d(pairs, lender * n + borrower), n)
            kind = np.zeros(len(lender), np.int64)

        order = np.argsort(kind, kind="stable")
        self._lender, self._borrower = (x[order].astype(np.uint32) for x in (lender, borrower))
        self._start = np.searchsorted((kind * n + lender)[order], np.arange(2 * n + 1))
        self._small = n * n <= min(MOST_TABLE_CELLS, 256 * (256 + len(lender)))
        if attempts_per_link is None:
            self.attempts, self.settled = self._long_enough()
        else:
            self.attempts = max(FEWEST_ATTEMPTS, attempts_per_link * len(links.lender))
            self.settled = True

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The lenders and borrowers of one draw, in no particular order."""
        lender, borrower = self._lender, self._borrower.copy()
        self._advance(borrower, self.attempts, rng)
        if self._possible is not None:
            ends, pairs = self._possible
            linked = np.ones(len(pairs), bool)
            linked[np.searchsorted(pairs, lender * np.int64(self._n) + borrower)] = False
            lender, borrower = ends.compress(linked, axis=1)
        # A cycle of three that no swaps can reverse joins banks of equal degrees (LaMar 2011),
        # so shuffling such banks reverses it half of the time.
        names = np.empty(self._n, np.int32)
        names[self._by_peers] = self._banks[np.lexsort((rng.random(self._n), self._peers))]
        return names.take(lender), names.take(borrower)

    def _advance(self, borrower: np.ndarray, attempts: int, rng: np.random.Generator) -> int:
        if len(borrower) < 2:
            return 0
        if self._small and not self._two_way:
            return swap_links_in_matrix(self._n, self._lender, borrower, attempts, rng)
        table = np.full((self._n, self._n) if self._small else (0, 0), NO_SLOT, np.int32)
        chain = rewire_ties if self._two_way else swap_links_in_lists
        return chain(table, self._start, self._lender, borrower, attempts, rng)

    def _long_enough(self) -> tuple[int, bool]:
        """Double the chain until half of it strays as far from the data as four times all of it.

        Dense or nested networks refuse most swaps, so a fixed number of attempts would leave
        their draws resembling the data. The trial has its own seed: it is part of the model.
        """
        n_links = len(self._lender)
        attempts = max(FEWEST_ATTEMPTS, ATTEMPTS_PER_LINK * n_links)
        if n_links < 2:
            return attempts, True
        shortest, longest = attempts, max(LONGEST_CHAIN, LONGEST_STRETCH * attempts)
        enough_to_find_a_move = min(max(16 * n_links**2, 2**14), LONGEST_SEARCH)
        rng = generator(0)
        chains = [self._borrower.copy() for _ in range(min(16, 1 + 2**17 // n_links))]
        origin = self._keys(self._borrower)
        moves, strayed, length = [0.0], [0.0], 0
        while True:
            more = length or attempts // 2
            length += more
            moves.append(moves[-1] + np.mean([self._advance(x, more, rng) for x in chains]))
            kept = [np.isin(self._keys(x), origin, assume_unique=True).sum() for x in chains]
            strayed.append(n_links - np.mean(kept))
            if moves[-1] == 0 and length * len(chains) > enough_to_find_a_move:
                return shortest, True
            if length < 4 * attempts:
                continue
            variance = strayed[-1] * (1 - strayed[-1] / n_links) + 1
            noise = 3 * math.sqrt(2 * variance / len(chains))
            forgotten = strayed[-4] >= strayed[-1] - noise
            if forgotten and moves[-4] >= FEWEST_MOVES:
                return attempts, True
            if attempts >= longest:
                return attempts, bool(forgotten)
            attempts *= 2

    def _keys(self, borrower: np.ndarray) -> np.ndarray:
        return self._lender * np.int64(self._n) + borrower
