"""The tables of one run of the compensation model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ....datasets.network import TemporalNetwork
from ..tables import by_period_and_bank
from .positions import Positions, observed_positions, relative_dark_market

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True)
class CompensationRun:
    """One run of the compensation model.

    Attributes:
        network: the loans.
        positions: a row for each period and bank: assets, liabilities, lent, borrowed, and the
            unplaced assets and unmet liabilities.
        market: a row for each period: supply, demand, volume, unplaced, unmet, trades, links,
            and dark_market, which is demand less supply over the smaller of the two.
    """

    network: TemporalNetwork
    positions: pd.DataFrame
    market: pd.DataFrame

    def outcomes(self) -> dict[str, float]:
        """Headline numbers: means over the periods, and shares of all supply and demand."""
        market = self.market
        return {
            "dark_market": float(market["dark_market"].mean()),
            "unplaced_share": float(market["unplaced"].sum() / market["supply"].sum()),
            "unmet_share": float(market["unmet"].sum() / market["demand"].sum()),
            "mean_exposure": float(self.network.links.amount.mean()),
        }


def tabulate(network: TemporalNetwork, positions: Positions) -> CompensationRun:
    """What each bank and the whole market wanted, got and went without."""
    import pandas as pd

    assets, liabilities = positions
    lent, borrowed = observed_positions(network)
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
                "links": np.diff(network.links.offsets),
                "dark_market": relative_dark_market(assets, liabilities),
            }
        ),
    )
