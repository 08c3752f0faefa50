"""Small problems with known posteriors, dressed as models of a network."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

import interbank as ib

OFFSET = 100.0


def carrying(values):
    """A network whose amounts carry any real numbers."""
    n = len(values)
    return ib.TemporalNetwork.from_codes(
        [0] * n, [0] * n, np.arange(1, n + 1), banks=n + 1, periods=1, amount=np.add(values, OFFSET)
    )


def carried(net):
    return net.amount - OFFSET


class Toy:
    """Summaries that are `mean` plus independent normal noise."""

    def simulate(self, like=None, *, seed=None):
        return carrying(np.random.default_rng(seed).normal(self.mean(**vars(self)), self.NOISE))


@dataclass(frozen=True)
class Linear(Toy):
    x: float = 0.0
    NOISE = (0.3,)

    @staticmethod
    def mean(x):
        return [x]


@dataclass(frozen=True)
class Sharp(Linear):
    """The posterior is a thousandth of a wide prior, and eleven summaries tell nothing."""

    NOISE = (0.005, *[1.0] * 11)

    @staticmethod
    def mean(x):
        return [x, *[0.0] * 11]


@dataclass(frozen=True)
class Curved(Toy):
    x: float = 0.0
    y: float = 0.0
    NOISE = (0.5, 0.2)

    @staticmethod
    def mean(x, y):
        return [x, y - x**2]


@dataclass(frozen=True)
class TwoModes(Toy):
    x: float = 0.0
    NOISE = (0.3,)

    @staticmethod
    def mean(x):
        return [x**2]


def ks_from_posterior(toy, observed, bounds, draws, weights=None):
    """The largest KS distance of a parameter's draws from its posterior, computed on a grid."""
    axes = {name: np.linspace(*bounds[name], 801) for name in bounds}
    grid = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    terms = zip(observed, toy.mean(**grid), toy.NOISE, strict=True)
    density = np.exp(sum(stats.norm.logpdf(*term) for term in terms))
    worst = 0.0
    for k, (name, axis) in enumerate(axes.items()):
        mass = np.moveaxis(density, k, 0).reshape(len(axis), -1).sum(axis=1)
        order = np.argsort(np.asarray(draws[name]))
        exact = np.interp(
            np.asarray(draws[name])[order], axis, (mass.cumsum() - mass / 2) / mass.sum()
        )
        step = np.full(len(order), 1 / len(order)) if weights is None else weights[order]
        worst = max(worst, (step.cumsum() - exact).max(), (exact - step.cumsum() + step).max())
    return worst
