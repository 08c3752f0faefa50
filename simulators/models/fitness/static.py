"""Fitnesses fitted to each snapshot on its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....datasets._utils.arguments import require_number
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ModelWarning, Notice, warn
from ....datasets._utils.words import listing
from ....datasets.network import TemporalNetwork, require_network
from ..tables import by_period_and_bank
from .degree_fit import fit_degrees, mle_exists
from .layout import Layout

if TYPE_CHECKING:
    import pandas as pd

LEAST_SMOOTHING = 1e-7  # stands in for 0 where the maximum of the likelihood is at infinity


def static_fitness(net: TemporalNetwork, *, smoothing: float = 0.5) -> pd.DataFrame:
    """Each bank's lending and borrowing fitness in each period, from that period alone.

    A link has probability 1 / (1 + exp(-theta_out - theta_in)), and the fitnesses make each
    expected degree equal the observed one. This is the directed configuration model, or beta model
    (Chatterjee, Diaconis and Sly, 2011).

    Parameters
    ----------
    net
        The network.
    smoothing
        Adds so many links and as many missing links to each degree, which keeps the fitnesses
        finite. 0 gives the maximum likelihood estimate where there is one.

    Returns
    -------
    pandas.DataFrame
        A row for each `period` and `bank`. `theta_out` and `theta_in` have the same mean in each
        period, and are equal where links run both ways. `mle_exists` tells whether that period's
        likelihood has a finite maximum; if not, the extreme fitnesses depend on `smoothing`.

    Examples
    --------
    >>> ring = TemporalNetwork.from_codes([0] * 4, [0, 1, 2, 3], [1, 2, 3, 0], banks=4, periods=1)
    >>> static_fitness(ring, smoothing=0).theta_out.round(4).tolist()
    [-0.3466, -0.3466, -0.3466, -0.3466]
    """
    smoothing = require_number("smoothing", smoothing, at_least=0)
    lending, borrowing, exists = _fit_snapshots(require_network(net), smoothing)
    if not exists.all():
        periods = [period for period, found in zip(net.periods, exists, strict=True) if not found]
        empty = [net.periods[t] for t in np.flatnonzero(np.diff(net.offsets) == 0)]
        text = (
            f"The maximum likelihood fitnesses do not exist in {len(periods)} of {net.n_periods} "
            f"periods ({listing(periods)}): the degrees force some links to be present or absent, "
            "as when a bank has no links or all of them. The extreme values there are finite only "
            f"through smoothing={max(smoothing, LEAST_SMOOTHING):g}."
        )
        if empty:
            text += f" No links at all in {listing(empty)}."
        warn(Notice(text, ModelWarning, "no_finite_maximum", about=periods))
    found = exists.repeat(net.n_banks)
    return by_period_and_bank(net, theta_out=lending, theta_in=borrowing, mle_exists=found)


def is_symmetric(net: TemporalNetwork) -> bool:
    """Whether every link has its reverse in the same period."""

    def compare() -> bool:
        links, n = net.links, net.n_banks
        first = links.period * n
        reverse = np.sort((first + links.borrower) * n + links.lender)
        return np.array_equal((first + links.lender) * n + links.borrower, reverse)

    return net.memo("symmetric", compare)


def _fit_snapshots(net: TemporalNetwork, smoothing: float) -> tuple[np.ndarray, ...]:
    if net.n_banks < 2:
        raise InputError("Fitnesses need at least 2 banks.")
    layout = Layout.all_free(net.banks, directed=True)
    states, exists = np.empty((net.n_periods, layout.size)), np.empty(net.n_periods, bool)
    for t, degrees in enumerate(layout.degrees(net)):
        exists[t] = mle_exists(*layout.ends(degrees))
        states[t] = fit_degrees(
            layout, degrees, max(smoothing, 0 if exists[t] else LEAST_SMOOTHING)
        )
    return *layout.ends(states), exists
