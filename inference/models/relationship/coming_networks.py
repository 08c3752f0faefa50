"""Whole networks for a coming period: links from the forecast, and amounts from past changes.

Links and changes are not drawn independently. They share shocks to the market, the lender and the
borrower through a Gaussian copula, which leaves each one's own distribution as it is.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ....datasets.links import Snapshot
from ....datasets.network import TemporalNetwork, facts_of
from ....simulators.models.fitness.static import is_symmetric
from ....simulators.models.relationship.amounts import (
    N_CLASSES,
    SIZE_CLASSES,
    Errors,
    PastAmounts,
    mirrors,
    reverses,
    size_ranks,
)
from ....simulators.models.relationship.model import RelationshipModel
from ....simulators.parallel.seeds import generator
from ...forecasting.periods import label_ahead, stretches
from ...forecasting.scores import linked, possible_pairs
from .forecast import LinkLogit

BOLDEST = 0.1  # the share, of the links that passed their banks' records
MOST_SHARED = 0.9  # of the variance


class Surprises(NamedTuple):
    """One period's residuals, and how much each moves with its latent normal variable."""

    lender: np.ndarray
    borrower: np.ndarray
    residual: np.ndarray
    slope: np.ndarray


@dataclass(frozen=True)
class Shocks:
    """The shares of a link's latent variance that are the market's, lender's and borrower's."""

    shares: np.ndarray
    directed: bool

    @classmethod
    def of(cls, periods: Iterable[Surprises], directed: bool) -> "Shocks":
        """By moments: two residuals covary by their slopes times the share that is common."""
        products = np.zeros((2, 3))
        for lender, borrower, *columns in periods:
            for row, values in zip(products, columns, strict=True):
                row[0] += values.sum() ** 2 - values @ values
                if directed:
                    row[1:] += [_products(end, values) for end in (lender, borrower)]
                else:
                    row[1:] += _products(np.append(lender, borrower), np.tile(values, 2)) / 2
        products[:, 0] -= products[:, 1:].sum(axis=1)  # leaves the links with no bank in common
        shares = products[0] / np.maximum(products[1], 1)
        shares = np.maximum(0, shares - [0, max(shares[0], 0), max(shares[0], 0)])
        return cls(shares * MOST_SHARED / max(shares.sum(), MOST_SHARED), directed)

    def draw(
        self, lender: np.ndarray, borrower: np.ndarray, n_banks: int, rng: np.random.Generator
    ) -> np.ndarray:
        """A standard normal variable for each link."""
        of_lenders = rng.standard_normal(n_banks)
        of_borrowers = rng.standard_normal(n_banks) if self.directed else of_lenders
        market, lending, borrowing = np.sqrt(self.shares)
        own = np.sqrt(1 - self.shares.sum()) * rng.standard_normal(len(lender))
        shared = market * rng.standard_normal() + lending * of_lenders[lender]
        return own + shared + borrowing * of_borrowers[borrower]


def _products(bank: np.ndarray, values: np.ndarray) -> float:
    """The sum over the ordered pairs of distinct values that share a bank."""
    return float((np.bincount(bank, values) ** 2).sum() - values @ values)


class ComingAmounts:
    """A link's amount some periods ahead, if it is there then.

    A continuing link moves by a past change of its class of size. Any other comes from a regression
    on its banks' typical amounts and its own last one, with an error of its class of prediction.
    """

    def __init__(self, net: TemporalNetwork, steps: int) -> None:
        snapshots, targets = net.snapshots(), stretches(net, steps)
        self._past, self._slopes = PastAmounts(net.n_banks, 1.0), np.zeros(0)
        self._records = np.full((2, net.n_banks), np.nan)  # each bank's largest loan and debt
        changes, entries, excesses = [], [], []
        for t in np.flatnonzero(np.diff(net.offsets)).tolist():
            self._remember(snapshots[t])
            if t in targets:
                links = snapshots[targets[t]]
                classes, logged = self._past.classes(links), np.log(links.amount)
                kept, ends = classes > 0, np.array([links.lender, links.borrower])
                change = logged[kept] - self._past.logged[tuple(ends[:, kept])]
                changes.append((*ends[:, kept], change, classes[kept]))
                terms = self._terms(*ends[:, ~kept])
                entries.append(np.column_stack([logged[~kept] - self._past.centre, terms]))
                excesses.append((logged - self._ceilings(links), classes > 0))
        self._learn_changes(changes)
        self._learn_entries(np.concatenate(entries))
        excess, kept = map(np.concatenate, zip(*excesses, strict=True))
        passed = excess > 0
        self._excesses = Errors.of(excess[passed], kept[passed], np.append(excess[passed], 0))

    def _remember(self, links: Snapshot) -> None:
        self._past.add(links)
        for records, end in zip(self._records, (links.lender, links.borrower), strict=True):
            np.fmax.at(records, end, np.log(links.amount))

    def _ceilings(self, links: Snapshot) -> np.ndarray:
        """The smaller of the two banks' records. A bank that has none takes the market's."""
        records = np.nan_to_num(self._records, nan=np.nanmax(self._records))
        return np.minimum(records[0, links.lender], records[1, links.borrower])

    def _learn_changes(self, periods: list[tuple[np.ndarray, ...]]) -> None:
        *_, changes, classes = map(np.concatenate, zip(*periods, strict=True))
        self._changes = Errors.of(changes, classes, changes if len(changes) else np.zeros(1))
        scores = np.zeros(len(changes))
        for k in np.unique(classes):
            scores[classes == k] = ndtri(size_ranks(changes[classes == k]))
        by_period = np.split(scores, np.cumsum([len(period[0]) for period in periods])[:-1])
        self._shocks = Shocks.of(
            (
                Surprises(lender, borrower, score, np.ones(len(score)))
                for (lender, borrower, *_), score in zip(periods, by_period, strict=True)
            ),
            directed=True,
        )

    def _learn_entries(self, rows: np.ndarray) -> None:
        logged, terms = rows[:, 0], rows[:, 1:]
        self._slopes = np.linalg.solve(terms.T @ terms + np.eye(terms.shape[1]), logged @ terms)
        expected = terms @ self._slopes if len(rows) else np.zeros(1)
        errors = logged - expected if len(rows) else np.zeros(1)
        self._bounds = np.quantile(expected, SIZE_CLASSES)
        self._errors = Errors.of(errors, np.digitize(expected, self._bounds), errors)

    def _terms(self, lender: np.ndarray, borrower: np.ndarray) -> np.ndarray:
        known = self._past.history.share > 0
        centred = np.nan_to_num(self._past.logged - self._past.centre)
        lending, borrowing = (centred.sum(axis) / (known.sum(axis) + 1) for axis in (1, 0))
        own = known[lender, borrower], centred[lender, borrower]
        return np.column_stack([np.ones(len(lender)), lending[lender], borrowing[borrower], *own])

    def draw(self, links: Snapshot, rng: np.random.Generator) -> np.ndarray:
        """An amount for each of these links."""
        classes, ends = self._past.classes(links), (links.lender, links.borrower)
        levels = ndtr(self._shocks.draw(*ends, links.n_banks, rng))
        moved = self._past.logged[ends] + self._changes.at(classes, levels)
        expected = self._terms(*ends) @ self._slopes
        entered = expected + self._errors.at(np.digitize(expected, self._bounds), levels)
        logged = np.where(classes > 0, moved, self._past.centre + entered)
        return np.exp(np.minimum(logged, self._limits(links, classes, levels, rng)))

    def _limits(
        self, links: Snapshot, classes: np.ndarray, levels: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """How large each link may become, or a tiny bank would get the leaps of a large one's.

        It may pass its banks' records by as much as the boldest past links did. It may pass the
        market's record only if it is among the largest, and by its own growth.
        """
        bold = rng.uniform(1 - BOLDEST, 1, len(levels))
        of_banks = self._ceilings(links) + self._excesses.at((classes > 0).astype(int), bold)
        growth = np.where(classes == N_CLASSES - 1, self._changes.at(classes, levels), 0)
        return np.minimum(of_banks, np.nanmax(self._records) + growth.clip(0))


class ComingNetworks:
    """Draws of the period that is `steps` after the last of `net`, learnt from `net` alone."""

    def __init__(self, model: RelationshipModel, net: TemporalNetwork, steps: int) -> None:
        self._directed = not is_symmetric(net)
        self._pairs = possible_pairs(net.n_banks, self._directed)
        logit = LinkLogit(model, net, self._directed, steps)
        self._thresholds = ndtri(logit.chances(net))
        self._shocks = Shocks.of(self._surprises(logit, net, steps), self._directed)
        self._amounts = None if net.amount is None else ComingAmounts(net, steps)
        self._is_mirrored = not self._directed and all(map(mirrors, net.snapshots()))
        self._banks, self._facts = net.banks, facts_of(net)
        self._period = label_ahead(net.periods, steps)

    def _surprises(self, logit: LinkLogit, net: TemporalNetwork, steps: int) -> Iterator[Surprises]:
        snapshots = net.snapshots()
        for chances, target in zip(logit.fitted, stretches(net, steps).values(), strict=True):
            density = np.exp(-(ndtri(chances) ** 2) / 2) / np.sqrt(2 * np.pi)
            residual = linked(snapshots[target], self._directed) - chances
            yield Surprises(*self._pairs, residual, density)

    def __call__(self, seed: int) -> TemporalNetwork:
        rng, n = generator(seed), len(self._banks)
        is_linked = self._shocks.draw(*self._pairs, n, rng) < self._thresholds
        lender, borrower = (end[is_linked] for end in self._pairs)
        if not self._directed:
            keys = np.sort(np.append(lender * n + borrower, borrower * n + lender))
            lender, borrower = np.divmod(keys, n)
        net = TemporalNetwork(
            banks=self._banks,
            periods=(self._period,),
            offsets=np.array([0, len(lender)]),
            lender=lender,
            borrower=borrower,
            **self._facts,
        )
        if self._amounts is None:
            return net
        (links,) = net.snapshots()
        amounts = self._amounts.draw(links, rng)
        if self._is_mirrored:
            amounts = np.where(lender < borrower, amounts, amounts[reverses(links)])
        return replace(net, amount=amounts)
