"""Allowing for links that last, in a test over several periods against a null that forgets.

Such a null redraws each period on its own, so its mean over T periods varies as that of T
independent values. Where links last, the data's periods repeat each other and their mean varies
more, although each one is a fair draw of the null.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...datasets._utils.arrays import period_codes
from ...datasets._utils.notices import collected
from ...datasets.network import TemporalNetwork
from ...simulators.parallel.seeds import generator
from ..goodness.like_with_like import gives_same
from ..statistics.registry import is_built_in
from ..statistics.statistic import Statistic, values_of


def widening(net: TemporalNetwork, fakes: Sequence[TemporalNetwork], *, counts: bool) -> float:
    """How much more the data's mean over periods varies than the null's, as a ratio of SDs.

    With R_t a period's links less their expectation under the null, it is the square root of
    |sum of R_t|^2 over the sum of |R_t|^2. That is sqrt(sum of C / T), where C holds the
    correlations between periods. It is exact for a sum over pairs, and too large for a statistic
    of several links at once, which forgets faster than its links do.
    """
    # A difference from a draw holds the draw's own noise, which is half that between two draws.
    from_data = np.mean([_squared_differences(net, fake, counts) for fake in fakes], axis=0)
    between = [_squared_differences(a, b, counts) for a, b in itertools.pairwise(fakes)]
    together, apart = from_data - np.mean(between, axis=0) / 2
    if apart <= 0:
        return 1.0
    return math.sqrt(np.clip(together / apart, 1, net.n_periods))


def _squared_differences(
    one: TemporalNetwork, other: TemporalNetwork, counts: bool
) -> tuple[float, float]:
    """The sum of squares of one - other, with a pair's periods added up first, and kept apart."""
    a, b, n_banks = one.links, other.links, np.int64(one.n_banks)
    pair = np.append(a.lender * n_banks + a.borrower, b.lender * n_banks + b.borrower)
    # The root gives busy and quiet pairs about the same variance.
    weight = np.append(np.sqrt(a.count), -np.sqrt(b.count))
    weight = weight if counts else np.sign(weight)
    cell = pair * one.n_periods + np.append(a.period, b.period)
    together, apart = (
        np.square(np.bincount(np.unique(key, return_inverse=True)[1], weight)).sum()
        for key in (pair, cell)
    )
    return together, apart


def measures_persistence(statistic: Statistic, net: TemporalNetwork) -> bool:
    """Whether a statistic is about what periods share, so that lasting links are its finding.

    A function declares nothing. It counts if it ignores the banks' names, and yet changes when
    they are shuffled anew in each period.
    """
    if "periods" in statistic.needs or is_built_in(statistic):
        return "periods" in statistic.needs
    value, period = values_of(statistic, net), period_codes(net.offsets)
    names = generator(0).permuted(np.tile(np.arange(net.n_banks), (net.n_periods, 1)), axis=1)
    once, anew = (
        replace(net, lender=names[t, net.lender], borrower=names[t, net.borrower])
        for t in (0, period)
    )
    with collected():  # what it may say of shuffled banks is not about the data
        return gives_same(statistic, once, value) and not gives_same(statistic, anew, value)
