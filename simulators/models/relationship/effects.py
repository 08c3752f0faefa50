"""The banks' effects that give a period's degrees, and the chances of links under them.

A pair has four states: no link, either link alone, or both. An undirected pair is one whose two
middle states have no weight, so one set of formulas serves both kinds of data.
"""

import math
from typing import NamedTuple

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.kernel import kernel
from .margins import Margins

# It bounds the effects that peeling leaves infinite, and fixes their common shift. It also pulls on
# the coefficients: 0.001 would cost most of a standard error with 150 banks and 44 periods.
RIDGE = 0.0002
MOST_LOG_ODDS = 250.0  # the odds of a two-way pair square this, and floats end at exp(709)
LONGEST_STEP = 3.0  # in log odds; with longer ones, more steps overshoot and are halved
MAX_STEPS = 500  # coefficients of 20 need about 40
MAX_HALVINGS = 40  # by then a step is rounding error


class Chances(NamedTuple):
    """`link[i, j]` is the chance that i lends to j, and `both[i, j]` that j also lends to i.

    Links that are not open have 0. `value` is the part of the penalised log-likelihood that
    depends on the `effects`, which hold a row for lending and one for borrowing.
    """

    effects: np.ndarray
    link: np.ndarray
    both: np.ndarray
    value: float


def match_degrees(
    margins: Margins,
    log_odds: np.ndarray,
    mutual: float,
    directed: bool,
    *,
    tolerance: float,
    start: np.ndarray | None = None,
) -> Chances:
    """Newton's method for the effects under which each expected degree is the observed one.

    `log_odds` holds the terms' share of each link's log odds.
    """
    if not max(log_odds.max(), -log_odds.min()) + abs(mutual) < MOST_LOG_ODDS:
        raise InputError(
            f"The coefficients change a link's log odds by more than {MOST_LOG_ODDS:g}, which "
            "cannot be computed. Use smaller ones: a covariate's coefficient is for one unit of it."
        )
    odds = np.exp(log_odds)
    odds *= margins.open
    reverse, degrees = np.ascontiguousarray(odds.T), margins.degrees

    def at(effects: np.ndarray) -> Chances:
        link, both, log_total = _chances(odds, reverse, effects, math.exp(mutual), float(directed))
        value = np.vdot(effects, degrees - RIDGE / 2 * effects) - log_total
        return Chances(effects, link, both, float(value))

    now = at(_first_guess(odds, degrees, directed) if start is None else start)
    if not math.isfinite(now.value):
        now = at(np.zeros(degrees.shape))
    for _ in range(MAX_STEPS):
        gradient = degrees - _margins(now.link) - RIDGE * now.effects
        if np.abs(gradient).max() < tolerance:
            return now
        step = _newton_step(now.link, now.both, gradient)
        for _ in range(MAX_HALVINGS):
            moved = at(now.effects + step)
            if moved.value >= now.value - 1e-11 * (1 + abs(now.value)):  # rounding is no loss
                now = moved
                break
            step /= 2
        else:
            break
    raise InputError(
        "The banks' numbers of partners cannot be matched under these coefficients, which make "
        "almost every link certain or impossible. Use smaller ones."
    )


def _first_guess(odds: np.ndarray, degrees: np.ndarray, directed: bool) -> np.ndarray:
    """The effects that would be right if links were rare and did not answer each other."""
    lending, borrowing = degrees + 1e-9
    if not directed:
        lending = lending / ((odds * odds.T) @ lending + 1e-9)
        return np.log(np.array([lending * borrowing] * 2)) / 4 * (degrees > 0)
    lending = lending / (odds @ borrowing + 1e-9)
    borrowing = borrowing / (lending @ odds + 1e-9)
    effects = np.log([lending, borrowing]) * (degrees > 0)
    shift = (effects[0].sum() - effects[1].sum()) / max(np.count_nonzero(degrees), 1)
    return (effects + np.array([[-shift], [shift]])) * (degrees > 0)


@kernel
def _chances(
    odds: np.ndarray, reverse: np.ndarray, effects: np.ndarray, bonus: float, one_way: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The chances of each link and of both, and the summed logarithms of the pairs' totals."""
    n = len(odds)
    lending, borrowing = np.exp(effects[0]), np.exp(effects[1])
    link, both, totals = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    log_total, product = 0.0, 1.0
    for i in range(n):
        lends, borrows = lending[i], borrowing[i]
        for j in range(n):
            there, back = odds[i, j] * lends * borrowing[j], reverse[i, j] * lending[j] * borrows
            two_way = there * back * bonus
            totals[j] = 1 + one_way * (there + back) + two_way
            share = 1 / totals[j]
            link[i, j], both[i, j] = (one_way * there + two_way) * share, two_way * share
        for j in range(i):
            # A logarithm for every pair would cost more than all the rest.
            product *= totals[j]
            if product > 1e50:
                log_total, product = log_total + math.log(product), 1.0
    return link, both, log_total + math.log(product)


def _margins(matrix: np.ndarray) -> np.ndarray:
    ones = np.ones(len(matrix))
    return np.array([matrix @ ones, ones @ matrix])


@kernel
def covariances(link: np.ndarray, both: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance of each link, and its covariance with the link the other way."""
    n = len(link)
    variance, covariance = np.empty((n, n)), np.empty((n, n))
    for i in range(n):
        for j in range(n):
            variance[i, j] = link[i, j] * (1 - link[i, j])
        for j in range(n):
            covariance[i, j] = both[i, j] - link[i, j] * link[j, i]
    return variance, covariance


def _newton_step(link: np.ndarray, both: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    variance, covariance = covariances(link, both)
    # A bank far from its degree gets more curvature, which keeps its own step short.
    diagonal = _margins(variance) + RIDGE + np.abs(gradient) / LONGEST_STEP
    own = covariance @ np.ones(len(link))
    return _conjugate_gradients(variance, covariance, diagonal, own, gradient)


@kernel
def _conjugate_gradients(
    variance: np.ndarray,
    covariance: np.ndarray,
    diagonal: np.ndarray,
    own: np.ndarray,
    gradient: np.ndarray,
) -> np.ndarray:
    """Solve for the step, preconditioned by each bank's own two effects, whose covariance is `own`.

    The residual is cut to a hundredth: an exact step would not save a round of Newton's method.
    """
    n = len(own)
    step, residual = np.zeros((2, n)), gradient.copy()
    guess, direction, image = np.empty((2, n)), np.zeros((2, n)), np.empty((2, n))
    first = last = 0.0
    for turn in range(2 * n):
        size = 0.0
        for i in range(n):
            determinant = diagonal[0, i] * diagonal[1, i] - own[i] ** 2
            for s in range(2):
                solved = diagonal[1 - s, i] * residual[s, i] - own[i] * residual[1 - s, i]
                guess[s, i] = solved / determinant
                size += guess[s, i] * residual[s, i]
        first = first if turn else size
        if size <= 1e-4 * first:
            break
        kept, last, curvature = size / last if turn else 0.0, size, 0.0
        for s in range(2):
            for i in range(n):
                direction[s, i] = guess[s, i] + kept * direction[s, i]
        across = (np.dot(variance, direction[1]), np.dot(direction[0], variance))
        for s in range(2):
            along = np.dot(covariance, direction[s])
            for i in range(n):
                alone = diagonal[s, i] * direction[s, i] + own[i] * direction[1 - s, i]
                image[s, i] = alone + along[i] + across[s][i]
                curvature += image[s, i] * direction[s, i]
        for s in range(2):
            for i in range(n):
                step[s, i] += size / curvature * direction[s, i]
                residual[s, i] -= size / curvature * image[s, i]
    return step


@kernel
def draw_pairs(
    link: np.ndarray, both: np.ndarray, uniforms: np.ndarray, banks: np.ndarray, links: np.ndarray
) -> None:
    """Draw each pair's state from one uniform number, and add its links to the matrix `links`."""
    k = 0
    for i in range(len(link)):
        for j in range(i):
            u, k = uniforms[k], k + 1
            if u < link[i, j]:
                links[banks[i], banks[j]] = True
            if u < both[i, j] or link[i, j] <= u < link[i, j] + link[j, i] - both[i, j]:
                links[banks[j], banks[i]] = True
