"""The length of a period that makes a trust market as busy as the data."""

import numpy as np

from ....datasets.network import TemporalNetwork

PILOT_STEPS = 1000
COUNTED_TRADES_PER_LINK = 1.5  # a table of exposures may well repeat a few of its pairs
MOST_STEPS_PER_TRADE = 50  # in steps of one bank; bounds the cost where the model hardly lends


def counts_trades(net: TemporalNetwork) -> bool:
    """Whether the data tells how often pairs traded, or only that they did."""
    return net.n_trades >= COUNTED_TRADES_PER_LINK * len(net.links.lender)


def matching_steps(pilot: dict[str, np.ndarray], like: TemporalNetwork) -> int:
    """The steps in which a market that made the `pilot` loans is as busy as a period of `like`."""
    if counts_trades(like):
        loans_a_step = max(len(pilot["step"]) / PILOT_STEPS, like.n_banks / MOST_STEPS_PER_TRADE)
        return max(1, round(like.n_trades / like.n_periods / loans_a_step))
    latest = np.full(like.n_banks**2, -1, np.int32)
    pair = pilot["lender"].astype(np.int64) * like.n_banks + pilot["borrower"]
    np.maximum.at(latest, pair, pilot["step"].astype(np.int32))
    links_within = np.bincount(latest[latest >= 0], minlength=PILOT_STEPS)[::-1].cumsum()
    wanted = len(like.links.lender) / like.n_periods
    return min(PILOT_STEPS, 1 + int(np.searchsorted(links_within, wanted)))
