"""The memory model's likelihood, in a form whose cost does not grow with the trades.

Each trade adds ln(1 + m / w) for the memory of the chosen bank, and subtracts the same for the
average memory. As a function of ln m, such a term is smooth whatever w and `reciprocity` are, so
it equals a fixed weighted sum of its values at the nearest nodes of a grid in ln m (Lagrange
interpolation). Summing those weights over the trades leaves one term for each node.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....datasets._utils.arrays import period_codes
from ....datasets._utils.kernel import kernel
from ....datasets.network import TemporalNetwork
from ....simulators.capacity import require_memory
from ....simulators.models.memory.model import MemoryModel
from .choices import Choices, scored_choices

SPACING = 1 / 3
STENCIL = 8
LARGEST_ERROR = 1e-6
"""In the log-likelihood of one trade: four times Lagrange's remainder for this grid."""

LOG_W_GRID = np.linspace(-30, 30, 241)
LAGRANGE_SCALE = np.array(
    [1 / math.prod(a - b for b in range(STENCIL) if b != a) for a in range(STENCIL)]
)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A period's log-likelihood is its `baseline` plus its `weights` times the nodes' terms.

    Attributes:
        baseline: each period's log-likelihood without memory.
        weights: by period and node.
        forward, backward: each node's memory in the trade's direction and the opposite. Where
            reciprocity was fixed, both hold the mixture.
    """

    baseline: np.ndarray
    weights: np.ndarray
    forward: np.ndarray
    backward: np.ndarray

    def memory(self, reciprocity: float | None) -> np.ndarray:
        """The memory at each node."""
        if reciprocity is None:
            return self.forward
        return (1 - reciprocity) * self.forward + reciprocity * self.backward

    def by_period(self, w: Any, reciprocity: float | None = None) -> np.ndarray:
        """Each period's log-likelihood, at one w or at one for each period."""
        terms = np.log1p(self.memory(reciprocity) / np.asarray(w)[..., None])
        return self.baseline + np.vecdot(self.weights, terms)

    def gain(self, log_w: np.ndarray, reciprocity: float | None = None) -> np.ndarray:
        """How far the log-likelihood exceeds the baseline, by value of ln w and period."""
        return np.log1p(self.memory(reciprocity) / np.exp(log_w)[:, None]) @ self.weights.T

    def density(self, w: Any, reciprocity: float | None = None) -> tuple[float, dict[str, Any]]:
        """The total gain and its gradient, at one w or at one for each period."""
        ratio = self.memory(reciprocity) / np.asarray(w)[..., None]
        slopes = self.weights / (1 + ratio)
        by_w = -np.vecdot(slopes, ratio) / w
        gradient = {"w": by_w if np.ndim(w) else by_w.sum()}
        if reciprocity is not None:
            gradient["reciprocity"] = (slopes @ (self.backward - self.forward) / w).sum()
        return np.vecdot(self.weights, np.log1p(ratio)).sum(), gradient

    def pooled(self) -> "Likelihood":
        """All periods as one."""
        baseline, weights = self.baseline.sum(keepdims=True), self.weights.sum(0, keepdims=True)
        return Likelihood(baseline, weights, self.forward, self.backward)


def likelihood_of(
    model: MemoryModel, net: TemporalNetwork, *, free_reciprocity: bool = False
) -> Likelihood:
    """The likelihood of `net` as a function of w, and of reciprocity if that is free."""
    return gathered(scored_choices(model, net, free_reciprocity), net.offsets, free_reciprocity)


def gathered(choices: Choices, offsets: np.ndarray, free_reciprocity: bool) -> Likelihood:
    """The likelihood of scored choices, whose periods start at `offsets`."""
    chance, *memories = choices
    n_periods = len(offsets) - 1
    first, nodes = _grid(memories)
    shape = (n_periods, len(nodes), len(nodes) if free_reciprocity else 1)
    require_memory(16 * math.prod(shape), "The likelihood", "Use longer periods.")
    weights = np.zeros(shape)
    for memory, sign in zip(memories, (1.0, -1.0), strict=True):
        _spread(offsets, memory, sign, first, weights)
    weights[:, 0, 0] = 0  # without memory the term is zero
    forward, backward = np.nonzero(weights.any(axis=0))
    return Likelihood(
        baseline=np.bincount(period_codes(offsets), np.log(chance), n_periods),
        weights=np.ascontiguousarray(weights[:, forward, backward]),
        forward=nodes[forward],
        backward=nodes[backward if free_reciprocity else forward],
    )


def maximum_likelihood_w(model: MemoryModel, net: TemporalNetwork) -> tuple[float, float]:
    """The most likely w given the model's other parameters, and the standard error of ln w.

    Data that is most likely with no memory at all gives (inf, inf), data that is most likely as
    w vanishes gives (0, inf), and data that says nothing on w gives (nan, inf).

    >>> market = MemoryModel(w=2.0).simulate(seed=1)
    >>> w, error = maximum_likelihood_w(MemoryModel(), market)
    >>> abs(math.log(w / 2)) < 3 * error
    True
    """
    likelihood = likelihood_of(model, net).pooled()
    gain = likelihood.gain(LOG_W_GRID)[:, 0]
    at_ends = gain[[0, -1]] > gain.max() - LARGEST_ERROR * net.n_trades**0.5
    if at_ends.any():
        return (math.nan if at_ends.all() else 0.0 if at_ends[0] else math.inf), math.inf
    w = math.exp(most_likely_log_w(likelihood))
    share = likelihood.forward / (w + likelihood.forward)
    information = -float(likelihood.weights[0] @ (share * (1 - share)))
    return w, information**-0.5 if information > 0 else math.inf


def shortfall_at(model: MemoryModel, net: TemporalNetwork, log_w: np.ndarray) -> np.ndarray:
    """How far the log-likelihood at each ln w lies below its highest value."""
    pooled = likelihood_of(model, net).pooled()
    return pooled.gain(LOG_W_GRID).max() - pooled.gain(log_w)[:, 0]


def most_likely_log_w(pooled: Likelihood, reciprocity: float | None = None) -> float:
    """The highest peak, by ever finer grids, since the likelihood need not be concave."""
    grid = LOG_W_GRID
    for _ in range(7):
        best = grid[pooled.gain(grid, reciprocity)[:, 0].argmax()]
        grid = best + (grid[1] - grid[0]) * np.linspace(-1, 1, 21)
    return float(best)


def _grid(memories: list[np.ndarray]) -> tuple[int, np.ndarray]:
    """Node 0 is no memory, and node k > 0 has ln m = (first + k) * SPACING."""
    least = min(memory.min(initial=1, where=memory > 0) for memory in memories)
    most = max(memory.max(initial=1) for memory in memories)
    first = math.floor(math.log(least) / SPACING) - STENCIL
    nodes = np.exp(np.arange(first, math.log(most) / SPACING + STENCIL) * SPACING)
    nodes[0] = 0
    return first, nodes


@kernel
def _spread(
    offsets: np.ndarray, memory: np.ndarray, sign: float, first: int, weights: np.ndarray
) -> None:
    along, across = np.empty(STENCIL), np.empty(STENCIL)
    for period in range(len(offsets) - 1):
        for k in range(offsets[period], offsets[period + 1]):
            row, n_rows = _stencil(memory[k, 0], first, along)
            column, n_columns = _stencil(memory[k, 1], first, across)
            for a in range(n_rows):
                for b in range(n_columns):
                    weights[period, row + a, column + b] += sign * along[a] * across[b]


@kernel
def _stencil(memory: float, first: int, shares: np.ndarray) -> tuple[int, int]:
    """Fill in the shares of the nodes around `memory`. Returns the first node and their number."""
    if memory == 0:
        shares[0] = 1.0
        return 0, 1
    position = math.log(memory) / SPACING - first
    start = int(position) - (STENCIL // 2 - 1)
    from_left = from_right = 1.0
    for a in range(STENCIL):
        shares[a] = LAGRANGE_SCALE[a] * from_left
        from_left *= position - start - a
    for a in range(STENCIL - 1, -1, -1):
        shares[a] *= from_right
        from_right *= position - start - a
    return start, STENCIL
