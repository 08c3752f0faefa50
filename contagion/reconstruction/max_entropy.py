"""The most even matrix with given totals and an empty diagonal.

Proportional fitting converges to `row[i] * column[j]`, but ever more slowly as one bank comes to
dominate the market. The limit is found here from a single equation. With the diagonal that the
factors would give, d_i = row[i] * column[i], the full matrix has a total K and
(a_i + d_i) (l_i + d_i) = K d_i. So K fixes every d_i, and must be the volume plus their sum.
"""

import numpy as np
from scipy.optimize import brentq

from ...datasets._utils.errors import InputError
from ..claims import Claims, possible_links, sum_of_others

NO_SLACK = 1e-11  # of the volume: with less left for the others, they trade only with one bank
ACCURACY = 1e-9  # of each total
POLISHING_STEPS = 20
LOG_RANGE = 60.0  # the largest diagonal entry, in volumes, is far below e to this power
SAME_AMOUNT = 1e-12
WORTH_FACTORING = 2000  # links


def max_entropy(assets: np.ndarray, liabilities: np.ndarray) -> Claims:
    """The claims, for totals that have the same sum and that some matrix can meet."""
    volume, hub = assets.sum(), int(np.argmax(assets + liabilities))
    if assets[hub] + liabilities[hub] >= volume * (1 - NO_SLACK):
        return _star(assets, liabilities, hub)
    diagonal = volume * _diagonal(assets / volume, liabilities / volume)
    row, column = assets + diagonal, (liabilities + diagonal) / (volume + diagonal.sum())
    for _ in range(POLISHING_STEPS):
        row = assets / sum_of_others(column)
        column = liabilities / sum_of_others(row)
    claims = Claims.of_factors(row, column)
    if not np.allclose(claims.lent, assets, rtol=ACCURACY, atol=0):
        raise InputError("Maximum entropy does not converge on these totals. Use another method.")
    return claims


def factored(claims: Claims) -> Claims:
    """The same claims as two factors, if they are those of maximum entropy. That is far quicker."""
    if not WORTH_FACTORING <= claims.n_links == possible_links(claims.lent, claims.borrowed):
        return claims
    try:
        even = max_entropy(claims.lent, claims.borrowed)
    except InputError:
        return claims
    if not even.is_factored:
        return claims
    amount = even.row[claims.lender] * np.repeat(even.column, np.diff(claims.starts))
    return even if np.allclose(amount, claims.amount, rtol=SAME_AMOUNT, atol=0) else claims


def _star(assets: np.ndarray, liabilities: np.ndarray, hub: int) -> Claims:
    others = np.arange(len(assets)) != hub
    lenders, borrowers = (np.flatnonzero(others & (side > 0)) for side in (assets, liabilities))
    return Claims.of_links(
        len(assets),
        np.append(lenders, np.full(len(borrowers), hub)),
        np.append(np.full(len(lenders), hub), borrowers),
        np.append(assets[lenders], liabilities[borrowers]),
    )


def _diagonal(assets: np.ndarray, liabilities: np.ndarray) -> np.ndarray:
    """Each d_i, for a volume of 1. All but the largest bank take the smaller root."""
    both = np.flatnonzero((assets > 0) & (liabilities > 0))
    diagonal = np.zeros(len(assets))
    if not len(both):
        return diagonal
    hub = both[np.argmax(np.sqrt(assets[both]) + np.sqrt(liabilities[both]))]
    rest, gross, product = both[both != hub], assets + liabilities, assets * liabilities

    def excess(log_own: float) -> float:
        own = diagonal[hub] = np.exp(log_own)
        beyond_own = product[hub] / own + gross[hub]
        room = beyond_own + own - gross[rest]
        root = np.sqrt(np.maximum(room**2 - 4 * product[rest], 0))
        diagonal[rest] = 2 * product[rest] / np.maximum(room + root, 2 * np.sqrt(product[rest]))
        return beyond_own - 1 - diagonal[rest].sum()

    excess(brentq(excess, np.log(product[hub]) - 2, LOG_RANGE, xtol=1e-15, maxiter=500))
    return diagonal
