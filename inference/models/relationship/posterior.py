"""The coefficients' priors, and draws from the normal approximation to their posterior."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ....datasets._utils.arguments import require_number
from ....datasets._utils.errors import InputError, unknown
from ....datasets._utils.words import listing, number
from ....simulators.parallel.seeds import generator
from ...priors.prior import Prior, as_prior
from .maximum import Normal

PRIOR_SD = 5.0  # in log odds: it allows odds of 20,000 to 1 and only stops a flat likelihood
DRAWS = 4096
CANDIDATES = 32 * DRAWS  # to resample under a prior that is not normal
FEWEST_EFFECTIVE = 200  # draws, which put the ends of a 90% interval within 0.15 standard errors


def default_prior(scale: float = 1.0) -> Prior:
    """For a term that typically differs by `scale` between pairs, so that units do not matter."""
    return as_prior(f"normal(0, {PRIOR_SD / scale:.6g})")


def split_priors(
    values: Mapping[str, float], priors: Mapping[str, Any] | None
) -> tuple[dict[str, float], dict[str, Prior]]:
    """The values that the user fixed, and the priors that the user gave."""
    if not isinstance(priors, Mapping | None):
        raise InputError("priors must map terms to priors or numbers, as in {'size_match': 0}.")
    fixed, given = {}, {}
    for name, prior in (priors or {}).items():
        if name not in values:
            raise unknown("relationship parameter", name, values)
        word = prior if isinstance(prior, str) else None
        if word == "fixed" or isinstance(prior, Real):
            fixed[name] = values[name] if word else require_number(name, prior, infinite=True)
        elif name == "half_life":
            raise InputError(
                "half_life is set, not estimated. Give it a number, and compare a few by the log "
                "loss of held_out()."
            )
        elif word != "default":
            given[name] = as_prior(prior, name)
            if given[name].integer:
                raise InputError(f"{name} needs a continuous prior; got {given[name].text}.")
    return fixed, given


def stand_in(priors: Mapping[str, Prior]) -> Normal:
    """The normal with each prior's median and central 68%. `drawn` corrects for the difference."""
    low, middle, high = np.array([x.quantile(ndtr([-1, 0, 1])) for x in priors.values()]).T
    return Normal(middle, np.diag(4 / (high - low) ** 2))


def drawn(estimate: Normal, towards: np.ndarray, priors: Mapping[str, Prior]) -> np.ndarray:
    """Draws around the estimate, whose centres are spread evenly from it to `towards`.

    They are quasi-random and the same for every seed, so that no reported number moves with it.
    """
    from scipy.stats import qmc

    rng, size = generator(0), len(priors)
    is_normal = all(prior.family == "normal" for prior in priors.values())
    levels = qmc.Sobol(size + 1, seed=rng).random((DRAWS if is_normal else CANDIDATES) // 2)
    levels = rng.permutation(np.vstack([levels, 1 - levels])).clip(1e-12, 1 - 1e-12)
    noise = ndtri(levels[:, :size]) @ np.linalg.cholesky(estimate.covariance).T
    draws = estimate.mean + levels[:, size:] * (towards - estimate.mean) + noise
    return draws if is_normal else _resampled(draws, priors, rng)


def _resampled(
    draws: np.ndarray, priors: Mapping[str, Prior], rng: np.random.Generator
) -> np.ndarray:
    used, weights, others = stand_in(priors), np.ones(len(draws)), {}
    for (name, prior), values, mean, sd in zip(
        priors.items(), draws.T, used.mean, used.sd, strict=True
    ):
        if prior.family != "normal":
            width, surprise = 1e-5 * values.std(), ((values - mean) / sd) ** 2 / 2
            weights *= prior.cdf(values + width) - prior.cdf(values - width)
            weights *= np.exp(surprise - surprise.max()) / width
            others[name] = f"{name} at about {number(values.mean(), 2)} (prior {prior.text})"
    if not weights.sum() ** 2 > FEWEST_EFFECTIVE * (weights**2).sum():
        raise InputError(
            f"The priors leave almost no room for what the data says: {listing(others.values())}. "
            "Widen them, use normal ones, or fix a coefficient by giving a number."
        )
    marks = (np.arange(DRAWS) + 0.5) / DRAWS * weights.sum()
    return rng.permutation(draws[np.searchsorted(np.cumsum(weights), marks)])
