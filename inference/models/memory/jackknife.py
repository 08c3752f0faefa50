"""Standard errors of the exact fit that do not trust the model.

The estimate is made again without each quoting bank, and without each period. One Newton step
from the full estimate stands in for each refit, unless the likelihood is too far from quadratic.

Where the data has sides, a borrower quotes in only some of its trades, so leaving out its quotes
understates what it contributes. There the estimate is also made without each borrower.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.optimize import Bounds, minimize

from ....datasets._utils.arrays import period_codes
from ....datasets.activity import activity_of
from ....datasets.network import TemporalNetwork
from ....simulators.models.memory.model import MemoryModel
from ...priors.prior import TABLE_LEVELS, Prior
from ...robust import robust_errors
from .choices import scored_choices
from .likelihood import Likelihood, gathered

MOST_GROUPS = 500  # beyond this, banks or periods are left out several at a time, for speed
BORROWER_GROUPS = 20  # fewer, since each costs a pass over all trades; t is then 5% above normal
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

    def refit(self, peak: np.ndarray, without: Likelihood | None = None) -> np.ndarray:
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
    model: MemoryModel,
    net: TemporalNetwork,
    priors: Mapping[str, Prior],
    medians: Mapping[str, float],
    *,
    warm_up: int = 0,
    fixed_w: float | None = None,
    step_sd: float | None = None,
) -> xr.Dataset:
    """The robust standard errors of an exact fit, for each way to group the trades.

    The search for the mode starts at the `medians` of the draws. `step_sd` is that of the random
    walk, if there is a w for each period.
    """
    free_reciprocity = "reciprocity" in priors
    logged = [name for name in medians if name != "reciprocity"]
    names = [*logged, "reciprocity"] if free_reciprocity else list(logged)
    choices, first = scored_choices(model, net, free_reciprocity, warm_up), net.offsets[warm_up]
    offsets = net.offsets if step_sd is not None else net.offsets[[0, -1]]
    trades = np.diff(np.maximum(offsets, first))
    posterior = _Posterior(
        gathered(choices, offsets, free_reciprocity),
        fixed_w,
        free_reciprocity,
        *_normal_prior(priors, trades / trades.sum(), step_sd),
    )
    peak = posterior.peak(
        np.array([np.log(medians[name]) if name in logged else medians[name] for name in names])
    )

    def without_choices(codes: np.ndarray) -> Iterator[np.ndarray]:
        group = _groups(codes, first, MOST_GROUPS)[first:]
        in_order = first + np.argsort(group, kind="stable")
        for rows in np.split(in_order, np.bincount(group).cumsum()[:-1]):
            lost = gathered(choices.of(rows), np.searchsorted(rows, offsets), free_reciprocity)
            yield posterior.refit(peak, lost)

    def without_borrowers() -> Iterator[np.ndarray]:
        group = _groups(net.borrower, first, BORROWER_GROUPS)
        for code in np.unique(group[first:]):
            left = scored_choices(model, net, free_reciprocity, warm_up, group == code)
            rest = replace(posterior, likelihood=gathered(left, offsets, free_reciprocity))
            yield rest.refit(peak)

    groupings = {
        "bank": without_choices(activity_of(net).quoter),
        "period": without_choices(period_codes(net.offsets)),
        **({"borrower": without_borrowers()} if net.side is not None and net.side.any() else {}),
    }
    errors = {}
    for grouping, estimates in groupings.items():
        # A period's own w cannot be estimated without that period.
        given = np.ones(len(names), bool)
        if grouping == "period" and step_sd is not None:
            given[: len(logged)] = False
        refits = np.array(list(estimates) if given.any() else [peak])
        freedom = len(refits) - 1
        error = np.where(given & (freedom > 0), np.sqrt(freedom * refits.var(axis=0)), np.nan)
        errors[grouping] = error, max(freedom, 1)
    return robust_errors(names, errors, logged=logged, bounds={"reciprocity": (0, 1)})


def _groups(codes: np.ndarray, first: int, most: int) -> np.ndarray:
    """A group for each trade: codes are dealt out in order of their trades from `first` on."""
    sizes = np.bincount(codes[first:], minlength=codes.max() + 1)
    place = np.argsort(np.argsort(-sizes, kind="stable"))
    return (place % most).astype(np.int16)[codes]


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
