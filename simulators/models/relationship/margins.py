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
    the two factors of `size_match`.
    """

    banks: np.ndarray
    open: np.ndarray
    forced: np.ndarray
    degrees: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, snapshot: Snapshot) -> "Margins":
        """Peel off the banks that have none of their open links, or all, until none is left."""
        ends = snapshot.lender, snapshot.borrower
        degrees = np.array([np.bincount(end, minlength=snapshot.n_banks) for end in ends])
        banks = np.flatnonzero(degrees.any(axis=0))
        left, n = degrees.take(banks, 1), len(banks)
        size = np.array([sizes(side) for side in left])
        is_open, forced = ~np.eye(n, dtype=bool), np.zeros((n, n), bool)
        room, changed = np.full((2, n), n - 1), True
        while changed:
            changed = False
            for side, (rows, certain) in enumerate([(is_open, forced), (is_open.T, forced.T)]):
                settled = (room[side] > 0) & ((left[side] == 0) | (left[side] == room[side]))
                if settled.any():
                    full = settled & (left[side] > 0)
                    certain[full] |= rows[full]
                    left[1 - side] -= rows[full].sum(axis=0)
                    room[1 - side] -= rows[settled].sum(axis=0)
                    rows[settled], left[side, settled], room[side, settled] = False, 0, 0
                    changed = True
        return cls(banks, is_open, forced, left.astype(float), size)

    def size_match(self) -> np.ndarray:
        """The term that is large where both banks have many partners, or both have few."""
        return np.outer(*self.sizes)
