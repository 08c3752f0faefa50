"""The fitnesses whose expected degrees are the given ones.

Banks of equal degrees share one unknown. Newton's steps are solved by conjugate gradients, and
the sums over pairs go through a few Chebyshev nodes, so that nothing is quadratic in the banks.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....datasets._utils.errors import InputError
from .layout import Layout
from .logistic import logistic

MAX_STEPS = 500  # Newton takes about ten, and some dozens where the maximum is at infinity
SMALL_SYSTEM = 100  # unknowns up to which a direct solve beats conjugate gradients


def fit_degrees(layout: Layout, degrees: np.ndarray, smoothing: float) -> np.ndarray:
    """The gauge-fixed state that gives `degrees`, each first moved by `smoothing` towards half."""
    partners = layout.n_partners
    share = 2 * smoothing / (partners.mean() + 2 * smoothing)
    slots = np.full(len(layout.held), -1.0)
    slots[layout.free] = (1 - share) * degrees + share * partners / 2
    # An undirected fit is the directed fit of the links taken both ways.
    lending, borrowing = layout.ends(slots)
    kinds, kind_of, counts = np.unique(
        lending + 1j * borrowing, return_inverse=True, return_counts=True
    )
    targets = np.stack([kinds.real, kinds.imag])
    solution = np.zeros(targets.shape)
    solution[targets >= 0] = _solve(_Groups.of(targets, counts))
    state = solution[:, kind_of].ravel() if layout.directed else solution.mean(axis=0)[kind_of]
    return layout.fix_gauge(state[layout.free])


def mle_exists(out_degrees: np.ndarray, in_degrees: np.ndarray) -> bool:
    """Whether a snapshot's degrees lie strictly inside the polytope of possible degrees.

    These are the inequalities of Fulkerson, Chen and Anstee, made strict.
    """
    n = len(out_degrees)
    both = np.concatenate([out_degrees, in_degrees]).astype(np.int64)
    if both.min() == 0 or both.max() == n - 1:
        return False
    lends, borrows = np.divmod(np.sort(both[:n] * n + both[n:])[::-1], n)
    rank = np.arange(1, n + 1)
    at_least = n - np.cumsum(np.bincount(borrows, minlength=n))
    # A bank among the s largest lenders, and with s lenders or more, cannot be one of its own.
    capped = borrows >= rank
    own = capped - np.bincount(borrows[capped], minlength=n)
    return bool((np.cumsum(lends + own - at_least)[:-1] < 0).all())


class _Groups(NamedTuple):
    """Unknowns for groups of banks: lending ones, then from `split` on borrowing ones."""

    target: np.ndarray
    weight: np.ndarray
    split: int
    own_lending: np.ndarray  # with `own_borrowing`, the pairs that stand for a bank and itself
    own_borrowing: np.ndarray

    @classmethod
    def of(cls, targets: np.ndarray, counts: np.ndarray) -> "_Groups":
        free = targets >= 0
        position = np.cumsum(free).reshape(free.shape) - 1
        weight = np.stack([counts, counts])[free].astype(float)
        return cls(targets[free], weight, int(free[0].sum()), *position[:, free.all(axis=0)])


class _Pairs:
    """Sums over all pairs of a smooth function of the pair's total fitness."""

    def __init__(self, groups: _Groups, theta: np.ndarray) -> None:
        self.groups = groups
        lending, self.from_lending = _nodes(theta[: groups.split])
        borrowing, self.from_borrowing = _nodes(theta[groups.split :])
        self.grid = lending[:, None] + borrowing
        self.own = theta[groups.own_lending] + theta[groups.own_borrowing]

    def summing(self, function: Callable[[np.ndarray], np.ndarray]) -> Callable:
        """The map from x to, for each unknown, the sum of function * x over its partners."""
        grid, own, groups = function(self.grid), function(self.own), self.groups
        lending, borrowing = self.from_lending, self.from_borrowing

        def sums(x: np.ndarray) -> np.ndarray:
            near, far = x[..., : groups.split], x[..., groups.split :]
            near = (near * groups.weight[: groups.split]) @ lending
            far = (far * groups.weight[groups.split :]) @ borrowing
            total = np.concatenate([far @ grid.T @ lending.T, near @ grid @ borrowing.T], axis=-1)
            total[..., groups.own_lending] -= own * x[..., groups.own_borrowing]
            total[..., groups.own_borrowing] -= own * x[..., groups.own_lending]
            return total

        return sums


def _nodes(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes, and the matrix that interpolates from them to x to the last digits."""
    centre, half = (x.max() + x.min()) / 2, max(np.ptp(x) / 2, 0.01)
    # The logistic function's poles lie pi from the real line, which sets the rate of convergence.
    n_nodes = 2 + math.ceil(34 / math.asinh(math.pi / half))
    if n_nodes >= len(x):
        return x, np.eye(len(x))
    angles = (np.arange(n_nodes) + 0.5) * (math.pi / n_nodes)
    nodes = centre + half * np.cos(angles)
    gaps = x[:, None] - nodes
    gaps[gaps == 0] = 1e-100
    terms = np.divide(np.sin(angles) * (-1.0) ** np.arange(n_nodes), gaps, out=gaps)
    terms /= (terms @ np.ones(n_nodes))[:, None]
    return nodes, terms


def _solve(groups: _Groups) -> np.ndarray:
    target, weight, split = groups[:3]
    ones = np.ones(len(target))
    tolerance = max(1e-9, 2e-14 * weight.sum())
    partners = np.where(np.arange(len(target)) < split, weight[split:].sum(), weight[:split].sum())
    odds = np.log(target / (partners - target))
    density = (weight @ target) / (weight @ partners)
    theta = odds - math.log(density / (1 - density)) / 2
    pairs = _Pairs(groups, theta)
    for _ in range(MAX_STEPS):
        residual = target - pairs.summing(logistic)(ones)
        if np.abs(residual).max() < tolerance:
            return theta
        step = _newton_step(pairs, residual)
        # Steps up to 1 are safe. Longer ones must raise the likelihood.
        step /= max(1, np.abs(step).max() / 32)
        moved = _Pairs(groups, theta + step)
        while np.abs(step).max() > 1 and not (
            _log_likelihood(moved, theta + step) > _log_likelihood(pairs, theta)
        ):
            step /= 2
            moved = _Pairs(groups, theta + step)
        theta, pairs = theta + step, moved
    raise InputError(
        f"The static fit did not converge in {MAX_STEPS} steps: degrees are still off by "
        f"{np.abs(residual).max():.2g}. They lie at the edge of what is possible; raise smoothing."
    )


def _log_likelihood(pairs: _Pairs, theta: np.ndarray) -> float:
    normaliser = pairs.summing(lambda x: np.logaddexp(0, x))(np.ones(len(theta)))
    return float(pairs.groups.weight @ (pairs.groups.target * theta - normaliser / 2))


def _newton_step(pairs: _Pairs, residual: np.ndarray) -> np.ndarray:
    weight, size = pairs.groups.weight, len(residual)
    coupling = pairs.summing(lambda x: logistic(x) * logistic(-x))
    diagonal = np.maximum(coupling(np.ones(size)), 1e-12) * (1 + 1e-12)
    # In these units the Hessian has a unit diagonal, and the gauge direction is given curvature 1.
    scale = np.sqrt(weight * diagonal)
    gauge = np.where(np.arange(size) < pairs.groups.split, scale, -scale) / math.sqrt(scale @ scale)

    def hessian(x: np.ndarray) -> np.ndarray:
        return x + coupling(x / scale) * (weight / scale) + (x @ gauge)[..., None] * gauge

    gradient = weight * residual / scale
    if size <= SMALL_SYSTEM:
        return np.linalg.solve(hessian(np.eye(size)), gradient) / scale
    from scipy.sparse.linalg import LinearOperator, cg

    operator = LinearOperator((size, size), hessian, dtype=float)
    return cg(operator, gradient, rtol=1e-4, maxiter=10 * SMALL_SYSTEM)[0] / scale
