"""Networks written down by hand, for the tests of nulls and motifs."""

from itertools import permutations

import numpy as np

from interbank.datasets.network import TemporalNetwork


def network(n_banks, *periods, **columns):
    """A network from a list of (lender, borrower) rows for each period."""
    rows = [(t, i, j) for t, links in enumerate(periods) for i, j in links]
    codes = np.array(rows, int).reshape(-1, 3).T
    return TemporalNetwork.from_codes(*codes, banks=n_banks, periods=len(periods), **columns)


def random_links(n_banks, density, seed):
    linked = np.random.default_rng(seed).random((n_banks, n_banks)) < density
    return [(i, j) for i, j in np.argwhere(linked).tolist() if i != j]


DEGENERATE = {
    "empty": network(4, []),
    "one link": network(4, [(0, 1)]),
    "complete": network(4, list(permutations(range(4), 2))),
    "two banks": network(2, [(0, 1), (1, 0)], [(0, 1)]),
    "one bank": network(1, []),
}
