"""What a period's degrees settle by themselves, and which pairs they leave open."""

from dataclasses import dataclass

import numpy as np

from ....datasets.links import Snapshot
from .terms import sizes


@dataclass(frozen=True, eq=False)
class Margins:
    """One period's degrees. All arrays cover only `banks`, those that have a link in it.

    A link is `open` if the degrees leave it to chance, and `forced` if they make it certain.
    `degrees` holds each bank's out-degree and then its in-degree over the open links, and `sizes`
    the two factors of `size_match`. The matrices are made on demand, as every period keeps this.
    """

    banks: np.ndarray
    degrees: np.ndarray
    sizes: np.ndarray
    forced_ends: np.ndarray

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Margins":
        """Peel off the banks that have none of their open links, or all, until none is left."""
        linked = np.zeros(snapshot.n_banks, bool)
        linked[snapshot.lender] = linked[snapshot.borrower] = True
        banks = np.flatnonzero(linked)
        ends = (np.cumsum(linked) - 1)[np.array([snapshot.lender, snapshot.borrower])]
        degrees = np.array([np.bincount(end, minlength=len(banks)) for end in ends])
        size, is_open = np.array([sizes(side) for side in degrees]), np.ones(ends.shape[1], bool)
        while True:
            chooses = degrees > 0
            room = chooses.sum(axis=1)[::-1, None] - chooses[::-1]
            if not (is_full := chooses & (degrees == room)).any():
                return cls(banks, degrees.astype(float), size, ends[:, ~is_open])
            is_open &= ~is_full[0, ends[0]] & ~is_full[1, ends[1]]
            degrees = np.array([np.bincount(end[is_open], minlength=len(banks)) for end in ends])

    @property
    def open(self) -> np.ndarray:
        """Which links are left to chance, with lenders in rows."""
        matrix = np.outer(*(self.degrees > 0))
        np.fill_diagonal(matrix, False)
        return matrix

    @property
    def n_open(self) -> int:
        """How many links are left to chance."""
        lends, borrows = self.degrees > 0
        return int(lends.sum() * borrows.sum() - (lends & borrows).sum())

    @property
    def forced(self) -> np.ndarray:
        """Which links the degrees make certain, with lenders in rows."""
        matrix = np.zeros((len(self.banks), len(self.banks)), bool)
        matrix[tuple(self.forced_ends)] = True
        return matrix

    def size_match(self) -> np.ndarray:
        """The term that is large where both banks have many partners, or both have few."""
        return np.outer(*self.sizes)
