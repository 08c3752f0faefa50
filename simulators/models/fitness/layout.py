"""Which fitness belongs to which bank, and which pairs of fitnesses can form a link."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ....datasets._utils.errors import unknown
from ....datasets.labels import Label
from ....datasets.network import SIDES, TemporalNetwork

if TYPE_CHECKING:
    import pandas as pd

HELD_FITNESS = 1000.0  # far enough out for a link's probability to round to 0 or 1


@dataclass(frozen=True, eq=False)
class Layout:
    """The coordinates of the state.

    Each bank has one slot, or two if links are directed: all lending slots, then all borrowing
    slots. A slot is free, and so a coordinate of the state, where `held` is 0. A negative slot
    never links and a positive one always does; where two disagree, the larger in size decides.
    """

    banks: tuple[Label, ...]
    directed: bool
    held: np.ndarray

    @classmethod
    def all_free(cls, banks: tuple[Label, ...], directed: bool) -> Layout:
        """The layout with nothing held."""
        return cls(banks, directed, np.zeros(len(banks) * (1 + directed), np.int64))

    @cached_property
    def free(self) -> np.ndarray:
        """The slot of each coordinate."""
        return np.flatnonzero(self.held == 0)

    @cached_property
    def owner(self) -> np.ndarray:
        """The bank of each coordinate."""
        return self.free % len(self.banks)

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.free)

    @cached_property
    def split(self) -> int:
        """The first coordinate that can be the far end of a link."""
        return int((self.free < len(self.banks)).sum()) if self.directed else 0

    @property
    def n_pairs(self) -> int:
        """The number of possible links, held ones included."""
        n = len(self.banks)
        return n * (n - 1) // (1 if self.directed else 2)

    @property
    def density_weights(self) -> np.ndarray:
        """The weights on the slots' degrees that add up to the density."""
        return np.full(len(self.held), 0.5 / self.n_pairs)

    def slot(self, bank: Label, side: str) -> int:
        """The slot of a bank's lending or borrowing. Labels are matched as text."""
        if str(bank) not in self._codes:
            raise unknown("bank", bank, self.banks)
        borrowing = self.directed and side == "borrower"
        return self._codes[str(bank)] + len(self.banks) * borrowing

    @cached_property
    def _codes(self) -> dict[str, int]:
        return {str(bank): code for code, bank in enumerate(self.banks)}

    def labels(self) -> dict[str, list[Label]]:
        """The bank and side of each coordinate, as table columns."""
        sides = SIDES if self.directed else ("both",)
        return {
            "bank": [self.banks[code] for code in self.owner],
            "side": [sides[slot // len(self.banks)] for slot in self.free],
        }

    def table(self, periods: Sequence[Label], **paths: np.ndarray) -> pd.DataFrame:
        """Arrays with a row for each period as columns beside period, bank and side."""
        import pandas as pd

        period, coordinate = np.divmod(np.arange(len(periods) * self.size), self.size)
        labels = {name: pd.Index(values)[coordinate] for name, values in self.labels().items()}
        columns = {name: path.ravel() for name, path in paths.items()}
        return pd.DataFrame({"period": pd.Index(list(periods))[period], **labels, **columns})

    def ends(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values for each slot, as those for each lender and those for each borrower."""
        n = len(self.banks)
        return slots[..., :n], slots[..., -n:]

    def fitnesses(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every bank's lending and borrowing fitness, held ones included."""
        slots = self.held * HELD_FITNESS
        slots[self.free] = state
        return self.ends(slots)

    def sum_over_partners(self, values: np.ndarray) -> np.ndarray:
        """For each slot, the sum of `values` over the slots that it can link to."""
        lending, borrowing = self.ends(values)
        sums = [borrowing.sum() - borrowing, lending.sum() - lending]
        return np.concatenate(sums[: 1 + self.directed])

    @cached_property
    def n_partners(self) -> np.ndarray:
        """For each coordinate, the number of others that it can link to."""
        return self.sum_over_partners(self.held == 0)[self.free]

    @cached_property
    def held_degrees(self) -> np.ndarray:
        """For each slot, the links that it always has because one end is held."""
        degrees = np.zeros(len(self.held), np.int64)
        for level in np.unique(self.held):
            linked = self.sum_over_partners(self.held + level > 0)
            degrees[self.held == level] = linked[self.held == level]
        return degrees

    def degrees(self, net: TemporalNetwork) -> np.ndarray:
        """Each period's degree of each coordinate, counting links between free slots only."""
        links, n_slots = net.links, len(self.held)
        near, far = links.lender, links.borrower + (n_slots - len(self.banks))
        keep = (self.held[near] == 0) & (self.held[far] == 0)
        first = links.period[keep] * n_slots
        counts = sum(
            np.bincount(first + end[keep], minlength=net.n_periods * n_slots)
            for end in (near, far)[: 1 + self.directed]
        )
        table = np.reshape(counts, (net.n_periods, n_slots))
        return np.ascontiguousarray(table[:, self.free], float)

    @cached_property
    def gauge(self) -> tuple[np.ndarray, np.ndarray]:
        """The direction that changes no probability, and the weights that measure a state on it."""
        if not self.directed:
            return np.zeros(self.size), np.zeros(self.size)
        lending = np.arange(self.size) < self.split
        weights = np.where(lending, 0.5 / self.split, -0.5 / (self.size - self.split))
        return np.sign(weights), weights

    def fix_gauge(self, states: np.ndarray) -> np.ndarray:
        """The equivalent states whose lending and borrowing fitnesses have the same average."""
        direction, weights = self.gauge
        return states - (states @ weights)[..., None] * direction

    def gauge_fixed_variances(self, covariances: np.ndarray) -> np.ndarray:
        """The variances that `fix_gauge` leaves, given covariance matrices."""
        direction, weights = self.gauge
        with_gauge = covariances @ weights
        variances = np.diagonal(covariances, axis1=-2, axis2=-1)
        fixed = variances - 2 * direction * with_gauge + (with_gauge @ weights)[..., None]
        return np.maximum(fixed, 0)
