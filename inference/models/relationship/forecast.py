"""Forecasts of links: a logit on what was known of each pair, pooled over the periods.

The banks' effects in a coming period are unknown, so their past degrees stand in for them.
"""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit

from ....datasets._utils.errors import InputError, InterbankWarning
from ....datasets._utils.words import counted
from ....datasets.network import TemporalNetwork
from ....simulators.capacity import require_memory
from ....simulators.models.relationship.model import RelationshipModel, own_tables
from ....simulators.models.relationship.own_terms import OwnTerms
from ....simulators.models.relationship.terms import OF_THE_PAST, History, adjacency
from ....simulators.parallel.worker import one_blas_thread
from ...forecasting.scores import possible_pairs
from .posterior import PRIOR_SD

N_PREDICTORS = 11  # besides the user's own
CHUNK = 2**15  # pairs whose predictors are held in double precision at a time
MAX_STEPS = 60  # real data takes about 10


class Forecaster:
    """The logit of a link `steps` periods ahead, fitted to all such stretches of the data."""

    def __init__(
        self, model: RelationshipModel, net: TemporalNetwork, directed: bool, steps: int = 1
    ) -> None:
        self._directed, self._tables = directed, own_tables(model)
        self._pairs = possible_pairs(net.n_banks, directed)
        n_observed = int(np.count_nonzero(np.diff(net.offsets)))
        if n_observed <= steps:
            raise InputError(
                f"A forecast {counted(steps, 'period')} ahead is learnt from at least {steps + 1} "
                f"periods with links, and there {'is' if n_observed == 1 else 'are'} {n_observed} "
                "to learn from. Use more periods or shorter ones, or hold out fewer."
            )
        require_memory(
            4.0 * (N_PREDICTORS + len(self._tables)) * len(self._pairs[0]) * (n_observed + 3),
            f"Forecasting from {net.n_banks:,} banks and {n_observed:,} periods",
            "Use fewer banks, or only the more recent periods.",
        )
        self._history = History(net.n_banks, model.half_life)
        self._ever = np.zeros((net.n_banks,) * 2, bool)
        self._own = {name: np.full(len(self._pairs[0]), np.nan) for name in self._tables}
        self._units: dict[str, tuple[float, float]] = {}
        predictors: list[np.ndarray] = []
        outcomes = []
        with one_blas_thread():
            for t in np.flatnonzero(np.diff(net.offsets)).tolist():
                self._remember(net, t)
                outcomes.append(self._history.last[self._pairs])
                if len(predictors) < n_observed - steps:
                    predictors.append(self._predictors())
            self._coefficients = _logit(predictors, outcomes[steps:])

    def chances(self) -> np.ndarray:
        """The probability of each possible link, given all the periods so far."""
        with one_blas_thread():
            return expit(np.einsum("k,kp->p", self._coefficients, self._predictors()))

    def through(self, later: TemporalNetwork) -> Iterator[np.ndarray | None]:
        """The forecast of each later period from all before it, or None if it has no links."""
        for t, n_rows in enumerate(np.diff(later.offsets)):
            yield self.chances() if n_rows else None
            if n_rows:
                self._remember(later, t)

    def _remember(self, net: TemporalNetwork, period: int) -> None:
        """Add a period's links, and keep the latest value given for each of the user's terms."""
        links = adjacency(net.snapshots()[period])
        self._history.add(links if self._directed else links | links.T)
        self._ever |= self._history.last
        given = OwnTerms(self._tables, net).known(period, np.arange(net.n_banks))
        for name, values in given.items():
            values = (values if self._directed else (values + values.T) / 2)[self._pairs]
            self._own[name] = latest = np.where(np.isnan(values), self._own[name], values)
            known = latest[~np.isnan(latest)]
            if name not in self._units and len(known) and np.ptp(known):
                self._units[name] = known.mean(), 2 * known.std()

    def _predictors(self) -> np.ndarray:
        """A row for each predictor, and a column for each possible link."""
        history, (lender, borrower) = self._history, self._pairs
        terms = history.terms(np.arange(len(self._ever)), OF_THE_PAST)
        rows = [np.ones(len(lender)), *(x[self._pairs] for x in (*terms.values(), self._ever))]
        for links in (history.last, history.share):
            ends = (
                np.log(0.5 + links.sum(axis=1))[lender],
                np.log(0.5 + links.sum(axis=0))[borrower],
            )
            # Which end of an undirected link comes first depends only on the order of the banks.
            rows += ends if self._directed else [ends[0] + ends[1]]
        for name, values in self._own.items():
            mean, scale = self._units.get(name, (0.0, np.inf))
            rows.append(np.nan_to_num((values - mean) / scale))  # a pair without one is average
        return np.array(rows, np.float32)


def _logit(predictors: Sequence[np.ndarray], outcomes: Sequence[np.ndarray]) -> np.ndarray:
    """The posterior mode under the coefficients' prior, which keeps it finite and unique.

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
    warnings.warn(
        "The forecast's logit did not converge, so do not rely on its probabilities.",
        InterbankWarning,
        stacklevel=4,
    )
    return best
