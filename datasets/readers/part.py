"""The rows of one file, sheet, matrix or graph, before they join the others."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from ..columns import Rows as Rows
from ..labels import Label


@dataclass(frozen=True, kw_only=True)
class Part:
    """Rows whose `lender` and `borrower` are positions in `banks`. NaN is a missing number.

    Attributes:
        source: the file or sheet, as messages name it.
        name: what its period is called if it has no times of its own.
        place: where row i stands in the source.
        borrows: where banks report their own loans, whether each row is the borrower's report.
        further: the cells of other columns by role, such as rates, ends and those kept.
        lists_banks: whether every one of `banks` belongs to the network, even with no trade.
        mirrored: whether the rows are the edges of an undirected graph, taken both ways.
        tied_share: that of the network it came from, if this recorded the order of its trades.
    """

    source: str
    place: Callable[[int], str]
    banks: list[Label]
    lender: np.ndarray
    borrower: np.ndarray
    amount: np.ndarray | None = None
    count: np.ndarray | None = None
    side: np.ndarray | None = None
    time: pa.ChunkedArray | None = None
    borrows: np.ndarray | None = None
    further: dict[str, pa.ChunkedArray] = field(default_factory=dict)
    delimiter: str | None = None
    amount_name: str = ""
    time_name: str = ""
    name: Label = ""
    lists_banks: bool = False
    in_memory: bool = False
    mirrored: bool = False
    tied_share: float | None = None

    def both_ways(self) -> "Part":
        """Each row, followed by the same row from its borrower to its lender."""
        rows = np.repeat(np.arange(len(self.lender)), np.where(self.lender == self.borrower, 1, 2))
        mirrored = np.diff(rows, prepend=-1) == 0
        lender, borrower, place = self.lender[rows], self.borrower[rows], self.place
        names = ("amount", "count", "time")
        return replace(
            self,
            place=lambda index: place(int(rows[index])),
            lender=np.where(mirrored, borrower, lender),
            borrower=np.where(mirrored, lender, borrower),
            side=None,
            mirrored=True,
            further={name: cells.take(rows) for name, cells in self.further.items()},
            **{x: cells.take(rows) for x in names if (cells := getattr(self, x)) is not None},
        )
