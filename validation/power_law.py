"""Power-law tails, as in Clauset, Shalizi and Newman (2009)."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from interbank.datasets.arguments import require_integer, require_number
from interbank.datasets.errors import InputError, InterbankWarning
from interbank.datasets.network import TemporalNetwork
from interbank.datasets.wording import number
from interbank.simulators.seeds import Seed, child_seeds, generator
from interbank.validation.goodness import monte_carlo_p
from interbank.validation.stacked import stacked
from interbank.validation.statistic import Statistic
from interbank.validation.tail_search import best_tail, scaled_zeta, survival

# A power law can pass through any two points, so a tail needs more to say anything.
FEWEST_IN_TAIL, FEWEST_DISTINCT = 10, 3
RELIABLE_TAIL = 50
_LARGEST = 1e300


@dataclass(frozen=True, kw_only=True)
class PowerLaw:
    """A fitted tail, in which the probability of x falls as x ** -alpha from xmin on.

    Attributes:
        alpha_se: the standard error of alpha, given xmin.
        n, n_tail: the number of positive values, and of those from xmin on.
        ks_distance: the largest gap between the tail's CCDF and the law's.
        p_value: the bootstrap test of that distance. Below 0.1 the power law is ruled out.
        lognormal_ratio: Vuong's normalised log-likelihood ratio against the log-normal. It is
            positive where the power law fits better.
        lognormal_p_value: the chance of so large a ratio if neither fits better.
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
        """The fitted P(X >= x) among all the positive values. It is NaN below xmin."""
        points = np.ceil(x) if self.discrete else np.asarray(x, float)
        zeta = scaled_zeta(self.alpha, self.xmin) if self.discrete else 0.0
        within = [
            survival(float(point), self.alpha, self.xmin, zeta) if point >= self.xmin else math.nan
            for point in points.ravel()
        ]
        return np.reshape(within, points.shape) * self.n_tail / self.n


class _Tail(NamedTuple):
    xmin: float
    alpha: float
    distance: float


def fit_power_law(
    values: ArrayLike,
    *,
    xmin: float | None = None,
    discrete: bool | None = None,
    draws: int = 200,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> PowerLaw:
    """Fit a power law to the tail of some values, and test it (Clauset, Shalizi and Newman 2009).

    The exponent is that of maximum likelihood. Zeros and NaNs are left out, with a warning.

    Args:
        xmin: where the tail starts. By default, the value that gives the smallest
            Kolmogorov-Smirnov distance among tails of at least 10 values, 3 of them distinct.
        discrete: by default, whether every value is a whole number.
        draws: bootstrap samples for the p-value, each fitted afresh. 0 skips the test.

    >>> counts = np.random.default_rng(1).zipf(2.5, 5000)
    >>> law = fit_power_law(counts, draws=20, seed=1)
    >>> round(law.alpha, 1), law.discrete
    (2.5, True)
    """
    from interbank.simulators.runner import Runner

    seeds = child_seeds(seed, require_integer("draws", draws))
    runner = Runner(workers=workers, executor=executor, progress=progress)
    positive = _positive(values)
    whole = bool((positive == np.floor(positive)).all())
    discrete = whole if discrete is None else bool(discrete)
    if discrete and not whole:
        raise InputError("discrete=True needs whole numbers. Leave it out for these values.")
    if xmin is not None:
        xmin = require_number("xmin", xmin, above=0)
        xmin = float(math.ceil(xmin)) if discrete else xmin
    found = _fit_tail(positive, discrete, xmin)
    if math.isnan(found.alpha):
        raise InputError(
            f"A power law needs at least {FEWEST_IN_TAIL} positive values, {FEWEST_DISTINCT} of "
            f"them distinct{'. Pool more periods' if xmin is None else ', from xmin on. Lower it'}."
        )
    tail = positive[positive >= found.xmin]
    _warn_if_short(tail)
    task = partial(_distance_of_draw, positive, found, discrete, xmin)
    distances = runner.map(task, seeds, label="Bootstrapping")
    lognormal_ratio = _against_lognormal(tail, found, discrete)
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
        warnings.warn(message, InterbankWarning, stacklevel=3)
    return np.sort(given[given > 0])


def _warn_if_short(tail: np.ndarray) -> None:
    if len(tail) < RELIABLE_TAIL or tail[-1] < 10 * tail[0]:
        warnings.warn(
            f"The tail holds {len(tail):,} values from {number(tail[0])} to {number(tail[-1])}. "
            f"With fewer than {RELIABLE_TAIL}, or over less than a factor of 10, most "
            "distributions pass for a power law.",
            InterbankWarning,
            stacklevel=3,
        )


def _fit_tail(positive: np.ndarray, discrete: bool, xmin: float | None = None) -> _Tail:
    """The fit, or NaNs where the values are too few."""
    values, counts = np.unique(positive[positive >= (xmin or 0)], return_counts=True)
    at_least = np.append(counts[::-1].cumsum()[::-1], 0)
    n_candidates = min(int((at_least >= FEWEST_IN_TAIL).sum()), len(values) - FEWEST_DISTINCT + 1)
    if n_candidates < 1:
        return _Tail(math.nan, math.nan, math.nan)
    if xmin is not None:
        n_candidates = 1
        if xmin < values[0]:
            values, at_least = np.append(xmin, values), np.append(at_least[0], at_least)
    # Summed step by step from the top, which loses nothing where the values lie close together.
    steps = np.log1p(np.diff(values) / values[:-1]) * at_least[1:-1]
    mean_log = steps[::-1].cumsum()[::-1] / at_least[:-2]
    candidates = generator(0).permutation(n_candidates)  # their order changes only the speed
    first, alpha, distance = best_tail(values, at_least, mean_log, candidates, discrete)
    return _Tail(float(values[first]), alpha, distance)


def _distance_of_draw(
    rising: np.ndarray, law: _Tail, discrete: bool, xmin: float | None, seed: int
) -> float:
    """Fit a sample that follows the law from xmin on, and the data below it."""
    rng, body = generator(seed), rising[: np.searchsorted(rising, law.xmin)]
    n_body = rng.binomial(len(rising), len(body) / len(rising))
    tail = draw_power_law(rng, len(rising) - n_body, law.alpha, law.xmin, discrete)
    return _fit_tail(np.append(rng.choice(body, n_body), tail), discrete, xmin).distance


def draw_power_law(
    rng: np.random.Generator, size: int, alpha: float, xmin: float, discrete: bool
) -> np.ndarray:
    """Exact draws. Discrete ones are continuous ones rounded down and thinned by rejection."""

    def excess(x: np.ndarray | float) -> np.ndarray:
        return -x * np.expm1((1 - alpha) * np.log1p(1 / x))

    drawn = np.empty(0)
    while len(drawn) < size:
        log_x = math.log(xmin) + rng.exponential(1 / (alpha - 1), size - len(drawn))
        x = np.maximum(np.exp(np.minimum(log_x, math.log(_LARGEST))), xmin)
        if discrete:
            x = np.floor(x)
            x = x[rng.random(len(x)) * excess(x) <= excess(xmin)]
        drawn = np.append(drawn, x)
    return drawn


def _information(law: _Tail, discrete: bool) -> float:
    """What one value tells about alpha: the curvature of the log of the normalising sum."""
    if not discrete:
        return (law.alpha - 1) ** -2
    step = 1e-3 * (law.alpha - 1)
    low, middle, high = (math.log(scaled_zeta(law.alpha + k * step, law.xmin)) for k in (-1, 0, 1))
    return (low - 2 * middle + high) / step**2


def _against_lognormal(tail: np.ndarray, law: _Tail, discrete: bool) -> float:
    from scipy.optimize import minimize

    x, counts = np.unique(tail, return_counts=True)
    scale = scaled_zeta(law.alpha, law.xmin) if discrete else law.xmin / (law.alpha - 1)
    power = -law.alpha * np.log(x / law.xmin) - math.log(scale)
    spread = float(np.log(tail / law.xmin).std())

    def lognormal(shape: np.ndarray) -> np.ndarray:
        # In these terms the ridge towards the power law, where sigma is endless, is straight.
        slope, sigma = shape[0] / spread, spread * math.exp(shape[1])
        return _lognormal_log_mass(x, law.xmin, slope * sigma, sigma, discrete)

    best = minimize(
        lambda shape: -(counts @ lognormal(shape)) / len(tail),
        [0.5, 0.5],
        method="Nelder-Mead",
        bounds=[(None, None), (-3, 4)],
        options={"xatol": 1e-6, "fatol": 1e-10, "maxiter": 2000},
    )
    gaps = np.repeat(power - lognormal(best.x), counts)
    return float(gaps.mean() / gaps.std() * math.sqrt(len(tail)))


def _lognormal_log_mass(
    x: np.ndarray, xmin: float, cut: float, sigma: float, discrete: bool
) -> np.ndarray:
    """A log-normal cut off at xmin, whose standard score is `cut`. Counts are rounded draws."""
    from scipy.special import log_ndtr

    def score(value: np.ndarray) -> np.ndarray:
        return cut + np.log(value / (xmin - discrete / 2)) / sigma

    log_mass = -(score(x) ** 2) / 2 - np.log(x * sigma * math.sqrt(2 * math.pi))
    if discrete:
        # A narrow step has the density's mass, and a difference would cancel.
        wide = x * min(sigma, 1) < 1e4
        low, high = score(x[wide] - 0.5), score(x[wide] + 0.5)
        near, far = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
        log_mass[wide] = near + np.log(-np.expm1(far - near))
    return log_mass - log_ndtr(-cut)


def out_degree_exponent(net: TemporalNetwork) -> np.ndarray:
    """The exponent of a power law fitted to each period's out-degrees, without testing it."""
    return _exponents(stacked(net).out_degree, stacked(net).offsets)


def in_degree_exponent(net: TemporalNetwork) -> np.ndarray:
    """The exponent of a power law fitted to each period's in-degrees, without testing it."""
    return _exponents(stacked(net).in_degree, stacked(net).offsets)


def exposure_exponent(net: TemporalNetwork) -> np.ndarray:
    """The exponent of a power law fitted to each period's exposures, without testing it."""
    return _exponents(stacked(net).links.amount, net.links.offsets)


def _exponents(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    discrete = bool((values == np.floor(values)).all())
    periods = np.split(values.astype(float), offsets[1:-1])
    return np.array([_fit_tail(period[period > 0], discrete).alpha for period in periods])


STATISTICS = (
    Statistic("out_degree_exponent", out_degree_exponent, "tail exponent of the out-degrees"),
    Statistic("in_degree_exponent", in_degree_exponent, "tail exponent of the in-degrees"),
    Statistic(
        "exposure_exponent", exposure_exponent, "tail exponent of the exposures", needs=("amounts",)
    ),
)
