"""Loans that both of their banks may have reported."""

import numpy as np
import pandas as pd

from ..._utils.words import counted
from ..part import Rows
from ..reading import Reading


def counted_once(rows: Rows, order: np.ndarray, day: np.ndarray, reading: Reading) -> np.ndarray:
    """Of `order`, one side's reports for each pair and day: the fuller, or else the lender's."""
    table = pd.DataFrame({name: column[order] for name, column in rows.items()}).assign(day=day)
    borrows, pair = table["borrows"].to_numpy(), ["lender", "borrower"]

    def by_side(keys: list[str], among: np.ndarray | bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Each row's group, and the reports of the lender and of the borrower in each group."""
        group = table.groupby(keys, sort=False).ngroup().to_numpy()
        return group, np.array([np.bincount(group, side & among) for side in (~borrows, borrows)])

    group, sizes = by_side([*pair, "day"])
    keep = borrows == (sizes[1] > sizes[0])[group]
    n_twice, alone = int(sizes.min(axis=0).sum()), sizes.min(axis=0)[group] == 0
    n_agreed = int(by_side([*pair, "day", *rows.keys() & {"amount"}])[1].min(axis=0).sum())
    reading.notes.say(
        f"Each bank reports its own loans. Found {counted(n_twice, 'loan')} reported by both "
        f"sides, each counted once, and {counted(int(keep.sum()) - n_twice, 'one-sided report')}."
    )
    if n_twice > n_agreed:
        reading.notes.doubt(
            f"The two banks gave mismatched amounts for {counted(n_twice - n_agreed, 'loan')}. "
            "The lender's figure was kept, unless the borrower reported more loans that day."
        )
    if n_apart := int(by_side([*pair, *rows.keys() & {"amount"}], alone)[1].min(axis=0).sum()):
        reading.notes.doubt(
            f"For {counted(n_apart, 'loan')}, the other bank reports the same amount on another "
            "day. Both were kept: check that the banks date their loans alike."
        )
    return order[keep]
