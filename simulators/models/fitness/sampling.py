"""Drawing links from fitnesses, in time that follows the links and not the pairs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....datasets._utils.kernel import kernel
from ....datasets.labels import Label
from ....datasets.network import TemporalNetwork
from ...capacity import require_memory
from .logistic import logistic

BYTES_PER_LINK = 64  # its two ends and its uniform number, and their copies in the network


class Drawn(NamedTuple):
    """One period's links, each with the uniform number that fell below its probability."""

    lender: np.ndarray
    borrower: np.ndarray
    uniform: np.ndarray

    def thinned(self, lending: np.ndarray, borrowing: np.ndarray) -> "Drawn":
        """The links that the same uniforms give at fitnesses that are no higher."""
        keep = self.uniform < logistic(lending[self.lender] + borrowing[self.borrower])
        return Drawn(*(column[keep] for column in self))


def draw_links(
    lending: np.ndarray, borrowing: np.ndarray, directed: bool, rng: np.random.Generator
) -> Drawn:
    """Link each pair with probability logistic(lending + borrowing). Undirected pairs come once."""
    order = np.argsort(-borrowing, kind="stable")
    n, rank, pieces = len(order), 0, []
    lending, borrowing = lending[order], borrowing[order]
    while rank < n:
        room = min(n, 64) * n + n
        piece = Drawn(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
        rank, found = _draw(lending, borrowing, bool(directed), rank, rng, *piece)
        pieces.append((order[piece[0][:found]], order[piece[1][:found]], piece[2][:found].copy()))
    return Drawn(*map(np.concatenate, zip(*pieces, strict=True)))


def network_of(
    drawn: Sequence[Drawn], directed: bool, banks: Sequence[Label], periods: Sequence[Label]
) -> TemporalNetwork:
    """The network of each period's links. Undirected ones are stored both ways."""
    ways = 1 if directed else 2
    return TemporalNetwork(
        banks=tuple(banks),
        periods=tuple(periods),
        offsets=np.cumsum([0, *(ways * len(links.lender) for links in drawn)]),
        lender=np.concatenate([end for x in drawn for end in (x.lender, x.borrower)[:ways]]),
        borrower=np.concatenate([end for x in drawn for end in (x.borrower, x.lender)[:ways]]),
    )


def require_room_for_links(lending: np.ndarray, borrowing: np.ndarray, n_periods: int) -> None:
    """Refuse a simulation whose links, judged from a thinned-out grid of pairs, cannot fit."""
    n = len(lending)
    stride = max(1, n // 100)
    density = logistic(np.sort(lending)[::stride, None] + np.sort(borrowing)[::stride]).mean()
    require_memory(
        BYTES_PER_LINK * density * n * n * n_periods,
        f"Simulating {n:,} banks at density {density:.2g} for {n_periods:,} periods",
        "Links grow with the square of the banks: lower mu, or simulate fewer banks or periods.",
    )


@kernel
def _draw(
    lending: np.ndarray,
    borrowing: np.ndarray,
    directed: bool,
    first: int,
    rng: np.random.Generator,
    lender: np.ndarray,
    borrower: np.ndarray,
    uniform: np.ndarray,
) -> tuple[int, int]:
    """Fill the arrays with the links of lenders from `first` on, for as long as they have room.

    Borrowers come in falling order of fitness, so each probability bounds the later ones and
    runs of failures are skipped in one geometric draw (Miller and Hagberg, 2011).
    """
    n, found = len(lending), 0
    for i in range(first, n):
        if found + n > len(lender):
            return i, found
        j, bound = 0 if directed else i + 1, 1.0
        while j < n and bound > 0:
            if bound < 1:
                skipped = rng.standard_exponential() / -math.log1p(-bound)
                if skipped >= n - j:
                    break
                j += int(skipped)
            u = rng.random() * bound
            bound = 1 / (1 + math.exp(-lending[i] - borrowing[j]))
            if u < bound and i != j:
                lender[found], borrower[found], uniform[found] = i, j, u
                found += 1
            j += 1
    return n, found
