"""Whether recent links matter, beyond an affinity that each pair always had."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit

from ....datasets._utils.arguments import require_integer, require_number
from ....datasets._utils.errors import InputError
from ....datasets.network import TemporalNetwork, require_network
from ....simulators.capacity import require_memory
from ....simulators.parallel.seeds import Seed, generator
from ....simulators.parallel.worker import one_blas_thread

FEWEST_PERIODS = 5  # an order and its reverse tie, so with 4 no p-value is below 1 in 12
PAIR_RIDGE = 0.05  # keeps the effect of a pair that is always linked finite
BANK_RIDGE = 0.001
TOLERANCE = 0.01  # links, by which a fitted total may miss
MAX_SWEEPS = 300  # real data takes up to about 100
BYTES_PER_CELL = 20


def recency_test(
    net: TemporalNetwork, *, draws: int = 9999, alpha: float = 0.05, seed: Seed = None
) -> pd.DataFrame:
    """Test whether a pair's recent links say more than an affinity that it always had.

    Pairs with a fixed liking for each other repeat their loans, and the relationship model calls
    that habit. But then the order of the periods does not matter. This test asks whether it does.

    Parameters
    ----------
    net : TemporalNetwork
        At least 5 periods with links. Amounts and counts of trades are not used.
    draws : int
        How many times the order of the periods is shuffled.
    alpha : float
        The level of the verdict.
    seed : int, optional
        Makes the p-value repeatable.

    Returns
    -------
    pandas.DataFrame
        One row. `observed` is the correlation of a pair's surprises in neighbouring periods, and
        `expected` its mean over the shuffled orders. `p_value` is one-sided, and `verdict` is
        "recency" or "none".

    Raises
    ------
    InputError
        If there are too few periods.

    Notes
    -----
    A logit with effects for lender and period, borrower and period, and pair is fitted to the pairs
    that were ever linked. With r(t) its residuals in period t, the statistic is the sum over t of
    the inner product of r(t) and r(t + 1). The effects allow for banks that grow, enter or leave.

    A finding does not show that trading builds relationships. Affinities that drift give one too,
    as do loans that stay outstanding for several periods.

    References
    ----------
    Heckman (1981), "Heterogeneity and state dependence", in Studies in Labor Markets.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.RelationshipModel(last_link=2).simulate(n_banks=30, seed=1)
    >>> ib.recency_test(market, seed=1)["verdict"].item()
    'recency'
    """
    draws = require_integer("draws", draws, at_least=19)
    alpha, rng = require_number("alpha", alpha, above=0, below=1), generator(seed)
    if (n := np.count_nonzero(np.diff(require_network(net).offsets))) < FEWEST_PERIODS:
        raise InputError(
            f"The test of recency needs at least {FEWEST_PERIODS} periods with links, and the data "
            f"has {n}. Use shorter periods."
        )
    with one_blas_thread():
        residuals = _residuals(net)
        products = (residuals.T @ residuals).astype(float)
    # Where the effects fit every link, what is left is the ridge's and the tolerance's.
    products *= n / (n - 1) / products.trace() if np.abs(residuals).max() > 0.2 else 0
    observed = products.diagonal(1).sum()
    orders = (rng.permutation(n) for _ in range(draws))
    shuffled = np.array([products[order[:-1], order[1:]].sum() for order in orders])
    p_value = (1 + np.count_nonzero(shuffled >= observed - 1e-9)) / (1 + draws)
    row = {
        "observed": observed,
        "expected": (products.sum() - products.trace()) / n,
        "p_value": p_value,
        "verdict": "recency" if p_value <= alpha else "none",
    }
    return pd.DataFrame([row])


def _residuals(net: TemporalNetwork) -> np.ndarray:
    """Links less their fitted chances, by pair and period. Each kind of effect moves in turn."""
    links = net.links
    pairs, pair = np.unique(
        np.int64(net.n_banks) * links.lender + links.borrower, return_inverse=True
    )
    periods, period = np.unique(links.period, return_inverse=True)
    require_memory(
        BYTES_PER_CELL * len(pairs) * len(periods),
        f"Testing recency on {len(pairs):,} pairs and {len(periods):,} periods",
        "Use fewer or longer periods.",
    )
    linked = np.zeros((len(pairs), len(periods)), np.float32)
    linked[pair, period] = 1
    ends, ones = np.divmod(pairs, net.n_banks), np.ones(len(pairs), np.float32)
    shape = net.n_banks, len(pairs)
    totals = [sparse.csr_array((ones, (end, np.arange(len(pairs)))), shape) for end in ends]
    degrees, times_linked = [total @ linked for total in totals], linked.sum(axis=1)
    of_banks, of_pairs = np.zeros((2, *degrees[0].shape), np.float32), np.zeros_like(ones)
    # A bank with no link in a period has an effect of minus infinity there.
    is_open = (degrees[0] > 0)[ends[0]] & (degrees[1] > 0)[ends[1]]
    log_odds = np.where(is_open, np.float32(0), np.float32(-np.inf))
    for _ in range(MAX_SWEEPS):
        for end, total, degree, effects in zip(ends, totals, degrees, of_banks, strict=True):
            chances = expit(log_odds)
            miss = degree - total @ chances - BANK_RIDGE * effects
            step = (miss / (total @ (chances * (1 - chances)) + BANK_RIDGE)).clip(-1, 1)
            effects += step
            log_odds += step[end]
        chances = expit(log_odds)
        miss = times_linked - chances.sum(axis=1) - PAIR_RIDGE * of_pairs
        if np.abs(miss).max() < TOLERANCE:
            break
        step = (miss / ((chances * (1 - chances)).sum(axis=1) + PAIR_RIDGE)).clip(-1, 1)
        of_pairs += step
        log_odds += step[:, None]
    return linked - chances
