"""Amounts on simulated links: each near its pair's last amount, and together near banks' totals.

The logarithm of an amount is regressed on its pair's past, with effects for each lender and
borrower in each period. In a simulation, scaling rows and columns towards the observed totals takes
the place of those effects, and errors are resampled from links of a like size.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....datasets._utils.kernel import kernel
from ....datasets.links import Snapshot
from ....datasets.network import TemporalNetwork, facts_of
from ..fitness.static import is_symmetric
from .terms import History

SIZE_CLASSES = (0.25, 0.5, 0.75, 0.9, 0.97)  # ranks at which a class of continuing links ends
FEWEST_ERRORS = 20  # a class with fewer shares those of all links
N_CLASSES = len(SIZE_CLASSES) + 2
REWEIGHTINGS, DEMEANING_ROUNDS, SCALING_ROUNDS = 3, 100, 50
MOST_SCALING = 5.0  # of a borrower's links; a total out of reach would push some of them to 0
RESAMPLINGS, SLACK = 30, 0.05  # each error is tried so often, against totals with this SD in logs


def size_ranks(amounts: np.ndarray) -> np.ndarray:
    """Each amount's rank among them, between 0 and 1. Equal ones share theirs."""
    ordered = np.sort(amounts)
    ends = np.searchsorted(ordered, amounts, "left") + np.searchsorted(ordered, amounts, "right")
    return ends / (2 * len(amounts))


class PastAmounts:
    """Each pair's links so far and its last known amount, as a logarithm and as a rank."""

    def __init__(self, n_banks: int, half_life: float) -> None:
        self.history = History(n_banks, half_life)
        self.logged, self.rank = np.full((2, n_banks, n_banks), np.nan)
        self.centre = 0.0

    def add(self, links: Snapshot) -> None:
        """Remember one more period."""
        ends, matrix = (links.lender, links.borrower), np.zeros(self.rank.shape, bool)
        matrix[ends] = True
        self.history.add(matrix)
        self.logged[ends], self.rank[ends] = np.log(links.amount), size_ranks(links.amount)
        self.centre = float(self.logged[ends].mean())

    def terms(self, links: Snapshot) -> np.ndarray:
        """A row for each link: `last_link`, `habit`, and the last amount if continuing or back."""
        ends = links.lender, links.borrower
        last, known = self.history.last[ends], np.nan_to_num(self.logged[ends] - self.centre)
        habit = np.sqrt(self.history.share[ends])
        return np.column_stack([last, habit, known * last, known * ~last])

    def classes(self, links: Snapshot) -> np.ndarray:
        """0 for a link that was absent a period before, and otherwise its class of size from 1."""
        ends = links.lender, links.borrower
        return np.where(self.history.last[ends], 1 + np.digitize(self.rank[ends], SIZE_CLASSES), 0)


@dataclass(frozen=True)
class Errors:
    """Past errors in logarithms, sorted within each class."""

    values: np.ndarray
    starts: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, errors: np.ndarray, classes: np.ndarray, shared: np.ndarray) -> "Errors":
        """A class that has too few of its own takes the `shared` ones."""
        pools = [errors[classes == k] for k in range(N_CLASSES)]
        pools = [np.sort(pool if len(pool) >= FEWEST_ERRORS else shared) for pool in pools]
        sizes = np.array([len(pool) for pool in pools])
        return cls(np.concatenate(pools), np.cumsum(sizes) - sizes, sizes)

    def at(self, classes: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """The quantile of each class at its level, which runs from 0 to 1."""
        sizes = self.sizes[classes]
        return self.values[self.starts[classes] + np.minimum(levels * sizes, sizes - 1).astype(int)]


@dataclass(frozen=True)
class Amounts:
    """The regression's slopes on `PastAmounts.terms`, and its errors."""

    slopes: np.ndarray
    errors: Errors

    @classmethod
    def of(cls, net: TemporalNetwork, half_life: float, copied: list[int]) -> "Amounts":
        """Learn from the periods that are not copied."""
        past, periods = PastAmounts(net.n_banks, half_life), []
        for t, links in enumerate(net.snapshots()):
            if len(links.lender):
                if t not in copied:
                    periods.append((links, past.terms(links), past.classes(links)))
                past.add(links)
        slopes = _slopes(periods)
        errors = np.concatenate(
            [np.log(x.amount / _scaled(np.exp(terms @ slopes), x, x)) for x, terms, _ in periods]
        )
        classes = np.concatenate([classes for *_, classes in periods])
        return cls(slopes, Errors.of(errors, classes, errors))

    def draw(
        self, links: Snapshot, observed: Snapshot, past: PastAmounts, rng: np.random.Generator
    ) -> np.ndarray:
        """Amounts for the links, towards the totals of a period that has the same degrees."""
        expected = _scaled(np.exp(past.terms(links) @ self.slopes), links, observed)
        errors = self.errors.at(past.classes(links), rng.random((RESAMPLINGS, len(expected))))
        amounts, ends = expected.copy(), np.array([links.lender, links.borrower])
        _resample(amounts, expected * np.exp(errors), ends, _totals(observed), rng)
        return _scaled(amounts, links, observed)


def with_amounts(
    fake: TemporalNetwork,
    like: TemporalNetwork,
    half_life: float,
    copied: list[int],
    rng: np.random.Generator,
) -> TemporalNetwork:
    """A simulation that has the degrees of `like`, with amounts and a note on their totals."""
    key = "relationship amounts", half_life, len(copied)
    model = like.memo(key, lambda: Amounts.of(like, half_life, copied))
    past, drawn, missed, volume = PastAmounts(like.n_banks, half_life), [], 0.0, 0.0
    for t, (links, observed) in enumerate(zip(fake.snapshots(), like.snapshots(), strict=True)):
        if t in copied or not len(links.lender):
            links = observed
        else:
            links = links._replace(amount=model.draw(links, observed, past, rng))
            if is_symmetric(like) and mirrors(observed):
                links = links._replace(amount=(links.amount + links.amount[reverses(links)]) / 2)
            missed += np.abs(_totals(links) - _totals(observed)).sum(axis=1).max()
            volume += observed.amount.sum()
        if len(links.lender):
            past.add(links)
        drawn.append(links.amount)
    note = f"The amounts are simulated, and miss the banks' totals by {missed / volume:.1%} in all."
    return replace(fake, amount=np.concatenate(drawn), notes=(note,), **facts_of(like))


def reverses(links: Snapshot) -> np.ndarray:
    """The place of each link's reverse, where all run both ways."""
    return np.lexsort((links.lender, links.borrower))


def mirrors(links: Snapshot) -> bool:
    """Whether each amount is also that of the reverse link, where all run both ways."""
    return np.allclose(links.amount, links.amount[reverses(links)], atol=0)


def _totals(links: Snapshot) -> np.ndarray:
    """A row of each bank's lending, and one of its borrowing."""
    ends = links.lender, links.borrower
    return np.array([np.bincount(end, links.amount, links.n_banks) for end in ends])


def _slopes(periods: list[tuple[Snapshot, np.ndarray, np.ndarray]]) -> np.ndarray:
    """Least squares, weighted by each class's precision, as small links move the most."""
    classes, precision = np.concatenate([k for *_, k in periods]), np.ones(N_CLASSES)
    for _ in range(REWEIGHTINGS):
        within = [
            _within_banks(
                np.column_stack([np.log(links.amount), terms]),
                np.array([links.lender, links.borrower]),
                precision[k],
            )
            for links, terms, k in periods
        ]
        logged, design = np.hsplit(np.concatenate(within), [1])
        weighted = design.T * precision[classes]
        # The ridge gives 0 to a term that the effects explain, as in a single period.
        slopes = np.linalg.solve(weighted @ design + np.eye(len(weighted)), weighted @ logged)
        squares = np.bincount(classes, (logged - design @ slopes)[:, 0] ** 2, N_CLASSES)
        # One more error of size 1 keeps a small or motionless class from taking all the weight.
        precision = (np.bincount(classes, minlength=N_CLASSES) + 1) / (squares + 1)
    return slopes[:, 0]


@kernel
def _within_banks(columns: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What effects of lenders and borrowers leave of each column, by alternating projections."""
    left = columns.copy()
    for turn in range(2 * DEMEANING_ROUNDS):
        bank = ends[turn % 2]
        sums, total = np.zeros((ends.max() + 1, left.shape[1])), np.zeros(ends.max() + 1)
        for link in range(len(left)):
            total[bank[link]] += weights[link]
            for k in range(left.shape[1]):
                sums[bank[link], k] += weights[link] * left[link, k]
        for link in range(len(left)):
            for k in range(left.shape[1]):
                left[link, k] -= sums[bank[link], k] / total[bank[link]]
    return left


def _scaled(amounts: np.ndarray, links: Snapshot, observed: Snapshot) -> np.ndarray:
    """Scale rows and columns in turn. The lenders' totals are met, and the borrowers' nearly."""
    return _scale(amounts, np.array([links.lender, links.borrower]), _totals(observed))


@kernel
def _scale(amounts: np.ndarray, ends: np.ndarray, totals: np.ndarray) -> np.ndarray:
    factors = np.ones(totals.shape)
    for turn in range(2 * SCALING_ROUNDS + 1):
        side, sums = turn % 2, np.zeros(totals.shape[1])
        for link in range(len(amounts)):
            sums[ends[side, link]] += amounts[link] * factors[1 - side, ends[1 - side, link]]
        for bank in range(len(sums)):
            if sums[bank] > 0:
                factor = totals[side, bank] / sums[bank]
                bounded = min(max(factor, 1 / MOST_SCALING), MOST_SCALING)
                factors[side, bank] = bounded if side else factor
    scaled = amounts.copy()
    for link in range(len(amounts)):
        scaled[link] *= factors[0, ends[0, link]] * factors[1, ends[1, link]]
    return scaled


@kernel
def _resample(
    amounts: np.ndarray,
    candidates: np.ndarray,
    ends: np.ndarray,
    totals: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw the errors given the totals, by a Metropolis step for each row of candidates.

    An amount jumps when its banks' totals leave room. Errors drawn without regard to that would be
    scaled away at the cost of the banks' other links, which would then move too much.
    """
    sums = np.zeros(totals.shape)
    for link in range(len(amounts)):
        for side in range(2):
            sums[side, ends[side, link]] += amounts[link]
    misses = np.log(sums / totals) ** 2
    for row in candidates:
        for link in range(len(amounts)):
            i, j, change = ends[0, link], ends[1, link], row[link] - amounts[link]
            of_lender = math.log((sums[0, i] + change) / totals[0, i]) ** 2
            of_borrower = math.log((sums[1, j] + change) / totals[1, j]) ** 2
            cost = (of_lender - misses[0, i] + of_borrower - misses[1, j]) / (2 * SLACK**2)
            if cost < rng.standard_exponential():
                amounts[link], misses[0, i], misses[1, j] = row[link], of_lender, of_borrower
                sums[0, i] += change
                sums[1, j] += change
