"""Priors on scalar parameters, from text, SciPy or PyMC."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ...datasets._utils.errors import InputError, unknown

TABLE_LEVELS = (np.arange(4096) + 0.5) / 4096
"""The probabilities at which a prior is tabulated, for saving or where it has no formula."""

# For each family, its arguments and its SciPy form.
FAMILIES: dict[str, tuple[str, Callable[..., Any]]] = {
    "uniform": ("low, high", lambda stats, low, high: stats.uniform(low, high - low)),
    "loguniform": ("low, high", lambda stats, low, high: stats.loguniform(low, high)),
    "integers": ("low, high", lambda stats, low, high: stats.randint(low, high + 1)),
    "normal": ("mean, sd", lambda stats, mean, sd: stats.norm(mean, sd)),
    "lognormal": ("mu, sigma", lambda stats, mu, sigma: stats.lognorm(sigma, scale=math.exp(mu))),
    "halfnormal": ("sd", lambda stats, sd: stats.halfnorm(scale=sd)),
    "exponential": ("mean", lambda stats, mean: stats.expon(scale=mean)),
    "gamma": ("shape, scale", lambda stats, shape, scale: stats.gamma(shape, scale=scale)),
    "beta": ("a, b", lambda stats, a, b: stats.beta(a, b)),
}


@dataclass(frozen=True, eq=False)
class Prior:
    """The distribution of one parameter before the data is seen. Make one with `as_prior`.

    Attributes:
        text: how it is shown, such as "loguniform(0.001, 10000)".
        family, arguments: one of `FAMILIES` and its numbers, or None for any other prior.
        source: the SciPy or PyMC distribution that the user gave, if any.
        table: the quantiles at `TABLE_LEVELS`, where there is no SciPy form.
    """

    text: str
    family: str | None = None
    arguments: tuple[float, ...] = ()
    source: Any = None
    table: np.ndarray | None = None

    @cached_property
    def scipy(self) -> Any:
        """The frozen SciPy distribution, or None for a tabulated prior."""
        if self.family is None:
            return self.source if self.table is None else None
        from scipy import stats

        return FAMILIES[self.family][1](stats, *self.arguments)

    @cached_property
    def integer(self) -> bool:
        """Whether it takes whole values only."""
        return (
            self.table.dtype.kind == "i" if self.table is not None else hasattr(self.scipy, "pmf")
        )

    @cached_property
    def log_scale(self) -> bool:
        """Whether it is better drawn on a logarithmic axis."""
        low, middle, high = self.quantile(np.array([0.05, 0.5, 0.95]))
        return bool(low > 0 and high - middle > 3 * (middle - low))

    def quantile(self, level: Any) -> np.ndarray:
        """The values below which these shares of the prior lie."""
        level = np.clip(level, 1e-15, 1 - 1e-15)
        if self.table is None:
            values = (getattr(self.scipy, "ppf", None) or self.scipy.icdf)(level)
            return np.asarray(values, np.int64 if self.integer else np.float64)
        if self.integer:
            return self.table[(level * len(self.table)).astype(int)]
        return np.interp(level, TABLE_LEVELS, self.table)

    def cdf(self, value: Any) -> np.ndarray:
        """The share of the prior at or below each value."""
        if self.table is None:
            return np.asarray(self.scipy.cdf(value))
        if self.integer:
            return np.searchsorted(self.table, value, side="right") / len(self.table)
        return np.interp(value, self.table, TABLE_LEVELS, left=0, right=1)

    def __repr__(self) -> str:
        return self.text


def as_prior(given: Any, name: str = "the parameter") -> Prior:
    """A prior from text, a (low, high) pair, or a SciPy or PyMC distribution.

    >>> as_prior("LogUniform(0.01, 100)").quantile(0.5).round(6).item()
    1.0
    """
    if isinstance(given, Prior):
        return given
    if isinstance(given, str):
        return _from_text(given, name)
    if isinstance(given, tuple | list) and all(isinstance(bound, Real) for bound in given):
        return _from_family("uniform", tuple(map(float, given)), name)
    if type(given).__module__.startswith("pytensor"):
        return _from_pymc(given, name)
    if hasattr(given, "cdf") and not callable(given):
        return _checked(Prior(_scipy_text(given), source=given), name)
    raise InputError(
        f"The prior of {name} must be text such as 'uniform(0, 1)', a frozen SciPy distribution "
        f"such as scipy.stats.norm(0, 1), or a PyMC one such as pm.Normal.dist(); got {given!r}."
    )


def _from_text(text: str, name: str) -> Prior:
    parts = re.fullmatch(r"\s*([A-Za-z_ -]+?)\s*\((.*)\)\s*", text)
    try:
        arguments = tuple(float(number) for number in (parts[2] if parts else "").split(","))
    except ValueError:
        raise InputError(
            f"Cannot read the prior {text!r} of {name}. Write a family and its numbers, such as "
            "'uniform(0, 1)' or 'loguniform(0.01, 100)'."
        ) from None
    assert parts is not None
    return _from_family(re.sub("[_ -]", "", parts[1]).lower(), arguments, name)


def _from_family(family: str, arguments: tuple[float, ...], name: str) -> Prior:
    if family not in FAMILIES:
        raise unknown("prior", family, FAMILIES)
    expected = FAMILIES[family][0]
    if len(arguments) != len(expected.split(",")):
        raise InputError(f"The prior of {name} must have the form {family}({expected}).")
    text = f"{family}({', '.join(f'{number:.12g}' for number in arguments)})"
    return _checked(Prior(text, family, arguments), name)


def _scipy_text(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):
        return f"scipy {distribution}"
    keywords = [f"{key}={value}" for key, value in distribution.kwds.items()]
    return f"scipy {distribution.dist.name}({', '.join([*map(str, distribution.args), *keywords])})"


def _from_pymc(variable: Any, name: str) -> Prior:
    import pymc as pm

    if variable.ndim:
        raise InputError(f"The prior of {name} must be a distribution of one number.")
    try:
        table = pm.icdf(variable, TABLE_LEVELS).eval()
    except NotImplementedError:
        sample = pm.draw(
            pm.distributions.shape_utils.change_dist_size(variable, 2**20), random_seed=0
        )
        table = np.quantile(sample, TABLE_LEVELS, method="inverted_cdf")
    table = np.asarray(table, np.int64 if variable.dtype.startswith("int") else np.float64)
    family = type(variable.owner.op).__name__.removesuffix("RV")
    low, high = table[len(table) // 20], table[-len(table) // 20]
    text = f"PyMC {family}, 90% from {low:.4g} to {high:.4g}"
    return _checked(Prior(text, source=variable, table=table), name)


def _checked(prior: Prior, name: str) -> Prior:
    with np.errstate(all="ignore"):
        try:
            ends = prior.quantile(np.array([0.001, 0.999]))
        except (ValueError, OverflowError):
            ends = np.empty(0)
    if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] >= ends[1]:
        raise InputError(
            f"The prior {prior.text} of {name} is not a distribution over several values: check "
            "that low is below high, and that scales and log-uniform bounds are above 0. To fix "
            "the parameter, give a number in place of a prior."
        )
    return prior
