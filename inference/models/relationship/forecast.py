"""Forecasts of links: a logit on what was known of each pair, pooled over the periods.

The banks' effects in a coming period are unknown, so their past degrees stand in for them.
"""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np
from scipy.special import expit

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ConvergenceWarning, Notice, warn
from ....datasets._utils.words import counted
from ....datasets.links import Snapshot
from ....datasets.network import TemporalNetwork
from ....simulators.capacity import require_memory
from ....simulators.models.relationship.amounts import size_ranks
from ....simulators.models.relationship.model import RelationshipModel, own_tables
from ....simulators.models.relationship.own_terms import OwnTerms
from ....simulators.models.relationship.terms import OF_THE_PAST, History, adjacency
from ....simulators.parallel.worker import one_blas_thread
from ...estimate import Estimate
from ...forecasting.forecaster import Forecaster
from ...forecasting.periods import stretches
from ...forecasting.scores import linked, possible_pairs

N_PREDICTORS = 24  # at most, besides the user's own
PRIOR_SD = 2.0  # the predictors overlap, and a wider prior forecasts worse from few periods
SHORT_HALF_LIFE = 1.0
CHUNK = 2**15  # pairs whose predictors are held in double precision at a time
MAX_STEPS = 60  # real data takes about 10


def relationship_forecaster(fit: Estimate, net: TemporalNetwork) -> Forecaster:
    """A logit for each number of steps ahead, learnt when it is first needed."""
    directed = fit.settings["directed"]
    logit = cache(partial(LinkLogit, fit.model, net, directed))
    return Forecaster(
        chances=lambda past, steps: logit(steps).chances(past),
        directed=directed,
        uses_estimate=False,
    )


class LinkLogit:
    """The logit of a link `steps` periods ahead, fitted to all such stretches of the data.

    `fitted` holds its probabilities for each of those stretches.
    """

    def __init__(
        self, model: RelationshipModel, net: TemporalNetwork, directed: bool, steps: int
    ) -> None:
        if (n_observed := int(np.count_nonzero(np.diff(net.offsets)))) <= steps:
            raise InputError(
                f"A forecast {counted(steps, 'period')} ahead is learnt from at least {steps + 1} "
                f"periods with links, and there {'is' if n_observed == 1 else 'are'} {n_observed} "
                "to learn from. Use more periods or shorter ones, or hold out fewer."
            )
        require_memory(
            4.0 * (N_PREDICTORS + len(own_tables(model))) * net.n_banks**2 * (n_observed + 5),
            f"Forecasting from {net.n_banks:,} banks and {n_observed:,} periods",
            "Use fewer banks, or only the more recent periods.",
        )
        weights = {"count": net.has_repeats, "amount": net.amount is not None}
        weighted = [name for name, is_there in weights.items() if is_there]
        self._past = _Past(model, net.n_banks, directed, weighted)
        targets, snapshots, predictors, outcomes = stretches(net, steps), net.snapshots(), [], []
        with one_blas_thread():
            for t in self._past.follow(net):
                if t in targets:
                    predictors.append(self._past.predictors())
                    outcomes.append(linked(snapshots[targets[t]], directed))
            self._coefficients = _logit(predictors, outcomes)
            self.fitted = [expit(self._coefficients @ x) for x in predictors]

    def chances(self, net: TemporalNetwork) -> np.ndarray:
        """The probability of each of the `possible_pairs`, given all the periods of `net`.

        It must begin with the periods that were learnt from, or given at the call before.
        """
        list(self._past.follow(net))
        with one_blas_thread():
            return expit(np.einsum("k,kp->p", self._coefficients, self._past.predictors()))


class _Past:
    """What the periods so far say of each pair and each bank."""

    def __init__(
        self, model: RelationshipModel, n: int, directed: bool, weights: list[str]
    ) -> None:
        self._directed, self._tables, self._n_periods = directed, own_tables(model), 0
        self._pairs = possible_pairs(n, directed)
        self._usual, self._short, self._long = (
            History(n, half_life) for half_life in (model.half_life, SHORT_HALF_LIFE, np.inf)
        )
        self._idle = np.zeros(
            (3, n)
        )  # periods without lending, without borrowing, and without both
        self._recent = {name: np.zeros((n, n)) for name in weights}
        self._ranks = np.zeros((n, n))
        self._own = {name: np.full(len(self._pairs[0]), np.nan) for name in self._tables}
        self._units: dict[str, tuple[float, float]] = {}

    def follow(self, net: TemporalNetwork) -> Iterator[int]:
        """Remember the periods with links that are new, and yield each one's code when it is in."""
        if net.n_periods < self._n_periods:
            raise InputError("This forecaster has already seen later periods.")
        own, banks = OwnTerms(self._tables, net), np.arange(net.n_banks)
        for t, snapshot in list(enumerate(net.snapshots()))[self._n_periods :]:
            if len(snapshot.lender):
                self._add_links(snapshot)
                self._add_own(own.known(t, banks))
                yield t
        self._n_periods = net.n_periods

    def _add_links(self, snapshot: Snapshot) -> None:
        links, ends = self._both_ways(adjacency(snapshot)), (snapshot.lender, snapshot.borrower)
        for history in (self._usual, self._short, self._long):
            history.add(links)
        lends, borrows = links.any(axis=1), links.any(axis=0)
        self._idle = np.where([lends, borrows, lends | borrows], 0, self._idle + 1)
        for name, recent in self._recent.items():
            values = getattr(snapshot, name)
            recent *= 0.5 ** (1 / SHORT_HALF_LIFE)
            recent[ends] += values / np.median(values)  # whatever the unit, and despite inflation
        self._ranks[:] = 0
        self._ranks[ends] = size_ranks(snapshot.amount)

    def _add_own(self, given: dict[str, np.ndarray]) -> None:
        """Keep the latest value given for each of the user's terms."""
        for name, values in given.items():
            values = (values if self._directed else (values + values.T) / 2)[self._pairs]
            self._own[name] = latest = np.where(np.isnan(values), self._own[name], values)
            known = latest[~np.isnan(latest)]
            if name not in self._units and len(known) and np.ptp(known):
                self._units[name] = known.mean(), 2 * known.std()

    def predictors(self) -> np.ndarray:
        """A row for each predictor, and a column for each possible link."""
        rows = [np.ones(len(self._pairs[0])), *(x[self._pairs] for x in self._of_pairs())]
        for of_lender, of_borrower in self._of_banks():
            ends = of_lender[self._pairs[0]], of_borrower[self._pairs[1]]
            # Which end of an undirected link comes first depends only on the order of the banks.
            rows += ends if self._directed else [ends[0] + ends[1]]
        for name, values in self._own.items():
            mean, scale = self._units.get(name, (0.0, np.inf))
            rows.append(np.nan_to_num((values - mean) / scale))  # a pair without one is average
        return np.array(rows, np.float32)

    def _of_pairs(self) -> Iterator[np.ndarray]:
        yield from self._usual.terms(np.arange(len(self._ranks)), OF_THE_PAST).values()
        yield from (self._long.share > 0, np.sqrt(self._long.share), np.sqrt(self._short.share))
        for recent in self._recent.values():
            logged = np.log1p(self._both_ways(recent))
            yield from (logged, logged.T)
        if "amount" in self._recent:
            yield self._both_ways(self._ranks)

    def _of_banks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each term for a bank as lender, and as borrower."""
        for links in (self._usual.last, self._usual.share):
            yield np.log(0.5 + links.sum(axis=1)), np.log(0.5 + links.sum(axis=0))
        as_lender, as_borrower, altogether = np.log1p(self._idle)
        yield as_lender, as_borrower
        yield altogether, altogether

    def _both_ways(self, matrix: np.ndarray) -> np.ndarray:
        return matrix if self._directed else np.maximum(matrix, matrix.T)


def _logit(predictors: Sequence[np.ndarray], outcomes: Sequence[np.ndarray]) -> np.ndarray:
    """The posterior mode under a normal prior, which keeps it finite and unique.

    statsmodels would need all the pairs of all the periods in one matrix, several times over.
    """
    size = len(predictors[0])
    best: np.ndarray = np.zeros(size)
    step: np.ndarray = np.zeros(size)
    value = -np.inf
    density = (sum(y.sum() for y in outcomes) + 0.5) / (sum(map(len, outcomes)) + 1)
    step[0] = np.log(density / (1 - density))
    for _ in range(MAX_STEPS):
        point = best + step
        gradient, precision = -point / PRIOR_SD**2, np.eye(size) / PRIOR_SD**2
        there = float(gradient @ point) / 2
        for whole, links in zip(predictors, outcomes, strict=True):
            for start in range(0, len(links), CHUNK):
                x, y = whole[:, start : start + CHUNK].astype(float), links[start : start + CHUNK]
                log_odds = point @ x
                chances = expit(log_odds)
                there += log_odds[y].sum() - np.logaddexp(0, log_odds).sum()
                gradient += x @ (y - chances)
                precision += (x * (chances * (1 - chances))) @ x.T
        if there < value:
            step /= 2
            continue
        best, value, step = point, there, np.linalg.solve(precision, gradient)
        if step @ gradient < 1e-4:  # within a hundredth of a standard error
            return best + step
    text = "The forecast's logit did not converge, so do not rely on its probabilities."
    warn(Notice(text, ConvergenceWarning, "not_converged"))
    return best
