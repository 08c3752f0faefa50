"""The scored periods: their open links and their terms, kept in as little memory as is quick."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....datasets._utils.kernel import kernel
from ....datasets.network import TemporalNetwork
from ....simulators.models.relationship.effects import by_pair
from ....simulators.models.relationship.margins import Margins
from ....simulators.models.relationship.model import (
    RelationshipModel,
    margins_of,
    own_tables,
    share_of_a_link,
    terms_of,
    warm_up_periods,
)
from ....simulators.models.relationship.own_terms import OwnTerms
from ....simulators.models.relationship.terms import MUTUAL, OF_THE_PAST, History, adjacency, among

REVERSES = {"reverse_link": "last_link", "reverse_habit": "habit"}
SIZE_MATCH = "size_match"
FORGOTTEN = 1e-6  # a term of the past, which is at most 1, counts as 0 below this


class Packed(NamedTuple):
    """An array by pair: the `cells` that are not 0 if they are few, and one row if both agree."""

    values: np.ndarray
    cells: np.ndarray | None = None

    @classmethod
    def of(cls, values: np.ndarray) -> "Packed":
        if len(cells := np.flatnonzero(values != 0)) < values.size / 8:
            return cls(values.ravel()[cells], cells.astype(np.uint32))
        return cls(values[:1].copy() if np.array_equal(*values) else values)

    def unpack(self, into: np.ndarray) -> np.ndarray:
        if self.cells is None:
            into[:] = self.values
        else:
            into[:] = 0
            into.reshape(-1)[self.cells] = self.values
        return into


@dataclass(eq=False)
class Period:
    """One scored period. Its likelihood is searched from `start`, which the last search left."""

    code: int
    margins: Margins
    directed: bool
    names: Sequence[str]
    stored: dict[str, Packed]
    open_links: Packed
    start: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    @property
    def n_pairs(self) -> int:
        return len(self.margins.banks) * (len(self.margins.banks) - 1) // 2

    @property
    def paired(self) -> np.ndarray:
        """1 for the coefficient `mutual`, whose statistic also counts two-way pairs."""
        return np.array([name == MUTUAL for name in self.names], float)

    def links(self) -> np.ndarray:
        """Whether each pair has an open link there, one back, and both."""
        links = np.empty((3, self.n_pairs), bool)
        links[2] = np.logical_and(*self.open_links.unpack(links[:2]))
        return links

    def terms(self) -> np.ndarray:
        """Each named term by pair. That of `mutual` marks the links whose reverse is forced."""
        terms = np.empty((len(self.names), 2, self.n_pairs), np.float32)
        for k, name in enumerate(self.names):
            if name in self.stored:
                self.stored[name].unpack(terms[k])
            elif name == SIZE_MATCH:
                _fill_products(terms[k], self.margins.sizes)
            else:
                terms[k] = terms[self.names.index(REVERSES[name]), ::-1]
        if not self.directed:
            terms *= share_of_a_link(self.directed)
        return terms


def periods_of(
    model: RelationshipModel, net: TemporalNetwork, names: Sequence[str], directed: bool
) -> Iterator[Period]:
    """The periods after the warm-up that leave some link to chance, with the named terms."""
    history, own = History(net.n_banks, model.half_life), OwnTerms(own_tables(model), net)
    snapshots, warm_up = net.snapshots(), set(warm_up_periods(model, net))
    kept = [
        name
        for k, name in enumerate(names)
        if name != SIZE_MATCH and REVERSES.get(name) not in names[:k]
    ]
    for t, margins in margins_of(net).items():
        links = adjacency(snapshots[t])
        if t not in warm_up and margins.n_open:
            terms = terms_of(margins, history, own.terms(t, margins.banks), kept)
            stored = {name: _packed(name, terms.pop(name)) for name in kept}
            open_links = Packed.of(by_pair(among(links, margins.banks) & margins.open))
            yield Period(t, margins, directed, names, stored, open_links)
        history.add(links)


def _packed(name: str, matrix: np.ndarray) -> Packed:
    values = by_pair(matrix if matrix.dtype == bool else matrix.astype(np.float32))
    if name in OF_THE_PAST:
        values *= values > FORGOTTEN
    return Packed.of(values)


@kernel
def _fill_products(pairs: np.ndarray, factors: np.ndarray) -> None:
    """For each link, its lender's first factor times its borrower's second."""
    for side in range(2):
        for i in range(1, factors.shape[1]):
            row, own, other = pairs[side, i * (i - 1) // 2 :], factors[side, i], factors[1 - side]
            for j in range(i):
                row[j] = own * other[j]
