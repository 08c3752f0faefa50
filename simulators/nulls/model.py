"""Null models: networks that keep some features of the data and are otherwise uniformly random."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...datasets._utils.arguments import require_choice
from ...datasets._utils.notices import ConvergenceWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.network import TemporalNetwork
from ..base import check_integers, market_labels
from ..models.memory.model import DEFAULT_SIZE, MemoryModel
from ..parallel.seeds import Seed, generator
from ..registry import NULLS
from .pairing import pair_anew
from .rewiring import ATTEMPTS_PER_LINK, Rewiring


class LinkSampler(Protocol):
    """Draws of one period's links."""

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The lenders and borrowers of distinct links, in no particular order."""
        ...


@dataclass(frozen=True, kw_only=True)
class NullModel:
    """Redraws each period on its own, uniformly among those that keep a feature of the data.

    Attributes:
        keep: what every draw shares with the data, period by period.
            "density": the number of links. Uniform over the graphs on all the banks.
            "degree": each bank's in- and out-degree. Uniform over such graphs.
            "reciprocity": also each bank's number of two-way links. Uniform over such graphs.
            "strength": each bank's number of trades as lender and as borrower, on each side.
            Uniform over the pairings of single trades in which no bank meets itself.
            The first three give bare links. None keeps amounts or the order of trades.
        attempts_per_link: the swaps tried for each link, or for each trade under "strength".
            None is 10, and more for a period in which a trial run finds that too few.

    The chains build on those of Rao, Jana and Bandyopadhyay (1996) and Milo et al. (2002).

    >>> cycle = TemporalNetwork.from_codes([0, 0, 0], [0, 1, 2], [1, 2, 0], banks=3, periods=1)
    >>> sorted(NullModel(keep="degree").simulate(like=cycle, seed=1).borrower.tolist())
    [0, 1, 2]
    """

    keep: str = "degree"
    attempts_per_link: int | None = None

    def __post_init__(self) -> None:
        require_choice("keep", self.keep, NULLS)
        check_integers(self, {"attempts_per_link": {"at_least": ATTEMPTS_PER_LINK}})

    def simulate(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TemporalNetwork:
        """A redraw of `like`, or of a synthetic market of 50 banks and 8 periods by default."""
        banks, periods = market_labels(like, n_banks, n_periods, default=DEFAULT_SIZE)
        rng = generator(seed)
        if like is None:
            market = MemoryModel(trades_per_period=10 * len(banks))
            like = market.simulate(n_banks=len(banks), n_periods=len(periods), seed=rng)
        if self.keep == "strength":
            return pair_anew(like, self.attempts_per_link or ATTEMPTS_PER_LINK, rng)
        offsets = like.links.offsets
        lender, borrower = np.empty((2, offsets[-1]), np.int32)
        for period, sampler in enumerate(link_samplers(self, like)):
            links = slice(offsets[period], offsets[period + 1])
            lender[links], borrower[links] = sampler.draw(rng)
        return TemporalNetwork(
            banks=banks, periods=periods, offsets=offsets, lender=lender, borrower=borrower
        )


def link_samplers(null: NullModel, like: TemporalNetwork) -> list[LinkSampler]:
    """A sampler for each period, for the nulls that give bare links."""

    def prepare() -> list[LinkSampler]:
        if null.keep == "density":
            return [_Scattering(like.n_banks, len(links.lender)) for links in like.snapshots()]
        two_way, attempts = null.keep == "reciprocity", null.attempts_per_link
        chains = [
            Rewiring(links, two_way=two_way, attempts_per_link=attempts)
            for links in like.snapshots()
        ]
        if slow := [p for p, chain in zip(like.periods, chains, strict=True) if not chain.settled]:
            text = (
                f"So few swaps are possible in period {listing(slow)} that draws of the "
                f"{null.keep} null still resemble the data, and tests may miss what is there. "
                "Set a longer chain with NullModel(attempts_per_link=...)."
            )
            warn(Notice(text, ConvergenceWarning, "chain_not_mixed", about=slow))
        return list(chains)

    return like.memo(("link samplers", null), prepare)


@dataclass(frozen=True)
class _Scattering:
    n_banks: int
    n_links: int

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        others = self.n_banks - 1
        pairs = rng.choice(self.n_banks * others, self.n_links, replace=False, shuffle=False)
        lender, borrower = np.divmod(pairs, max(others, 1))
        return lender.astype(np.int32), (borrower + (borrower >= lender)).astype(np.int32)
