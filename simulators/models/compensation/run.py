"""The tables of one run of the compensation model."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ....datasets.network import TemporalNetwork
from ..tables import by_period_and_bank
from .positions import Positions, relative_dark_market

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True)
class CompensationRun:
    """One run of the compensation model.

    Attributes
    ----------
    network : TemporalNetwork
        The loans.
    positions : pandas.DataFrame
        A row for each `period` and `bank`: its `assets` and `liabilities`, what it `lent` and
        `borrowed`, and the `unplaced` assets and `unmet` liabilities.
    market : pandas.DataFrame
        A row for each `period`: `supply`, `demand`, `volume`, `unplaced`, `unmet`, `trades`,
        `links`, and `dark_market`, which is demand less supply over the smaller of the two.

    Examples
    --------
    >>> import interbank as ib
    >>> ib.CompensationModel().run(n_banks=30, n_periods=2, seed=1).positions.shape
    (60, 8)
    """

    network: TemporalNetwork
    positions: pd.DataFrame
    market: pd.DataFrame

    def outcomes(self) -> dict[str, float]:
        """The run's headline numbers.

        Returns
        -------
        dict
            `dark_market`, averaged over the periods; `unplaced_share` of all supply;
            `unmet_share` of all demand; and `mean_exposure`, the mean amount on a link.

        Examples
        --------
        >>> import interbank as ib
        >>> list(ib.CompensationModel().run(n_banks=30, seed=1).outcomes())
        ['dark_market', 'unplaced_share', 'unmet_share', 'mean_exposure']
        """
        market = self.market
        return {
            "dark_market": float(market["dark_market"].mean()),
            "unplaced_share": float(market["unplaced"].sum() / market["supply"].sum()),
            "unmet_share": float(market["unmet"].sum() / market["demand"].sum()),
            "mean_exposure": float(market["volume"].sum() / market["links"].sum()),
        }


def tabulate(network: TemporalNetwork, positions: Positions) -> CompensationRun:
    """What each bank and the whole market wanted, got and went without."""
    import pandas as pd

    assets, liabilities = positions
    lent, borrowed, links = _totals(network)
    unplaced, unmet = np.maximum(assets - lent, 0), np.maximum(liabilities - borrowed, 0)
    return CompensationRun(
        network=network,
        positions=by_period_and_bank(
            network,
            assets=assets,
            liabilities=liabilities,
            lent=lent,
            borrowed=borrowed,
            unplaced=unplaced,
            unmet=unmet,
        ),
        market=pd.DataFrame(
            {
                "period": network.periods,
                "supply": assets.sum(axis=1),
                "demand": liabilities.sum(axis=1),
                "volume": lent.sum(axis=1),
                "unplaced": unplaced.sum(axis=1),
                "unmet": unmet.sum(axis=1),
                "trades": np.diff(network.offsets),
                "links": links,
                "dark_market": relative_dark_market(assets, liabilities),
            }
        ),
    )


def _totals(net: TemporalNetwork) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each bank lent and borrowed, and the links: by period, so that little memory is used."""
    lent, borrowed = np.zeros((2, net.n_periods, net.n_banks))
    links = np.zeros(net.n_periods, np.int64)
    for t, (start, stop) in enumerate(pairwise(net.offsets)):
        lender, borrower = net.lender[start:stop], net.borrower[start:stop]
        amount = None if net.amount is None else net.amount[start:stop]
        lent[t] = np.bincount(lender, amount, net.n_banks)
        borrowed[t] = np.bincount(borrower, amount, net.n_banks)
        pairs = lender * np.int64(net.n_banks)
        pairs += borrower
        pairs.sort()
        links[t] = np.count_nonzero(pairs[1:] != pairs[:-1]) + (stop > start)
    return lent, borrowed, links
