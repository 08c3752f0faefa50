"""The triad census: how many triples of banks form each of the 16 directed patterns."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...datasets._utils.arrays import read_only
from ...datasets._utils.errors import InputError
from ...datasets.network import TemporalNetwork, require_network
from .statistic import Statistic
from .triangles import TRIANGLES, count_with_bit_sets, count_with_lists

if TYPE_CHECKING:
    import pandas as pd

TRIADS = (
    *("003", "012", "102", "021D", "021U", "021C", "111D", "111U"),
    *("030T", "030C", "201", "120D", "120U", "120C", "210", "300"),
)
"""MAN codes: the numbers of mutual, asymmetric and null pairs, and a letter for the direction."""

MOTIFS = {
    "021D": (6, "one bank lends to two others"),
    "021C": (12, "two loans form a chain"),
    "111U": (14, "one of a two-way pair lends to a third bank"),
    "021U": (36, "two banks lend to a third"),
    "030T": (38, "a chain of two loans has a direct loan beside it"),
    "120U": (46, "both of a two-way pair lend to a third bank"),
    "201": (78, "one bank is in two two-way pairs"),
    "120C": (102, "a chain of two loans joins a two-way pair"),
    "030C": (140, "three loans form a cycle"),
    "111D": (164, "one of a two-way pair borrows from a third bank"),
    "120D": (166, "both of a two-way pair borrow from a third bank"),
    "210": (174, "two pairs are two-way and one is one-way"),
    "300": (238, "all three pairs are two-way"),
}
"""The 13 connected classes, each with its FANMOD number and its meaning."""

MOTIF_COLUMNS = np.array([TRIADS.index(code) for code in MOTIFS])
MOST_BANKS_IN_BIT_SETS = 8192  # 24 MB of bits


def triad_census(net: TemporalNetwork) -> pd.DataFrame:
    """Count the triples of banks of each kind: a row for each period, a column for each MAN code.

    Every bank counts, whether or not it traded in the period, so each row sums to n choose 3.
    The classes are those of Holland and Leinhardt (1970).

    Parameters
    ----------
    net
        Any network. Counts and amounts play no part.

    Returns
    -------
    pandas.DataFrame
        Indexed by period, with the 16 columns "003" to "300". A code's digits are the numbers of
        two-way, one-way and absent pairs in the triple, and its letter gives the direction.

    Raises
    ------
    InputError
        If the banks, at about 3.8 million, form more triples than a 64-bit count holds.

    Examples
    --------
    >>> cycle = TemporalNetwork.from_codes([0, 0, 0], [0, 1, 2], [1, 2, 0], banks=4, periods=1)
    >>> triad_census(cycle).loc[0, ["012", "030T", "030C"]].tolist()
    [3, 0, 1]
    """
    import pandas as pd

    counts = census_by_period(require_network(net))
    return pd.DataFrame(counts.copy(), pd.Index(net.periods, name="period"), list(TRIADS))


def census_by_period(net: TemporalNetwork) -> np.ndarray:
    """The census as an array of periods by `TRIADS`."""

    def count() -> np.ndarray:
        rows = [census(net.n_banks, links.lender, links.borrower) for links in net.snapshots()]
        return read_only(np.array(rows, np.int64).reshape(net.n_periods, len(TRIADS)))

    return net.memo("triad census", count)


def census(n_banks: int, lender: np.ndarray, borrower: np.ndarray) -> list[int]:
    """The count of each of `TRIADS`, given distinct links in any order."""
    if math.comb(n_banks, 3) >= 2**63:
        raise InputError(
            f"{n_banks:,} banks form more triples than a 64-bit count holds. "
            "Keep fewer with net.select(banks=...)."
        )
    neighbours, triangles = np.zeros((n_banks, 3), np.int64), np.zeros(len(TRIANGLES), np.int64)
    # A link costs a row of n / 64 words with bit sets, and about the mean degree with lists.
    dense = n_banks <= MOST_BANKS_IN_BIT_SETS and n_banks * n_banks <= 64 * len(lender) + 256**2
    counting = count_with_bit_sets if dense else count_with_lists
    counting(read_only(lender), read_only(borrower), neighbours, triangles)
    return _from_triangles(neighbours, triangles)


def _from_triangles(neighbours: np.ndarray, triangles: np.ndarray) -> list[int]:
    """The other nine classes follow from the triangles and the degrees (Moody 1998)."""
    n_banks = len(neighbours)
    n = dict(zip(TRIANGLES, triangles.tolist(), strict=True))
    one_way, _, two_way_ends = neighbours.sum(axis=0).tolist()
    (out_out, out_in, out_both), (_, in_in, in_both), (_, _, both_both) = (
        neighbours.T @ neighbours
    ).tolist()
    # Two ties of one bank make an open triad, unless they are a corner of a triangle.
    n["021D"] = (out_out - one_way) // 2 - n["030T"] - n["120D"]
    n["021U"] = (in_in - one_way) // 2 - n["030T"] - n["120U"]
    n["021C"] = out_in - n["030T"] - 3 * n["030C"] - n["120C"]
    n["111D"] = in_both - 2 * n["120D"] - n["120C"] - n["210"]
    n["111U"] = out_both - 2 * n["120U"] - n["120C"] - n["210"]
    n["201"] = (both_both - two_way_ends) // 2 - n["210"] - 3 * n["300"]
    # Each pair is in n - 2 triples, and a code's digits say how many such pairs a triple holds.
    alone_one_way = one_way * (n_banks - 2) - sum(int(code[1]) * n[code] for code in n)
    alone_two_way = two_way_ends // 2 * (n_banks - 2) - sum(int(code[0]) * n[code] for code in n)
    n["012"], n["102"] = alone_one_way, alone_two_way
    n["003"] = math.comb(n_banks, 3) - sum(n.values())
    return [n[code] for code in TRIADS]


def _count_of(code: str, net: TemporalNetwork) -> np.ndarray:
    return census_by_period(net)[:, TRIADS.index(code)].astype(np.float64)


STATISTICS = tuple(
    Statistic(f"triads_{code}", partial(_count_of, code), f"triads in which {meaning}")
    for code, (_, meaning) in MOTIFS.items()
)
