"""Power-law tails, as in Clauset, Shalizi and Newman (2009)."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...datasets._utils.arguments import require_integer, require_number
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import DataWarning, InterpretationWarning, Notice, warn
from ...datasets._utils.words import number
from ...simulators.parallel.pools import Executor
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seeds, generator
from ..goodness.monte_carlo import monte_carlo_p
from ..goodness.ties import ROUNDING
from .lognormal_test import against_lognormal
from .tail_search import FEWEST_DISTINCT, FEWEST_IN_TAIL, Tail, fit_tail, scaled_zeta, survival

RELIABLE_TAIL = 50
FEWEST_DRAWS = 10
LARGEST = 1e300


@dataclass(frozen=True, kw_only=True)
class PowerLaw:
    """A fitted tail, in which the probability of x falls as x ** -alpha from xmin on.

    Attributes
    ----------
    alpha, alpha_se : float
        The exponent, and its standard error given `xmin`.
    xmin : float
        Where the tail starts.
    n, n_tail : int
        The number of positive values, and of those from `xmin` on.
    discrete : bool
        Whether the law is one of whole numbers.
    ks_distance : float
        The largest gap between the tail's CCDF and the law's.
    p_value : float
        The bootstrap test of that distance. Below 0.1 the power law is ruled out.
    lognormal_ratio : float
        Vuong's normalised log-likelihood ratio against the log-normal. It is positive where the
        power law fits better.
    lognormal_p_value : float
        The chance of so large a ratio if neither fits better.

    Examples
    --------
    >>> fit_power_law(np.random.default_rng(1).zipf(2.5, 5000), xmin=1, draws=0).n_tail
    5000
    """

    alpha: float
    alpha_se: float
    xmin: float
    n: int
    n_tail: int
    discrete: bool
    ks_distance: float
    p_value: float
    lognormal_ratio: float
    lognormal_p_value: float

    def ccdf(self, x: ArrayLike) -> np.ndarray:
        """The fitted P(X >= x) among all the positive values. It is NaN below xmin.

        Parameters
        ----------
        x : array_like
            The values at which to read the fitted curve.

        Returns
        -------
        numpy.ndarray
            A probability for each value.

        Examples
        --------
        >>> law = fit_power_law(np.random.default_rng(1).zipf(2.5, 5000), xmin=1, draws=0)
        >>> law.ccdf([1, 3]).round(1)
        array([1. , 0.1])
        """
        points = np.ceil(x) if self.discrete else np.asarray(x, float)
        zeta = scaled_zeta(self.alpha, self.xmin) if self.discrete else 0.0
        within = [
            survival(float(point), self.alpha, self.xmin, zeta) if point >= self.xmin else math.nan
            for point in points.ravel()
        ]
        return np.reshape(within, points.shape) * self.n_tail / self.n


def fit_power_law(
    values: ArrayLike,
    *,
    xmin: float | None = None,
    discrete: bool | None = None,
    draws: int = 200,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> PowerLaw:
    """Fit a power law to the tail of some values, and test it (Clauset, Shalizi and Newman 2009).

    The exponent is that of maximum likelihood. Zeros and NaNs are left out, with a warning.

    Parameters
    ----------
    values : array_like
        Numbers that are not negative, such as degrees or exposures.
    xmin : float, optional
        Where the tail starts. By default, the value that gives the smallest Kolmogorov-Smirnov
        distance among tails of at least 10 values, 3 of them distinct.
    discrete : bool, optional
        By default, whether every value is a whole number. For amounts give False, since whether
        they are whole depends on their unit.
    draws : int
        Bootstrap samples for the p-value, each fitted afresh. 0 skips the test.
    seed : int, optional
        Makes the result repeatable.
    workers, executor, progress
        Where the work runs and whether it shows its progress, as for `interbank.fit`.

    Returns
    -------
    PowerLaw
        The fitted tail and its tests.

    Raises
    ------
    InputError
        If a value is negative or infinite, or the values are too few.

    Examples
    --------
    >>> counts = np.random.default_rng(1).zipf(2.5, 5000)
    >>> law = fit_power_law(counts, draws=20, seed=1)
    >>> round(law.alpha, 1), law.discrete
    (2.5, True)
    """
    seeds = child_seeds(seed, require_integer("draws", draws))
    if 0 < len(seeds) < FEWEST_DRAWS:
        raise InputError(
            f"With {draws} draws the p-value cannot fall below 0.1. Give at least {FEWEST_DRAWS}, "
            "or 0 to skip the test."
        )
    runner = Runner(workers=workers, executor=executor, progress=progress)
    positive = _positive(values)
    whole = bool((positive == np.floor(positive)).all())
    discrete = whole if discrete is None else bool(discrete)
    if discrete and not whole:
        raise InputError("discrete=True needs whole numbers. Leave it out for these values.")
    if xmin is not None:
        xmin = require_number("xmin", xmin, above=0)
        xmin = float(math.ceil(xmin)) if discrete else xmin
    found = fit_tail(positive, discrete, xmin)
    if math.isnan(found.alpha):
        raise InputError(
            f"A power law needs at least {FEWEST_IN_TAIL} positive values, {FEWEST_DISTINCT} of "
            f"them distinct{'. Pool more periods' if xmin is None else ', from xmin on. Lower it'}."
        )
    tail = positive[positive >= found.xmin * (1 - ROUNDING * (not discrete))]
    _warn_if_short(tail)
    task = partial(_distance_of_draw, positive, found, discrete, xmin)
    distances = runner.map(task, seeds, label="Bootstrapping")
    lognormal_ratio = against_lognormal(tail, found, discrete)
    return PowerLaw(
        alpha=found.alpha,
        alpha_se=1 / math.sqrt(len(tail) * _information(found, discrete)),
        xmin=found.xmin,
        n=len(positive),
        n_tail=len(tail),
        discrete=discrete,
        ks_distance=found.distance,
        p_value=float(monte_carlo_p(found.distance, distances, "greater")),
        lognormal_ratio=lognormal_ratio,
        lognormal_p_value=math.erfc(abs(lognormal_ratio) / math.sqrt(2)),
    )


def _positive(values: ArrayLike) -> np.ndarray:
    try:
        given = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError("values must be numbers, such as a column of degrees.") from None
    if given.ndim != 1:
        raise InputError(f"values must be one column of numbers; got the shape {given.shape}.")
    if (bad := (given < 0) | np.isinf(given)).any():
        raise InputError(
            f"values must be finite and not negative; got {given[bad][0]:g} at position "
            f"{bad.argmax()}."
        )
    if left_out := int((~(given > 0)).sum()):
        message = f"Left out {left_out:,} of {len(given):,} values for being zero or missing."
        warn(Notice(message, DataWarning, "values_left_out"))
    return np.sort(given[given > 0])


def _warn_if_short(tail: np.ndarray) -> None:
    if len(tail) < RELIABLE_TAIL or tail[-1] < 10 * tail[0]:
        text = (
            f"The tail holds {len(tail):,} values from {number(tail[0])} to {number(tail[-1])}. "
            f"With fewer than {RELIABLE_TAIL}, or over less than a factor of 10, most "
            "distributions pass for a power law."
        )
        warn(Notice(text, InterpretationWarning, "short_tail"))


def _distance_of_draw(
    rising: np.ndarray, law: Tail, discrete: bool, xmin: float | None, seed: int
) -> float:
    """Fit a sample that follows the law from xmin on, and the data below it."""
    rng, body = generator(seed), rising[: np.searchsorted(rising, law.xmin)]
    n_body = rng.binomial(len(rising), len(body) / len(rising))
    tail = draw_power_law(rng, len(rising) - n_body, law.alpha, law.xmin, discrete)
    return fit_tail(np.append(rng.choice(body, n_body), tail), discrete, xmin).distance


def draw_power_law(
    rng: np.random.Generator, size: int, alpha: float, xmin: float, discrete: bool
) -> np.ndarray:
    """Exact draws. Discrete ones are continuous ones rounded down and thinned by rejection."""

    def excess(x: np.ndarray | float) -> np.ndarray:
        return -x * np.expm1((1 - alpha) * np.log1p(1 / x))

    drawn = np.empty(0)
    while len(drawn) < size:
        log_x = math.log(xmin) + rng.exponential(1 / (alpha - 1), size - len(drawn))
        x = np.maximum(np.exp(np.minimum(log_x, math.log(LARGEST))), xmin)
        if discrete:
            x = np.floor(x)
            x = x[rng.random(len(x)) * excess(x) <= excess(xmin)]
        drawn = np.append(drawn, x)
    return drawn


def _information(law: Tail, discrete: bool) -> float:
    """What one value tells about alpha: the curvature of the log of the normalising sum."""
    if not discrete:
        return (law.alpha - 1) ** -2
    step = 1e-3 * (law.alpha - 1)
    low, middle, high = (math.log(scaled_zeta(law.alpha + k * step, law.xmin)) for k in (-1, 0, 1))
    return (low - 2 * middle + high) / step**2
