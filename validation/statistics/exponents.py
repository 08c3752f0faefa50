"""The exponents of power laws fitted to each period, as statistics."""

import numpy as np

from ...datasets.network import TemporalNetwork
from ..power_law.tail_search import fit_tail
from .statistic import Statistic
from .union_graph import union_graph


def out_degree_exponent(net: TemporalNetwork) -> np.ndarray:
    """The exponent of a power law fitted to each period's out-degrees, without testing it."""
    return _exponents(union_graph(net).out_degree, union_graph(net).offsets)


def in_degree_exponent(net: TemporalNetwork) -> np.ndarray:
    """The exponent of a power law fitted to each period's in-degrees, without testing it."""
    return _exponents(union_graph(net).in_degree, union_graph(net).offsets)


def exposure_exponent(net: TemporalNetwork) -> np.ndarray:
    """The exponent of a power law fitted to each period's exposures, without testing it.

    Amounts are continuous even where they are whole numbers, which depends on their unit.
    """
    amounts = union_graph(net).links.amount
    return _exponents(amounts, net.links.offsets, discrete=net.amount is None)


def _exponents(values: np.ndarray, offsets: np.ndarray, discrete: bool = True) -> np.ndarray:
    periods = np.split(values.astype(float), offsets[1:-1])
    return np.array([fit_tail(period[period > 0], discrete).alpha for period in periods])


STATISTICS = (
    Statistic("out_degree_exponent", out_degree_exponent, "tail exponent of the out-degrees"),
    Statistic("in_degree_exponent", in_degree_exponent, "tail exponent of the in-degrees"),
    Statistic(
        "exposure_exponent", exposure_exponent, "tail exponent of the exposures", needs=("amounts",)
    ),
)
