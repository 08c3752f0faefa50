"""The banks' effects that give a period's degrees, and the chances of links under them.

A pair has four states: no link, either link alone, or both. An undirected pair is one whose two
middle states have no weight, so one set of formulas serves both kinds of data.

Arrays run over the pairs (i, j) with j < i, in the order of a lower triangle. Their first row is
for i lending to j, "there", and their second for j lending to i, "back". The information on the
effects is never formed or factorised, so the work grows only with the square of the banks.
"""

import math
from typing import NamedTuple

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.kernel import kernel, summing_kernel
from .margins import Margins

# It bounds the effects that peeling leaves infinite, and fixes their common shift. It also pulls on
# the coefficients: 0.001 would cost most of a standard error with 150 banks and 44 periods.
RIDGE = 0.0002
MOST_LOG_ODDS = 250.0  # the odds of a two-way pair square this, and floats end at exp(709)
LONGEST_STEP = 3.0  # in log odds; with longer ones, more steps overshoot and are halved
MAX_STEPS = 500  # coefficients of 20 need about 40
MAX_HALVINGS = 40  # by then a step is rounding error
ROUGH_STEP = 0.01  # the residual that a Newton step may leave; an exact one would not save a round


class BeyondComputing(InputError):
    """The coefficients make links so nearly certain that their chances cannot be found."""


class Chances(NamedTuple):
    """The `pairs`' chances of a link there, of one back, and of both. Closed links have 0.

    `effects` and `expected`, the degrees, hold a row for lending and one for borrowing. `variances`
    holds those of each bank's two degrees, and their covariance. `value` is the part of the
    penalised log-likelihood that depends on the effects.
    """

    effects: np.ndarray
    pairs: np.ndarray
    expected: np.ndarray
    variances: np.ndarray
    value: float

    def times(self, vectors: np.ndarray) -> np.ndarray:
        """The effects' information times a stack of arrays like `effects`."""
        return _information_times(self.pairs, vectors)

    def solve(self, right: np.ndarray, ridge: float | np.ndarray, residual: float) -> np.ndarray:
        """Apply the inverse of the effects' information to a stack of arrays like `effects`."""
        ridges = np.full(self.effects.shape, ridge)
        return _conjugate_gradients(self.pairs, self.variances, ridges, right, residual)


def by_pair(matrix: np.ndarray) -> np.ndarray:
    """A matrix with lenders in rows, as the values there and back of each pair."""
    below = np.tri(len(matrix), k=-1, dtype=bool)
    return np.array([matrix[below], matrix.T[below]])


def even_chances(margins: Margins, directed: bool) -> Chances:
    """Those with no terms and no effects, under which every open link has even odds."""
    n = len(margins.banks)
    pairs, odds = np.empty((3, n * (n - 1) // 2)), np.ones((2, n * (n - 1) // 2))
    sums, log_total = _fill_chances(pairs, odds, 1.0 * (margins.degrees > 0), 1.0, float(directed))
    return Chances(np.zeros((2, n)), pairs, sums[:2], sums[2:], -log_total)


def match_degrees(
    margins: Margins, log_odds: np.ndarray, mutual: float, directed: bool, *, tolerance: float
) -> Chances:
    """`best_effects` for a matrix of log odds."""
    return best_effects(margins, by_pair(log_odds), mutual, directed, tolerance=tolerance)


def best_effects(
    margins: Margins,
    log_odds: np.ndarray,
    mutual: float,
    directed: bool,
    *,
    tolerance: float,
    start: np.ndarray | None = None,
) -> Chances:
    """Newton's method for the effects under which each expected degree is the observed one.

    `log_odds` holds the terms' share of each link's log odds, by pair, and is overwritten.
    """
    if not max(log_odds.max(), -log_odds.min()) + abs(mutual) < MOST_LOG_ODDS:
        raise BeyondComputing(
            f"The coefficients change a link's log odds by more than {MOST_LOG_ODDS:g}, which "
            "cannot be computed. Use smaller ones: a covariate's coefficient is for one unit of it."
        )
    odds, degrees = np.exp(log_odds, out=log_odds), margins.degrees
    chooses, pairs = degrees > 0, np.empty((3, odds.shape[1]))

    def at(effects: np.ndarray) -> Chances:
        factors = np.exp(effects) * chooses
        sums, log_total = _fill_chances(pairs, odds, factors, math.exp(mutual), float(directed))
        value = np.vdot(effects, degrees - RIDGE / 2 * effects) - log_total
        return Chances(effects, pairs, sums[:2], sums[2:], float(value))

    if start is None or not math.isfinite((now := at(start)).value):
        now = at(np.log((degrees + ~chooses) / math.sqrt(degrees[0].sum() or 1)) * chooses)
        for _ in range(2):
            now = at(_rescaled(now, degrees, directed))
    for _ in range(MAX_STEPS):
        gradient = degrees - now.expected - RIDGE * now.effects
        if np.abs(gradient).max() < tolerance:
            return now
        # A bank far from its degree gets more curvature, which keeps its own step short.
        step = now.solve(gradient[None], RIDGE + np.abs(gradient) / LONGEST_STEP, ROUGH_STEP)[0]
        for _ in range(MAX_HALVINGS):
            moved = at(now.effects + step)
            if moved.value >= now.value - 1e-11 * (1 + abs(now.value)):  # rounding is no loss
                now = moved
                break
            step /= 2
        else:
            break
    raise BeyondComputing(
        "The banks' numbers of partners cannot be matched under these coefficients, which make "
        "almost every link certain or impossible. Use smaller ones."
    )


def _rescaled(now: Chances, degrees: np.ndarray, directed: bool) -> np.ndarray:
    """A step of proportional fitting, with the ridge's own choice of the common shift."""
    chooses = degrees > 0
    ratios = np.log((degrees + 1e-9) / (now.expected + 1e-9))
    overall = np.log((degrees.sum() + 1e-9) / (now.expected.sum() + 1e-9))
    effects = (now.effects + (ratios - overall / 2) * (1 if directed else 0.5)) * chooses
    shift = (effects[0].sum() - effects[1].sum()) / max(chooses.sum(), 1)
    return (effects + np.array([[-shift], [shift]])) * chooses


@summing_kernel
def add_to_banks(sums: np.ndarray, there: np.ndarray, back: np.ndarray) -> None:
    """Add the links of the pairs (i, 0) to (i, i - 1) to their lenders' and borrowers' sums."""
    i, lending, borrowing = len(there), sums[0], sums[1]
    lent = borrowed = 0.0
    for j in range(i):
        lent, borrowed = lent + there[j], borrowed + back[j]
        lending[j] += back[j]
        borrowing[j] += there[j]
    lending[i] += lent
    borrowing[i] += borrowed


@summing_kernel
def _fill_chances(
    pairs: np.ndarray, odds: np.ndarray, factors: np.ndarray, bonus: float, one_way: float
) -> tuple[np.ndarray, float]:
    """Fill in `pairs`. Give the degrees' five moments, and the summed logarithms of the totals."""
    n, lending, borrowing = factors.shape[1], factors[0], factors[1]
    sums, totals, one, other = np.zeros((5, n)), np.empty(n), np.empty(n), np.empty(n)
    covariance, log_total, product = sums[4], 0.0, 1.0
    for i in range(1, n):
        row = slice(i * (i - 1) // 2, i * (i + 1) // 2)
        there, back, both = pairs[0, row], pairs[1, row], pairs[2, row]
        odds_there, odds_back = odds[0, row], odds[1, row]
        lends, borrows, own = lending[i], borrowing[i], 0.0
        for j in range(i):
            one[j] = odds_there[j] * lends * borrowing[j]
        for j in range(i):
            other[j] = odds_back[j] * borrows * lending[j]
        for j in range(i):
            a, b = one[j], other[j]
            two_way = a * b * bonus
            totals[j] = total = 1 + one_way * (a + b) + two_way
            share = 1 / total
            there[j], back[j] = (one_way * a + two_way) * share, (one_way * b + two_way) * share
            both[j] = two_way * share
        for j in range(i):
            p, q = there[j], back[j]
            one[j], other[j], shared = p * (1 - p), q * (1 - q), both[j] - p * q
            covariance[j] += shared
            own += shared
        covariance[i] += own
        add_to_banks(sums[:2], there, back)
        add_to_banks(sums[2:4], one[:i], other[:i])
        for j in range(i):
            # A logarithm for every pair would cost more than all the rest.
            product *= totals[j]
            if product > 1e50:
                log_total, product = log_total + math.log(product), 1.0
    return sums, log_total + math.log(product)


@summing_kernel
def _information_times(pairs: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The covariance matrix of the degrees times each of a stack of arrays like the effects."""
    products = np.zeros(vectors.shape)
    for i in range(1, vectors.shape[2]):
        row = slice(i * (i - 1) // 2, i * (i + 1) // 2)
        there, back, both = pairs[0, row], pairs[1, row], pairs[2, row]
        for k in range(len(vectors)):
            lending, borrowing = vectors[k, 0], vectors[k, 1]
            of_lending, of_borrowing = products[k, 0], products[k, 1]
            lends, borrows, lent, borrowed = lending[i], borrowing[i], 0.0, 0.0
            for j in range(i):
                p, q, x, y = there[j], back[j], lends + borrowing[j], borrows + lending[j]
                shared = both[j] - p * q
                u, v = p * (1 - p) * x + shared * y, q * (1 - q) * y + shared * x
                lent, borrowed = lent + u, borrowed + v
                of_lending[j] += v
                of_borrowing[j] += u
            of_lending[i] += lent
            of_borrowing[i] += borrowed
    return products


@kernel
def _conjugate_gradients(
    pairs: np.ndarray, variances: np.ndarray, ridges: np.ndarray, right: np.ndarray, residual: float
) -> np.ndarray:
    """Solve each system until only the share `residual` of its right side is left.

    They share each pass over the pairs. Each bank's own two effects give the preconditioner.
    """
    size, _, n = right.shape
    solution, left, direction = np.zeros(right.shape), right.copy(), np.zeros(right.shape)
    guess, first, last = np.empty((2, n)), np.zeros(size), np.zeros(size)
    for turn in range(4 * n):
        unsolved = 0
        for k in range(size):
            length = 0.0
            for i in range(n):
                a, b = variances[0, i] + ridges[0, i], variances[1, i] + ridges[1, i]
                c, x, y = variances[2, i], left[k, 0, i], left[k, 1, i]
                inverse = 1 / (a * b - c * c)
                guess[0, i], guess[1, i] = (b * x - c * y) * inverse, (a * y - c * x) * inverse
                length += guess[0, i] * x + guess[1, i] * y
            kept = length / last[k] if last[k] else 0.0
            first[k] = first[k] if turn else length
            last[k] = length if length > residual**2 * first[k] else 0.0
            unsolved += last[k] > 0
            for s in range(2):
                for i in range(n):
                    direction[k, s, i] = guess[s, i] + kept * direction[k, s, i]
        if not unsolved:
            break
        image = _information_times(pairs, direction)
        for k in range(size):
            curvature = 0.0
            for s in range(2):
                for i in range(n):
                    image[k, s, i] += ridges[s, i] * direction[k, s, i]
                    curvature += image[k, s, i] * direction[k, s, i]
            step = last[k] / curvature if curvature > 0 else 0.0
            for s in range(2):
                for i in range(n):
                    solution[k, s, i] += step * direction[k, s, i]
                    left[k, s, i] -= step * image[k, s, i]
    return solution
