"""Standard errors of the exact fit that do not trust the model.

The estimate is made again without each quoting bank, and without each period. One Newton step
from the full estimate stands in for each refit, unless the likelihood is too far from quadratic.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.optimize import Bounds, minimize

from ....datasets._utils.arrays import period_codes
from ....datasets.activity import activity_of
from ....datasets.network import TemporalNetwork
from ...priors.prior import TABLE_LEVELS, Prior
from ...robust import robust_errors
from .choices import Choices
from .likelihood import Likelihood, gathered

MOST_GROUPS = 500  # beyond this, banks or periods are left out several at a time, for speed
LONGEST_STEP = 3.0  # in ln w, a factor of 20; a longer step comes of a curvature near zero


@dataclass(frozen=True)
class _Posterior:
    """The log posterior of x: each ln w that is free, and then reciprocity if that is.

    The prior is taken as normal within its bounds, so that one which says much narrows the robust
    interval as it does the model's own.
    """

    likelihood: Likelihood
    fixed_w: float | None
    free_reciprocity: bool
    prior_mean: np.ndarray
    prior_precision: np.ndarray
    bounds: Bounds

    def data_terms(self, part: Likelihood, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log-likelihood of some trades, its gradient and its information matrix."""
        n = len(part.weights)
        w = np.exp(x[:n, None]) if self.fixed_w is None else np.full((n, 1), self.fixed_w)
        memory = part.memory(x[-1] if self.free_reciprocity else None)
        share, turn = memory / (w + memory), (part.backward - part.forward) / (w + memory)

        def total(terms: np.ndarray) -> np.ndarray:
            return np.vecdot(part.weights, terms)

        gradient = np.append(-total(share), total(turn).sum())
        information = np.diag(np.append(-total(share * (1 - share)), total(turn**2).sum()))
        information[-1, :-1] = information[:-1, -1] = total(turn * (1 - share))
        free = slice(0 if self.fixed_w is None else n, n + self.free_reciprocity)
        return total(np.log1p(memory / w)).sum(), gradient[free], information[free, free]

    def terms(
        self, x: np.ndarray, without: Likelihood | None = None
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The same for the whole posterior, or for what is left of it."""
        value, gradient, information = self.data_terms(self.likelihood, x)
        if without is not None:
            lost = self.data_terms(without, x)
            value, gradient, information = (
                value - lost[0],
                gradient - lost[1],
                information - lost[2],
            )
        pull = self.prior_precision @ (x - self.prior_mean)
        value -= pull @ (x - self.prior_mean) / 2
        return value, gradient - pull, information + self.prior_precision

    def peak(self, start: np.ndarray, without: Likelihood | None = None) -> np.ndarray:
        """The mode, searched for from `start`."""

        def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient, _ = self.terms(x, without)
            return -value, -gradient

        return minimize(loss, start, jac=True, bounds=self.bounds, options={"ftol": 1e-13}).x

    def refit(self, peak: np.ndarray, without: Likelihood) -> np.ndarray:
        """The mode once some trades are left out."""
        _, gradient, information = self.terms(peak, without)
        moves = np.where(gradient < 0, peak > self.bounds.lb, peak < self.bounds.ub)
        step = np.zeros_like(peak)
        if moves.any():
            try:
                step[moves] = cho_solve(cho_factor(information[moves][:, moves]), gradient[moves])
            except LinAlgError:
                return self.peak(peak, without)
        if np.abs(step).max() > LONGEST_STEP:
            return self.peak(peak, without)
        return np.clip(peak + step, self.bounds.lb, self.bounds.ub)


def jackknife(
    choices: Choices,
    net: TemporalNetwork,
    priors: Mapping[str, Prior],
    medians: Mapping[str, float],
    *,
    warm_up: int = 0,
    fixed_w: float | None = None,
    step_sd: float | None = None,
) -> xr.Dataset:
    """The robust standard errors of an exact fit, by quoting bank and by period.

    Args:
        choices: as `scored_choices` gives them.
        medians: of each column of the draws. The search for the mode starts there.
        step_sd: of the random walk, if there is a w for each period.
    """
    free_reciprocity = "reciprocity" in priors
    logged = [name for name in medians if name != "reciprocity"]
    names = [*logged, *["reciprocity"] * free_reciprocity]
    period = period_codes(net.offsets)
    offsets = net.offsets if step_sd is not None else net.offsets[[0, -1]]
    trades = np.diff(np.maximum(offsets, net.offsets[warm_up]))
    posterior = _Posterior(
        gathered(choices, offsets, free_reciprocity),
        fixed_w,
        free_reciprocity,
        *_normal_prior(priors, trades / trades.sum(), step_sd),
    )
    peak = posterior.peak(
        np.array([np.log(medians[name]) if name in logged else medians[name] for name in names])
    )
    errors = {}
    for grouping, codes in {"bank": activity_of(net).quoter, "period": period}.items():
        error, groups = np.full(len(names), np.nan), _groups(codes, net.offsets[warm_up])
        # A period's own w cannot be estimated without that period.
        given = np.array([grouping == "bank" or "[" not in name for name in names])
        if len(groups) > 1 and given.any():
            parts = (
                gathered(choices.of(rows), np.searchsorted(rows, offsets), free_reciprocity)
                for rows in groups
            )
            refits = np.array([posterior.refit(peak, part) for part in parts])
            error[given] = np.sqrt((len(groups) - 1) * refits.var(axis=0))[given]
        errors[grouping] = error, max(len(groups) - 1, 1)
    return robust_errors(names, errors, logged=logged, bounds={"reciprocity": (0, 1)})


def _groups(codes: np.ndarray, first: int) -> list[np.ndarray]:
    """The trades from `first` on, split by their code."""
    sizes = np.bincount(codes[first:])
    place = np.argsort(np.argsort(-sizes, kind="stable"))
    group = (place % MOST_GROUPS).astype(np.int16)[codes[first:]]
    rows = first + np.argsort(group, kind="stable")
    return np.split(rows, np.bincount(group).cumsum()[:-1])


def _normal_prior(
    priors: Mapping[str, Prior], shares: np.ndarray, step_sd: float | None
) -> tuple[np.ndarray, np.ndarray, Bounds]:
    """The prior's mean, precision and bounds. `shares` weigh each ln w in their mean."""
    n = len(shares) if "w" in priors else 0
    size = n + ("reciprocity" in priors)
    mean, precision, ends = np.empty(size), np.zeros((size, size)), np.empty((size, 2))
    extremes = np.array([0, 1])
    if "w" in priors:
        log_w = np.log(priors["w"].quantile(TABLE_LEVELS))
        mean[:n], precision[:n, :n] = log_w.mean(), np.outer(shares, shares) / log_w.var()
        ends[:n] = np.log(priors["w"].quantile(extremes).clip(1e-100))
    if step_sd is not None:
        steps = np.diff(np.eye(n), axis=0)
        precision[:n, :n] += steps.T @ steps / step_sd**2
        ends[:n] += (-10, 10)  # the prior bounds only their mean
    if "reciprocity" in priors:
        values = priors["reciprocity"].quantile(TABLE_LEVELS)
        mean[n], precision[n, n] = values.mean(), 1 / values.var()
        ends[n] = priors["reciprocity"].quantile(extremes).clip(0, 1)
    return mean, precision, Bounds(*ends.T)
