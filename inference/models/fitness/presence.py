"""When each bank is in the market. Its silence before entry or after exit measures no fitness."""

import numpy as np

from ....datasets.network import TemporalNetwork

LAST_PERIODS = 5  # with links, that show how busy a bank was: enough, yet recent if it drifts
# A bank's degree varies by about half from period to period, as a negative binomial of this shape.
DEGREE_SHAPE = 4.0
EXIT_RATE = 0.01  # the prior chance that a bank leaves in a period


def links_by_bank(net: TemporalNetwork) -> np.ndarray:
    """Each bank's links of either direction, with a row for each period."""
    links = net.links
    cells = np.concatenate(
        [links.period * net.n_banks + end for end in (links.lender, links.borrower)]
    )
    return np.bincount(cells, minlength=net.n_periods * net.n_banks).reshape(net.n_periods, -1)


def chance_of_staying(links: np.ndarray) -> np.ndarray:
    """The probability that each bank is still in the market after the periods of `links_by_bank`.

    Had the bank stayed, its links in its last active periods and since would be spread over them
    as the market's are. The chance that none fell in the silent ones is weighed against
    `EXIT_RATE`. So a busy bank has gone after a period or two, and an occasional one never has.
    """
    market = links.sum(axis=1)
    links, market = links[market > 0], market[market > 0]
    if not len(market):
        return np.ones(links.shape[1])
    period = np.arange(len(links))[:, None]
    last = len(links) - 1 - (links[::-1] > 0).argmax(axis=0)
    is_recent = (period <= last) & (period > last - LAST_PERIODS)
    before, since = market @ is_recent, market @ (period > last)
    # Links come in bursts, so many count for fewer. One is lost, as it marks the last period.
    independent = (DEGREE_SHAPE * np.log1p(links / DEGREE_SHAPE) * is_recent).sum(axis=0) - 1
    silence = (before / (before + since)) ** independent.clip(0)
    return silence / (silence + EXIT_RATE * (1 - silence))


def presence(links: np.ndarray) -> np.ndarray:
    """For each period and bank, false before its entry and after its exit. Entry mirrors exit."""
    return _until_exit(links) & _until_exit(links[::-1])[::-1]


def _until_exit(links: np.ndarray) -> np.ndarray:
    has_links_to_come = np.cumsum(links[::-1], axis=0)[::-1] > 0
    return has_links_to_come | (chance_of_staying(links) > 0.5)
