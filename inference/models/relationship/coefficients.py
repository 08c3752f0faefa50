"""The coefficients of each span: their draws, their robust errors, and their limits.

Given the past, spans share no unknown, so each is fitted alone. Only their errors are related,
through the banks and pairs that they share.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ....simulators.models.relationship.model import RelationshipModel, coefficients_in
from ....simulators.parallel.seeds import generator
from ...priors.prior import Prior
from ..spans import Spans
from .likelihood import dyadic_variances
from .limits import Limits, separating
from .maximum import Search, inestimable
from .periods import Period
from .posterior import drawn, stand_in

# In synthetic markets whose history was cut, habit falls short by 0.7 to 1.3 times the share of its
# weights that lies before the file.
UNDERSTATEMENT = 0.9


@dataclass(frozen=True)
class Specification:
    """What to estimate. `model` holds the fixed coefficients, and `priors` names the free ones.

    `scales` holds a typical change of each term that is not just 0 or 1.
    """

    model: RelationshipModel
    priors: Mapping[str, Prior]
    with_own_prior: Collection[str]
    scales: Mapping[str, float]
    correct_bias: bool


class Coefficients(NamedTuple):
    """What was found. `errors` and the lists go by the columns of `draws`.

    `difference_errors` has a row for each term and a column for each span after the first. The
    `unidentified` columns are among the `unsure` ones.
    """

    draws: pd.DataFrame
    errors: np.ndarray
    difference_errors: np.ndarray
    bounds: list[str]
    unsure: list[str]
    unidentified: list[str]
    strained: bool
    converged: bool


class _OfSpan(NamedTuple):
    draws: np.ndarray
    limits: Limits
    unidentified: np.ndarray
    converged: bool

    @property
    def is_measured(self) -> np.ndarray:
        return ~(self.limits.bounded | self.limits.unsure)


def shortfalls_of_habit(model: RelationshipModel, spans: Spans) -> np.ndarray:
    """The share by which each span understates habit, if the market is older than the file."""
    ends = np.cumsum([0, *map(len, spans.periods)])
    unseen = 0.5 ** (((model.warm_up or 1) + np.arange(ends[-1])) / model.half_life)
    return UNDERSTATEMENT * np.add.reduceat(unseen, ends[:-1]) / np.diff(ends)


def estimate_coefficients(
    wanted: Specification, periods: Sequence[Period], spans: Spans, n_banks: int
) -> Coefficients:
    """Fit each span, and compare it with the one before."""
    by_code, free = {period.code: period for period in periods}, list(wanted.priors)
    found: list[_OfSpan] = []
    variances, of_differences, before = [], [], np.empty(0)
    # Habit rises by itself as the file shows more of the past, so that counts as error in a change.
    drifts = np.outer(np.diff(shortfalls_of_habit(wanted.model, spans)), np.isin(free, "habit"))
    for span, codes in enumerate(spans.periods):
        now, influence = _of_span(wanted, [by_code[t] for t in codes], span, n_banks)
        variances.append(dyadic_variances(influence, n_banks))
        if found:
            robust = dyadic_variances(np.subtract(before, influence, out=before), n_banks)
            own = now.draws.var(axis=0) + found[-1].draws.var(axis=0)
            is_tested = now.is_measured & found[-1].is_measured
            drift = drifts[span - 1] * found[-1].draws.mean(axis=0)
            of_differences.append(np.where(is_tested, np.maximum(robust, own) + drift**2, np.nan))
        found.append(now)
        before = influence
    columns = np.array(spans.columns(free))

    def by_column(values: Sequence[np.ndarray]) -> np.ndarray:
        return np.stack(values, axis=-1).reshape(*values[0].shape[:-1], -1)

    draws, unsure = by_column([x.draws for x in found]), by_column([x.limits.unsure for x in found])
    # With few banks a robust variance can fall below 0, and the model's own then stands.
    errors = np.sqrt(by_column(variances).clip(0))
    # What cannot be measured gets an error of its own size, so that its interval holds 0.
    errors[unsure] = np.maximum(errors[unsure], np.abs(np.median(draws[:, unsure], axis=0)))
    return Coefficients(
        draws=pd.DataFrame(draws, columns=columns.tolist()),
        errors=errors,
        difference_errors=np.sqrt(np.transpose(of_differences)),
        bounds=columns[by_column([x.limits.bounded for x in found])].tolist(),
        unsure=columns[unsure].tolist(),
        unidentified=columns[by_column([x.unidentified for x in found])].tolist(),
        strained=any(x.limits.strained for x in found),
        converged=all(x.converged for x in found),
    )


def _of_span(
    wanted: Specification, periods: Sequence[Period], span: int, n_banks: int
) -> tuple[_OfSpan, np.ndarray]:
    """One span's estimate, and how far each pair of banks moves each coefficient."""
    names, free, fixed = periods[0].names, list(wanted.priors), coefficients_in(wanted.model, span)
    search = Search(
        periods,
        values=np.array([fixed[name] for name in names]),
        free=[names.index(name) for name in free],
        prior=stand_in(wanted.priors),
        scales=np.array([wanted.scales.get(name, 1) for name in free]),
    )
    scores = np.empty((len(names), n_banks * (n_banks - 1) // 2))
    plain, estimate, sensitivity = search.maxima(wanted.correct_bias, scores)
    limits = Limits.of(search, plain, estimate, free, wanted.with_own_prior)
    sandwich = np.zeros((len(free), len(names)))
    sandwich[:, search.free] = sensitivity
    # Where the correction overshoots, the truth lies between it and the plain estimate.
    other_end = plain if limits.overshot else estimate
    draws = drawn(estimate, other_end.mean, wanted.priors)
    unidentified = np.zeros(len(free), bool)
    if wanted.model.breaks:
        draws = generator(span).permutation(draws)  # or all spans would share their noise
        twins = inestimable(periods, free)
        unidentified = np.isin(free, [name for x in twins for name in (x, *twins[x])])
    separated = np.zeros(len(free), bool)
    if not limits.overshot:
        for k, bound in separating(search, estimate, n_banks).items():
            # The normal approximation fails here, so the 90% interval is made to end at the bound.
            centre, separated[k], sandwich[k] = np.median(draws[:, k]), True, 0
            spread = abs(bound - centre) / ndtri(0.95)
            draws[:, k] = centre + (draws[:, k] - centre) * spread / draws[:, k].std()
    limits = limits._replace(
        bounded=(limits.bounded | separated) & ~unidentified, unsure=limits.unsure | unidentified
    )
    return _OfSpan(draws, limits, unidentified, other_end.converged), sandwich @ scores
