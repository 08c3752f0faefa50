"""The terms that explain a link: a pair's past, and the sizes of its two banks."""

from collections.abc import Collection

import numpy as np

from ....datasets.links import Snapshot

OF_THE_PAST = ("last_link", "habit", "reverse_link", "reverse_habit", "shared_partners")
TERMS = (*OF_THE_PAST, "size_match")
MUTUAL = "mutual"
COEFFICIENTS = (*TERMS, MUTUAL)
OF_DIRECTION = ("reverse_link", "reverse_habit", MUTUAL)
"""They mean nothing where every link runs both ways."""


class History:
    """What the periods so far say of each pair. A period with no link counts as not observed."""

    def __init__(self, n_banks: int, half_life: float) -> None:
        self.last = np.zeros((n_banks, n_banks), bool)
        self.share = np.zeros((n_banks, n_banks))
        self.n_periods = 0
        self._decay, self._total = 0.5 ** (1 / half_life), 0.0

    def add(self, links: np.ndarray) -> None:
        """Remember one more period, given as an adjacency matrix."""
        self._total = self._decay * self._total + 1
        self.share *= 1 - 1 / self._total
        self.share.ravel()[np.flatnonzero(links)] += 1 / self._total
        self.last = links
        self.n_periods += 1

    def terms(self, banks: np.ndarray, wanted: Collection[str]) -> dict[str, np.ndarray]:
        """The wanted terms of the past among these banks, with lenders in rows."""
        whole = np.sqrt(self.share)
        last, habit = among(self.last, banks), among(whole, banks)
        terms = {"last_link": last, "habit": habit, "reverse_link": last.T}
        terms["reverse_habit"] = habit.T
        if "shared_partners" in wanted:
            rows = np.maximum(whole, whole.T)[banks]
            lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
            rows /= np.where(lengths > 0, lengths, 1)[:, None]
            terms["shared_partners"] = rows @ rows.T
        return {name: values for name, values in terms.items() if name in wanted}


def sizes(degrees: np.ndarray) -> np.ndarray:
    """The logarithm of one plus each degree, less its mean over the banks that have a link."""
    logged = np.log1p(degrees)
    return logged - logged[degrees > 0].mean()


def adjacency(snapshot: Snapshot) -> np.ndarray:
    """A period's links as a matrix, with lenders in rows."""
    links = np.zeros((snapshot.n_banks, snapshot.n_banks), bool)
    links[snapshot.lender, snapshot.borrower] = True
    return links


def among(matrix: np.ndarray, banks: np.ndarray) -> np.ndarray:
    """The rows and columns of some banks, which are in ascending order."""
    return matrix if len(banks) == len(matrix) else matrix.take(banks, 0).take(banks, 1)
