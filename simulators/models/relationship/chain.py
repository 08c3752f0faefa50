"""Drawing one period's links with every bank's degrees kept exactly.

Under strong coefficients nearly every swap of two links is refused, so this chain walks instead,
like the worm algorithm of Prokof'ev and Svistunov (2001). A lender drops a link, the borrower that
lost it finds another lender, that one drops a link, and so on until the first lender is the one
found. Any two networks with the same degrees differ by such walks, cycles of three included.

A link is added at the rate of its chance given the rest, and dropped at the rate of one minus that
chance (Barker 1965). These rates are reversible, so the networks between walks follow the model.
The banks' effects cancel from that distribution, and serve only to keep the walks short.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ....datasets._utils.kernel import inline_kernel, kernel
from ....datasets.links import Snapshot
from ...nulls.rewiring import ATTEMPTS_PER_LINK, Rewiring
from ...parallel.seeds import generator
from .effects import match_degrees
from .margins import Margins
from .terms import adjacency, among

DEGREE_TOLERANCE = 0.2  # links; rough effects make walks a little longer, and bias nothing
MOST_LOG_ODDS = 200.0  # certain enough, and those of a two-way pair then stay finite
BINDING_BONUS = 50.0
DROP, ADD = 0, 1
LONGEST_WALK = 32  # steps for each link; a walk that is caught between two states is undone
SHORTEST_CHAIN, LONGEST_CHAIN = 32, 2**16  # walks tried in a period
TRIAL_CHAINS, TRIAL_LINKS = 12, 50_000  # from each start; fewer where they would hold more links
SAFETY = 2  # times the length at which the trial's two starts meet


@dataclass(frozen=True, eq=False)
class Chain:
    """One period's distribution. Its matrices cover `margins.banks` and hold only open links.

    A link's `odds` are multiplied by `bonus` while its reverse is there.
    """

    observed: Snapshot
    margins: Margins
    odds: np.ndarray
    bonus: float
    directed: bool

    @classmethod
    def of(
        cls,
        observed: Snapshot,
        margins: Margins,
        log_odds: np.ndarray,
        mutual: float,
        directed: bool,
    ) -> "Chain":
        """`log_odds` holds the terms' share of each link's log odds, or half if undirected."""
        found = match_degrees(margins, log_odds, mutual, directed, tolerance=DEGREE_TOLERANCE)
        log_odds = log_odds + np.add.outer(*found.effects)
        log_odds = log_odds if directed else log_odds + log_odds.T
        odds = np.exp(log_odds.clip(-MOST_LOG_ODDS, MOST_LOG_ODDS)) * margins.open
        return cls(observed, margins, odds, math.exp(mutual), directed)

    def draw(self, length: int, rng: np.random.Generator) -> np.ndarray:
        """The adjacency matrix of all the banks, after `length` walks tried from the data."""
        links, banks = self.open_links(self.observed), self.margins.banks
        self.advance(links, length, rng)
        whole = np.zeros((self.observed.n_banks,) * 2, bool)
        whole[np.ix_(banks, banks)] = links | self.margins.forced
        return whole

    def open_links(self, snapshot: Snapshot) -> np.ndarray:
        """A network with the data's degrees as a state of the chain."""
        return among(adjacency(snapshot), self.margins.banks) & self.margins.open

    def advance(self, links: np.ndarray, length: int, rng: np.random.Generator) -> None:
        """Change a state by trying so many walks."""
        turn = max(SHORTEST_CHAIN, len(self.observed.lender) // 4) if self.binds_pairs else length
        for start in range(0, length, turn):
            walks = min(turn, length - start)
            _advance(links, self.odds, self.bonus, self.directed, walks, rng)
            if self.binds_pairs:
                one_way, ties = links & ~links.T, links & links.T
                odds = self.odds * self.odds.T * self.bonus * ~(one_way | one_way.T)
                _advance(ties, odds, 1.0, False, walks // 4, rng)
                links[:] = one_way | ties

    @property
    def binds_pairs(self) -> bool:
        """Whether two-way links so seldom part that they must also be moved whole."""
        return self.bonus > BINDING_BONUS


def _advance(
    links: np.ndarray,
    odds: np.ndarray,
    bonus: float,
    directed: bool,
    length: int,
    rng: np.random.Generator,
) -> None:
    if len(lenders := np.flatnonzero(links) // len(links)):
        _walk(links, odds, bonus, directed, lenders, length, rng)


def long_enough(chains: Iterable[Chain]) -> tuple[int, bool]:
    """The walks to try in each period, and whether they sufficed for all of these periods.

    A short chain remembers the data, which flatters the model. So chains from the data and from
    draws of the `degree` null are lengthened until both hold as many of the data's links. The trial
    has its own seed: it is part of the model.
    """
    rng = generator(0)
    lengths = [_length_to_meet(chain, rng) for chain in chains]
    longest = max(lengths, default=SHORTEST_CHAIN)
    return min(SAFETY * longest, LONGEST_CHAIN), longest <= LONGEST_CHAIN


def _length_to_meet(chain: Chain, rng: np.random.Generator) -> int:
    observed, data = chain.observed, chain.open_links(chain.observed)
    null = Rewiring(observed, two_way=not chain.directed, attempts_per_link=ATTEMPTS_PER_LINK)
    n_chains = int(np.clip(TRIAL_LINKS // len(observed.lender), 3, TRIAL_CHAINS))
    states = [data.copy() for _ in range(n_chains)]
    for _ in range(n_chains):
        lender, borrower = null.draw(rng)
        states.append(chain.open_links(observed._replace(lender=lender, borrower=borrower)))
    length = 0
    while length < LONGEST_CHAIN:
        more = max(SHORTEST_CHAIN, length // 2)
        for links in states:
            chain.advance(links, more, rng)
        length += more
        near, far = np.reshape([np.count_nonzero(links & data) for links in states], (2, -1))
        # The spread that counts is that of settled chains. Stragglers would widen it.
        spread = min(near.std(ddof=1), far.std(ddof=1), math.sqrt(data.sum() - near.mean()))
        if near.mean() - far.mean() <= spread / 2:
            return min(length, LONGEST_CHAIN)
    return LONGEST_CHAIN + 1


@kernel
def _walk(
    links: np.ndarray,
    odds: np.ndarray,
    bonus: float,
    directed: bool,
    lenders: np.ndarray,
    length: int,
    rng: np.random.Generator,
) -> None:
    """`lenders` holds each bank once for each link that it has, which no walk changes."""
    rates = _rates(links, odds, bonus)
    degrees = np.bincount(lenders, minlength=len(links))
    path = np.empty((LONGEST_WALK * (len(lenders) + 8), 2), np.int32)
    for _ in range(length):
        first = lenders[int(rng.random() * len(lenders))]
        # Only within a walk may time be skipped. Between walks a refusal must count as a step.
        if rng.random() * degrees[first] >= rates[DROP, first, 1]:
            continue
        lender, steps = first, 0
        while steps < len(path) and (steps == 0 or lender != first):
            borrower = _choose(rates, DROP, lender, rng.random())
            _flip(links, rates, odds, bonus, directed, lender, borrower)
            path[steps, 0], path[steps, 1] = lender, borrower
            lender = _choose(rates, ADD, borrower, rng.random())
            _flip(links, rates, odds, bonus, directed, lender, borrower)
            path[steps + 1, 0], path[steps + 1, 1] = lender, borrower
            steps += 2
        if lender != first:
            for step in range(steps):
                _flip(links, rates, odds, bonus, directed, path[step, 0], path[step, 1])


@kernel
def _rates(links: np.ndarray, odds: np.ndarray, bonus: float) -> np.ndarray:
    """For each lender a tree of its rates of dropping, and for each borrower one of adding.

    With n banks, the rate towards bank k is at node n + k. Each node below n is the sum of the
    nodes at twice its number and one more, so node 1 is the total.
    """
    n = len(links)
    rates = np.zeros((2, n, 2 * n))
    for i in range(n):
        for j in range(n):
            rates[DROP, i, n + j], rates[ADD, j, n + i] = _of_link(links, odds, bonus, i, j)
    for node in range(n - 1, 0, -1):
        for move in range(2):
            for i in range(n):
                rates[move, i, node] = rates[move, i, 2 * node] + rates[move, i, 2 * node + 1]
    return rates


@inline_kernel
def _of_link(
    links: np.ndarray, odds: np.ndarray, bonus: float, i: int, j: int
) -> tuple[float, float]:
    """The rates of dropping and of adding the link from i to j."""
    given = odds[i, j] * bonus if links[j, i] else odds[i, j]
    return (1 / (1 + given), 0.0) if links[i, j] else (0.0, given / (1 + given))


@inline_kernel
def _flip(
    links: np.ndarray,
    rates: np.ndarray,
    odds: np.ndarray,
    bonus: float,
    directed: bool,
    i: int,
    j: int,
) -> None:
    links[i, j] = not links[i, j]
    if not directed:
        links[j, i] = links[i, j]
    drop, add = _of_link(links, odds, bonus, i, j)
    _set_rate(rates, DROP, i, j, drop)
    _set_rate(rates, ADD, j, i, add)
    drop, add = _of_link(links, odds, bonus, j, i)
    _set_rate(rates, DROP, j, i, drop)
    _set_rate(rates, ADD, i, j, add)


@inline_kernel
def _set_rate(rates: np.ndarray, move: int, bank: int, partner: int, rate: float) -> None:
    node = rates.shape[1] + partner
    if rates[move, bank, node] != rate:
        while node:
            rates[move, bank, node] = rate
            rate += rates[move, bank, node ^ 1]
            node >>= 1


@inline_kernel
def _choose(rates: np.ndarray, move: int, bank: int, uniform: float) -> int:
    """A partner in proportion to its rate, and never one whose rate is 0."""
    n, node, left = rates.shape[1], 1, uniform * rates[move, bank, 1]
    while node < n:
        node *= 2
        below = rates[move, bank, node]
        is_past = (left >= below) & (rates[move, bank, node + 1] > 0)
        left -= below if is_past else 0.0
        node += is_past
    return node - n
