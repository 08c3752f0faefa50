"""Priors on scalar parameters, from text, SciPy or PyMC."""

import copyreg
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ...datasets._utils.errors import InputError, unknown
from ...datasets._utils.words import number
from .pymc_quantiles import has_fixed_arguments, is_pymc_variable, tabulate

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


PLAIN_NAMES = {"norm": "normal", "lognorm": "lognormal", "expon": "exponential", "t": "Student's t"}
PLAIN_NAMES |= {"truncnorm": "truncated normal", "halfnorm": "halfnormal", "laplace": "Laplace"}

# Irrational levels, at which a continuous distribution's quantiles are not all whole numbers.
ODD_LEVELS = np.arange(1, 17) * math.sqrt(2) % 1


@runtime_checkable
class FrozenDistribution(Protocol):
    """SciPy's classic kind, such as `stats.norm(0, 1)`."""

    def cdf(self, x: Any) -> Any: ...
    def ppf(self, q: Any) -> Any: ...


@runtime_checkable
class RandomVariable(Protocol):
    """SciPy's newer kind, such as `stats.truncate(stats.Normal(), lb=0)`. It has no public base."""

    def cdf(self, x: Any) -> Any: ...
    def icdf(self, p: Any) -> Any: ...


@dataclass(frozen=True, eq=False)
class Prior:
    """The distribution of one parameter before the data is seen, as found in `fit.priors`.

    Attributes
    ----------
    text : str
        How it is shown, such as "loguniform(0.001, 10000)".
    family, arguments
        One of `FAMILIES` and its numbers, or None for any other prior.
    source
        The SciPy or PyMC distribution that the user gave, if it can be used as it is.
    table : numpy.ndarray or None
        The quantiles at `TABLE_LEVELS`, where there is no SciPy form.
    definition : str
        The distribution as the user wrote it, where `text` only describes it.
    """

    text: str
    family: str | None = None
    arguments: tuple[float, ...] = ()
    source: Any = None
    table: np.ndarray | None = None
    definition: str = ""

    @property
    def identity(self) -> str:
        """What a checkpoint records, to tell this prior from others. Its wording never changes."""
        return self.definition or self.text

    @cached_property
    def scipy(self) -> Any:
        """The SciPy distribution, or None for a tabulated prior."""
        if self.family is None:
            return self.source if self.table is None else None
        from scipy import stats

        return FAMILIES[self.family][1](stats, *self.arguments)

    @cached_property
    def integer(self) -> bool:
        """Whether it takes whole values only."""
        if self.family is not None:
            return self.family == "integers"
        if self.table is not None:
            return self.table.dtype.kind == "i"
        # The values decide: a discrete distribution may be shifted, or list fractions.
        values = np.append(self._scipy_quantile(ODD_LEVELS[:, None]), _listed_values(self.source))
        return bool(((values == np.round(values)) & (np.abs(values) < 2**53)).all())

    @cached_property
    def log_scale(self) -> bool:
        """Whether it is better drawn on a logarithmic axis."""
        low, middle, high = self.quantile(np.array([0.05, 0.5, 0.95]))
        return bool(low > 0 and high - middle > 3 * (middle - low))

    def quantile(self, level: ArrayLike) -> np.ndarray:
        """The values below which these shares of the prior lie.

        Parameters
        ----------
        level : float or array
            Shares from 0 to 1.

        Returns
        -------
        numpy.ndarray
            A value for each share. They are integers if the prior takes whole values only.

        Examples
        --------
        >>> as_prior("uniform(0, 10)").quantile([0.05, 0.95]).tolist()
        [0.5, 9.5]
        """
        levels = np.clip(level, 1e-15, 1 - 1e-15)
        if self.table is None:
            return self._scipy_quantile(levels).astype(np.int64 if self.integer else np.float64)
        if self.integer:
            return self.table[(levels * len(self.table)).astype(int)]
        return np.interp(levels, TABLE_LEVELS, self.table)

    def cdf(self, value: Any) -> np.ndarray:
        """The share of the prior at or below each value.

        Parameters
        ----------
        value : float or array
            Values of the parameter.

        Returns
        -------
        numpy.ndarray
            A share from 0 to 1 for each value.

        Examples
        --------
        >>> as_prior("integers(1, 4)").cdf([1, 2.5]).tolist()
        [0.25, 0.5]
        """
        if self.table is None:
            # SciPy's newer discrete distributions interpolate between whole numbers.
            return np.asarray(self.scipy.cdf(np.floor(value) if self.integer else value))
        if self.integer:
            return np.searchsorted(self.table, value, side="right") / len(self.table)
        return np.interp(value, self.table, TABLE_LEVELS, left=0, right=1)

    def _scipy_quantile(self, levels: np.ndarray) -> np.ndarray:
        is_classic = isinstance(self.scipy, FrozenDistribution)
        return np.asarray((self.scipy.ppf if is_classic else self.scipy.icdf)(levels))

    def __repr__(self) -> str:
        return self.text


def as_prior(given: object, name: str = "the parameter") -> Prior:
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
    if is_pymc_variable(given):
        return _from_pymc(given, name)
    if isinstance(given, FrozenDistribution | RandomVariable):
        from scipy.stats import rv_histogram

        source: Any = given
        if isinstance(given, rv_histogram) or (callable(given) and _listed_values(given)):
            source = source()  # these have no parameters, so users do not freeze them
        if not callable(source):
            return _from_scipy(source, name)
    raise InputError(
        f"The prior of {name} must be text such as 'uniform(0, 1)', a frozen SciPy distribution "
        f"such as scipy.stats.norm(0, 1), or a PyMC one such as pm.Normal.dist(); got {given!r}."
    )


def described(prior: Prior, family: str = "distribution") -> Prior:
    """The prior with a text that says where it lies, in place of a library's terms."""
    least, low, median, high, most = prior.quantile([1e-9, 0.05, 0.5, 0.95, 1 - 1e-9]).tolist()
    middle, span = f"median {number(median, 3)}", f"90% from {number(low, 3)} to {number(high, 3)}"
    if prior.integer:
        is_bounded = prior.cdf(most) == 1 and prior.cdf(least - 1) == 0
        family = f"whole numbers from {least:,} to {most:,}" if is_bounded else "whole numbers"
    return replace(prior, text=f"{PLAIN_NAMES.get(family, family)} ({middle}, {span})")


def _from_text(text: str, name: str) -> Prior:
    parts = re.fullmatch(r"\s*([A-Za-z_ -]+?)\s*\((.*)\)\s*", text)
    try:
        arguments = tuple(float(word) for word in (parts[2] if parts else "").split(","))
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
    text = f"{family}({', '.join(f'{value:.12g}' for value in arguments)})"
    return _checked(Prior(text, family, arguments), name)


def _from_scipy(source: Any, name: str) -> Prior:
    from scipy.stats import rv_discrete
    from scipy.stats.distributions import rv_frozen

    if not isinstance(source, rv_frozen):
        _mend_pickling_of_normal()
        written = " ".join(str(source).split())
        prior = described(_checked(Prior(written, source=source), name))
        # Older checkpoints of a continuous one hold rounded values, and must not be resumed.
        return replace(prior, definition=f"scipy {source}" if prior.integer else written)
    arguments = [*map(str, source.args), *(f"{key}={value}" for key, value in source.kwds.items())]
    family = source.dist.name
    written = f"{family}({', '.join(arguments)})"
    prior = _checked(Prior(written, source=source, definition=f"scipy {written}"), name)
    prior = described(prior, family.lower())
    # Where the name does not pin the values down, a checkpoint must record more than the name.
    if family == "Distribution" or isinstance(source.dist, rv_discrete) != prior.integer:
        return replace(prior, definition=f"{written} {prior.text}")
    return prior


def _mend_pickling_of_normal() -> None:
    """Sent to a worker, any `stats.Normal` would arrive as the standard one (SciPy 1.17)."""
    from scipy.stats import Normal

    # Its __new__, which unpickling calls with no arguments, returns a StandardNormal.
    copyreg.pickle(Normal, lambda normal: (object.__new__, (Normal,), vars(normal)))


def _listed_values(source: Any) -> list[float]:
    """The values of a distribution made by `stats.rv_discrete(values=...)`, frozen or not."""
    from scipy.stats import rv_discrete
    from scipy.stats.distributions import rv_frozen

    family = source.dist if isinstance(source, rv_frozen) else source
    return list(vars(family).get("xk", ())) if isinstance(family, rv_discrete) else []


def _from_pymc(variable: Any, name: str) -> Prior:
    if variable.ndim:
        raise InputError(f"The prior of {name} must be a distribution of one number.")
    is_plain = has_fixed_arguments(variable)
    try:
        table = tabulate(variable, TABLE_LEVELS, is_plain)
    except NotImplementedError as error:
        raise InputError(
            f"The prior of {name} must be a proper distribution, from which PyMC can draw."
        ) from error
    family = type(variable.owner.op).__name__.removesuffix("RV") if is_plain else "distribution"
    low, high = table[len(table) // 20], table[-len(table) // 20]
    written = f"PyMC {family}, 90% from {low:.4g} to {high:.4g}"
    prior = Prior(written, source=variable if is_plain else None, table=table, definition=written)
    return described(_checked(prior, name), family.lower())


def _checked(prior: Prior, name: str) -> Prior:
    with np.errstate(all="ignore"):
        try:
            ends = np.array([prior.quantile(0.001), prior.quantile(0.999)])
        except (ValueError, OverflowError):
            ends = np.empty(0)
    if ends.ndim > 1:
        raise InputError(f"The prior of {name} must be a distribution of one number.")
    if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] >= ends[1]:
        raise InputError(
            f"The prior {prior.text} of {name} is not a distribution over several values: check "
            "that low is below high, and that scales and log-uniform bounds are above 0. To fix "
            "the parameter, give a number in place of a prior."
        )
    return prior
