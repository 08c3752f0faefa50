"""The density-corrected gravity model of Cimini, Squartini, Garlaschelli and Gabrielli (2015)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...datasets._utils.kernel import kernel
from ..claims import Claims, possible_links

# Rescaling cannot meet totals that the drawn links do not allow. On the Argentine market, the
# volume placed gains under 0.1% after this many steps.
RESCALINGS = 100
SMALLEST_SCALE = 1e-9  # of a link's first amount, so that rescaling never removes a link


@dataclass(frozen=True, eq=False)
class Gravity:
    """Bank i lends to bank j with the odds `z * assets[i] * liabilities[j]`."""

    assets: np.ndarray
    liabilities: np.ndarray
    z: float

    @classmethod
    def with_links(cls, assets: np.ndarray, liabilities: np.ndarray, links: float) -> "Gravity":
        """The model that expects so many links, or all but a sliver of the possible ones."""
        volume, most = assets.sum(), possible_links(assets, liabilities)
        links = min(links, most * (1 - 1e-9))
        lends, owes = assets / volume, liabilities / volume
        # Between these the answer must lie: no probability exceeds its odds, and none is below
        # that of the smallest lender and borrower.
        low = np.log(links)
        high = np.log(links / (most - links) / lends[lends > 0].min() / owes[owes > 0].min())
        log_z = brentq(
            lambda x: np.log(_expected_links(np.exp(x) * lends, owes) / links), low - 1, high + 1
        )
        return cls(assets, liabilities, np.exp(log_z) / volume**2)

    def draw(self, rng: np.random.Generator) -> Claims:
        """Links with amounts that come as near to the totals as they can, and never exceed them."""
        assets, liabilities = self.assets, self.liabilities
        by_size = np.argsort(-liabilities, kind="stable")[: np.count_nonzero(liabilities)]
        lender, borrower = _draw_links(self.z * assets, liabilities, by_size, rng).T
        first = (1 / self.z + assets[lender] * liabilities[borrower]) / assets.sum()
        amount = first.copy()
        for _ in range(RESCALINGS):
            amount = np.maximum(amount, SMALLEST_SCALE * first)
            amount *= assets[lender] / np.bincount(lender, amount)[lender]
            amount *= liabilities[borrower] / np.bincount(borrower, amount)[borrower]
        amount *= np.minimum(1, assets[lender] / np.bincount(lender, amount)[lender])
        return Claims.of_links(len(assets), lender, borrower, amount)


@kernel
def _expected_links(lends: np.ndarray, owes: np.ndarray) -> float:
    borrowers, total = owes[owes > 0], 0.0
    for i in np.flatnonzero(lends):
        row = -lends[i] * owes[i] / (1 + lends[i] * owes[i])
        for debt in borrowers:
            row += lends[i] * debt / (1 + lends[i] * debt)
        total += row
    return total


@kernel
def _draw_links(
    lends: np.ndarray, owes: np.ndarray, by_size: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A row for each link, in time that follows the links (Miller and Hagberg 2011).

    Borrowers come largest first, so the last probability bounds those to come: skip ahead as if
    all had it, and keep the borrower reached with the ratio of its own to that.
    """
    found = [0][:0]
    for i in np.flatnonzero(lends):
        place, bound = 0.0, 1.0
        while place < len(by_size):
            j = by_size[int(place)]
            odds = lends[i] * owes[j]
            probability = odds / (1 + odds)
            if rng.random() * bound < probability and i != j:
                found.append(int(i))
                found.append(j)
            bound = probability
            place += 1 + np.floor(np.log1p(-rng.random()) / np.log1p(-bound))
    return np.array(found).reshape(-1, 2)
