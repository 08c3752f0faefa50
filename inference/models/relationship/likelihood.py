"""The likelihood of the coefficients, with every bank's effects in every period profiled out.

Each coefficient multiplies a statistic of the links. What the banks' degrees explain of that
statistic is projected out, and the rest gives the information, the bias and the robust scores.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ....datasets.network import TemporalNetwork
from ....simulators.models.relationship.effects import RIDGE, Chances, covariances, match_degrees
from ....simulators.models.relationship.margins import Margins
from ....simulators.models.relationship.model import (
    RelationshipModel,
    history_only,
    margins_of,
    own_tables,
    share_of_a_link,
    terms_of,
)
from ....simulators.models.relationship.own_terms import OwnTerms
from ....simulators.models.relationship.terms import MUTUAL, History, adjacency, among

DEGREE_TOLERANCE = 1e-6  # links; the coefficients then hold to about five digits
# The correction takes the chance of a degree to be a normal density, which exceeds 1 once the
# degree's variance is below this. Without a floor there, it overshoots where links seldom change.
LEAST_VARIANCE = 1 / (2 * np.pi)


@dataclass(eq=False)
class Period:
    """One scored period: its open links, and a matrix for each term.

    `paired` is 1 for the coefficient `mutual`, whose statistic also counts two-way pairs.
    `effects` are the last ones found, from which the next search starts.
    """

    code: int
    margins: Margins
    links: np.ndarray
    terms: np.ndarray
    paired: np.ndarray
    directed: bool
    effects: np.ndarray | None = None

    def chances(self, coefficients: np.ndarray) -> tuple[Chances, float]:
        """The chances of the links at the best effects, and the profile log-likelihood."""
        log_odds = np.einsum("k,kij->ij", coefficients, self.terms)
        mutual = float(coefficients @ self.paired)
        found = match_degrees(
            self.margins,
            log_odds,
            mutual,
            self.directed,
            tolerance=DEGREE_TOLERANCE,
            start=self.effects,
        )
        self.effects = found.effects
        two_way = np.count_nonzero(self.links & self.links.T) / 2
        return found, found.value + log_odds[self.links].sum() + mutual * two_way

    def total(self, terms: np.ndarray, of_links: np.ndarray, of_pairs: np.ndarray) -> np.ndarray:
        """Each coefficient's statistic, with these weights for links and for two-way pairs."""
        return np.einsum("kij,ij->k", terms, of_links) + self.paired * of_pairs.sum() / 2


def periods_of(
    model: RelationshipModel, net: TemporalNetwork, names: list[str], directed: bool
) -> Iterator[Period]:
    """The periods that leave some link to chance, with the named terms."""
    history, own = History(net.n_banks, model.half_life), OwnTerms(own_tables(model), net)
    snapshots, unscored = net.snapshots(), history_only(net)
    paired = np.array([name == MUTUAL for name in names], float)
    for t, margins in margins_of(net).items():
        links = adjacency(snapshots[t])
        if t not in unscored and margins.open.any():
            terms = terms_of(margins, history, own.terms(t, margins.banks), names)
            stack = np.array(list(terms.values()), np.float32)  # they take most of the memory
            stack *= margins.open * np.float32(share_of_a_link(directed))
            yield Period(
                t, margins, among(links, margins.banks) & margins.open, stack, paired, directed
            )
        history.add(links)


class Projection:
    """One period's statistics, less what the degrees explain of them under these chances."""

    def __init__(self, period: Period, link: np.ndarray, both: np.ndarray, ridge: float) -> None:
        self.period, self.link, self.both, n = period, link, both, len(link)
        self._variance, self._covariance = covariances(link, both)
        self._ridge = ridge
        self.terms = period.terms.astype(float)
        with_degrees = [
            np.concatenate([weights.sum(axis=1), weights.sum(axis=0)])
            for weights, _ in map(self._covariances, range(len(self.terms)))
        ]
        self._explained = _solved(self._of_effects(), np.transpose(with_degrees)).T
        self.terms -= self._explained[:, :n, None]
        self.terms -= self._explained[:, None, n:]

    def _of_effects(self) -> np.ndarray:
        """The information on the lending and then the borrowing effects."""
        n, variance, covariance = len(self.link), self._variance, self._covariance
        matrix, k = np.zeros((2 * n, 2 * n), order="F"), np.arange(n)
        matrix[:n, :n] = matrix[n:, n:] = covariance
        matrix[:n, n:], matrix[n:, :n] = variance, variance.T
        matrix[k, k] = variance.sum(axis=1) + self._ridge
        matrix[n + k, n + k] = variance.sum(axis=0) + self._ridge
        matrix[k, n + k] = matrix[n + k, k] = covariance.sum(axis=1)
        return matrix

    def _covariances(self, k: int) -> tuple[np.ndarray, np.ndarray | float]:
        """The covariance of statistic k with each link, and with each pair's being two-way."""
        term = self.terms[k]
        of_links = self._variance * term + self._covariance * term.T
        if not self.period.paired[k]:
            return of_links, 0.0
        return of_links + self.both * (1 - self.link), self.both * (1 - self.both)

    def information(self) -> np.ndarray:
        """Minus the Hessian of the profile log-likelihood."""
        flat, paired = self.terms.reshape(len(self.terms), -1), self.period.paired
        rows = []
        for k in range(len(flat)):
            of_links, of_pairs = self._covariances(k)
            rows.append(flat @ of_links.ravel() + paired * np.sum(of_pairs) / 2)
        matrix = np.array(rows)
        if paired.any():
            matrix += np.outer(flat @ (self.both * (1 - self.link)).ravel(), paired)
        return matrix + self._ridge * self._explained @ self._explained.T

    def modification(self) -> np.ndarray:
        """The gradient of half the log-determinant of the effects' information.

        Each eigenvalue counts as its hypotenuse with `LEAST_VARIANCE`.
        """
        n, link, both = len(self.link), self.link, self.both
        information = self._of_effects()
        square = (information.T @ information).T
        square[np.diag_indices(2 * n)] += LEAST_VARIANCE**2
        inverse = _solved(square, information)
        own, across = inverse.diagonal(), inverse[:n, n:]
        # The variance of a link's estimated log odds, and their covariance with its reverse's.
        leverage = own[:n, None] + own[n:] + 2 * across
        shared = inverse[:n, :n] + inverse[n:, n:] + across.diagonal()[:, None] + across.diagonal()
        del information, square, inverse, own, across  # they are most of the working memory
        # A pair's squared surprise in the metric of those, less its mean, is linear in its state.
        linear = leverage * (1 - 2 * link) - 2 * shared * link.T
        with_both = both * (1 - link)
        of_links = self._variance * linear + self._covariance * linear.T + 2 * shared * with_both
        of_pairs = 2 * (with_both * linear + shared * both * (1 - both))
        return self.period.total(self.terms, of_links, of_pairs) / 2

    def pair_scores(self) -> Iterator[np.ndarray]:
        """For each coefficient, a symmetric matrix of what each pair adds to its score."""
        links = self.period.links
        for term, paired in zip(self.terms, self.period.paired, strict=True):
            scores = term * (links - self.link)
            yield scores + scores.T + paired * ((links & links.T) - self.both)


def _solved(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The solution for a positive definite matrix. Both arguments are overwritten."""
    factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
    return cho_solve(factor, right, overwrite_b=True, check_finite=False)


class Slope(NamedTuple):
    """The profile log-likelihood at some coefficients, its gradient and minus its Hessian."""

    value: float
    gradient: np.ndarray
    information: np.ndarray


def slope_at(periods: Sequence[Period], coefficients: np.ndarray, *, modified: bool) -> Slope:
    """The sums over the periods. `modified` adds the bias correction to the gradient."""
    size = len(coefficients)
    value, gradient, information = 0.0, np.zeros(size), np.zeros((size, size))
    for period in periods:
        (_, link, both, _), part = period.chances(coefficients)
        projection, links = Projection(period, link, both, RIDGE), period.links
        value += part
        gradient += period.total(period.terms, links - link, (links & links.T) - both)
        information += projection.information()
        if modified:
            gradient += projection.modification()
    return Slope(value, gradient, information)


def variation(periods: Sequence[Period]) -> tuple[np.ndarray, np.ndarray]:
    """How the terms vary and covary beyond the banks' effects, and each one's sum of squares.

    Every open link is given even odds and the ridge is all but removed, so that a term which the
    effects absorb is left with rounding error alone.
    """
    beyond, whole = 0.0, 0.0
    for period in periods:
        link = period.margins.open / 2
        both = link * link.T if period.directed else link
        beyond += Projection(period, link, both, ridge=1e-9).information()
        squares = np.einsum("kij,kij->k", period.terms, period.terms, dtype=float)
        whole += squares + period.paired * both.sum()
    return np.asarray(beyond), np.asarray(whole)


def score_variance(periods: Sequence[Period], coefficients: np.ndarray, n_banks: int) -> np.ndarray:
    """The variance of the score if pairs that share a bank may be correlated, in any periods.

    This is the dyadic estimator of Fafchamps and Gubert (2007).
    """
    by_pair = np.zeros((len(coefficients), n_banks, n_banks))
    for period in periods:
        (_, link, both, _), _ = period.chances(coefficients)
        cells = np.ix_(period.margins.banks, period.margins.banks)
        for k, scores in enumerate(Projection(period, link, both, RIDGE).pair_scores()):
            by_pair[k][cells] += scores
    by_bank, flat = by_pair.sum(axis=2), by_pair.reshape(len(by_pair), -1)
    return by_bank @ by_bank.T - flat @ flat.T / 2
