"""Who owes what to whom in one period, laid out for passing losses from borrowers to lenders."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..datasets.links import Snapshot
from ..simulators.capacity import require_memory

BYTES_PER_LINK = 64  # at the peak, while a complete matrix is written out and summed into links


@dataclass(frozen=True, eq=False)
class Claims:
    """A list of links, or the complete matrix `row[i] * column[j]` with an empty diagonal.

    The second form is that of maximum entropy, whose links grow with the square of the banks.

    Attributes:
        starts: the creditors of bank j are `lender[starts[j]:starts[j + 1]]`.
    """

    starts: np.ndarray
    lender: np.ndarray
    amount: np.ndarray
    row: np.ndarray = field(default_factory=lambda: np.empty(0))
    column: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of_links(
        cls, n_banks: int, lender: np.ndarray, borrower: np.ndarray, amount: np.ndarray
    ) -> Claims:
        """From rows of bank codes. Rows of the same pair are added up."""
        by_borrower = sparse.csc_array((amount, (lender, borrower)), shape=(n_banks, n_banks))
        starts, lenders = by_borrower.indptr.astype(np.int64), by_borrower.indices.astype(np.int32)
        return cls(starts, lenders, by_borrower.data.astype(np.float64, copy=False))

    @classmethod
    def of_factors(cls, row: np.ndarray, column: np.ndarray) -> Claims:
        """The complete matrix of these factors."""
        starts = np.zeros(len(row) + 1, np.int64)
        return cls(starts, np.empty(0, np.int32), np.empty(0), row, column)

    @property
    def n_banks(self) -> int:
        return len(self.starts) - 1

    @property
    def is_factored(self) -> bool:
        return len(self.row) > 0

    @property
    def n_links(self) -> int:
        return possible_links(self.row, self.column) if self.is_factored else len(self.lender)

    @cached_property
    def lent(self) -> np.ndarray:
        """Each bank's claims on the others."""
        return self.unpaid(np.ones(self.n_banks))

    @cached_property
    def borrowed(self) -> np.ndarray:
        """Each bank's debts to the others."""
        if self.is_factored:
            return self.column * sum_of_others(self.row)
        return np.ones(self.n_banks) @ self.matrix

    @property
    def matrix(self) -> sparse.csc_array:
        """The claims with a row for each lender."""
        shape = (self.n_banks, self.n_banks)
        if self.is_factored:
            links = self.snapshot()
            return sparse.csc_array((links.amount, (links.lender, links.borrower)), shape=shape)
        return sparse.csc_array((self.amount, self.lender, self.starts), shape=shape)

    def snapshot(self) -> Snapshot:
        """Every link, sorted by lender and borrower."""
        if self.is_factored:
            require_memory(
                BYTES_PER_LINK * self.n_links,
                f"A complete network of {self.n_links:,} links",
                "The command interbank stress and interbank.stress_report do not list them.",
            )
            lenders, borrowers = (
                np.flatnonzero(factor).astype(np.int32) for factor in (self.row, self.column)
            )
            lender, borrower = np.repeat(lenders, len(borrowers)), np.tile(borrowers, len(lenders))
            distinct = lender != borrower
            lender, borrower = lender[distinct], borrower[distinct]
            amount = self.row[lender] * self.column[borrower]
        else:
            links = self.matrix.tocsr().tocoo()
            lender, borrower, amount = links.row, links.col, links.data
        return Snapshot(self.n_banks, lender, borrower, np.broadcast_to(1, len(lender)), amount)

    def among(self, kept: np.ndarray) -> Claims:
        """The claims between the banks marked in `kept`. The codes stay as they are."""
        if kept[(self.lent > 0) | (self.borrowed > 0)].all():
            return self
        if self.is_factored:
            return Claims.of_factors(self.row * kept, self.column * kept)
        return self.only(kept[self.lender] & np.repeat(kept, np.diff(self.starts)))

    def loops_and_rest(self) -> tuple[Claims, Claims]:
        """The links that can carry a loss into a loop of debts, and those that only lead away."""
        feeds = leads_to(self.matrix, self.banks_in_loops())
        return self.only(feeds[self.lender]), self.only(~feeds[self.lender])

    def banks_in_loops(self) -> np.ndarray:
        """The banks to which a loss that they pass on can come back."""
        return np.flatnonzero(self.within_loops()[0].borrowed)

    def within_loops(self) -> tuple[Claims, np.ndarray]:
        """The claims within groups of banks that all reach each other, and each bank's group."""
        if self.is_factored:
            does_both = (self.row > 0) & (self.column > 0)
            return self.among(does_both), does_both.astype(int)
        _, group = csgraph.connected_components(self.matrix, connection="strong")
        return self.only(group[self.lender] == np.repeat(group, np.diff(self.starts))), group

    def unpaid(self, share: np.ndarray) -> np.ndarray:
        """What each bank loses if each borrower fails to honour this share of its debts."""
        if self.is_factored:
            return self.row * sum_of_others(self.column * share)
        return self.matrix @ share

    def only(self, links: np.ndarray) -> Claims:
        """The marked ones of a list of links."""
        starts = np.append(0, np.cumsum(links))[self.starts]
        return Claims(starts, self.lender[links], self.amount[links])


def leads_to(graph: sparse.sparray, sources: np.ndarray) -> np.ndarray:
    """Whether a path along the rows of `graph` leads from one of `sources` to each bank."""
    if not len(sources):
        return np.zeros(graph.shape[0], bool)
    graph = sparse.csr_matrix(graph)
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return np.isfinite(csgraph.dijkstra(graph, indices=sources, unweighted=True, min_only=True))


def possible_links(assets: np.ndarray, liabilities: np.ndarray) -> int:
    """The pairs of a bank that lends and another that borrows."""
    lends, borrows = assets > 0, liabilities > 0
    return int(lends.sum()) * int(borrows.sum()) - int((lends & borrows).sum())


def sum_of_others(values: np.ndarray) -> np.ndarray:
    """For each entry the sum of the rest. Subtracting it from the total would lose digits."""
    before, after = np.cumsum(values[:-1]), np.cumsum(values[:0:-1])[::-1]
    return np.append(0, before) + np.append(after, 0)
