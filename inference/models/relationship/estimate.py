"""The relationship model's fit: the modified profile likelihood, and its normal approximation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.errors import InputError
from ....datasets.network import TemporalNetwork
from ....simulators.capacity import require_memory
from ....simulators.models.fitness.static import is_symmetric
from ....simulators.models.relationship.effects import by_pair
from ....simulators.models.relationship.model import (
    RelationshipModel,
    coefficients_of,
    margins_of,
    own_tables,
    share_of_a_link,
    warm_up_periods,
    with_coefficients,
)
from ....simulators.models.relationship.terms import COEFFICIENTS, MUTUAL, OF_DIRECTION, OF_THE_PAST
from ....simulators.parallel.seeds import Seed, root_seed
from ....simulators.parallel.worker import one_blas_thread
from ...priors.diagnostics import prior_warnings
from ...priors.prior import Prior
from ...robust import ROBUST, robust_errors
from ..spans import DIFFERENCES, Spans, difference_errors
from . import cautions
from .coefficients import Specification, estimate_coefficients
from .maximum import inestimable
from .overall import OVERALL, overall_group
from .periods import Period, periods_of
from .posterior import DRAWS, default_prior, split_priors
from .result import RelationshipFit, values_at

METHOD = "profile"
# For each ordered pair of banks: while the largest period is worked on, and kept for every period.
WORKING_BYTES, KEPT_BYTES = 150, 7


def fit_relationship(
    model: RelationshipModel,
    net: TemporalNetwork,
    *,
    priors: Mapping[str, Any] | None = None,
    attributes: Any = None,
    covariates: Mapping[str, Any] | None = None,
    half_life: float | None = None,
    warm_up: int | None = None,
    breaks: Any = None,
    by_period: bool = False,
    correct_bias: bool = True,
    seed: Seed = None,
) -> RelationshipFit:
    """Estimate every coefficient that `priors` does not fix.

    Parameters
    ----------
    attributes, covariates, half_life, warm_up
        As for `RelationshipModel`, in place of the model's own.
    breaks
        The periods, or dates in them, at which every free coefficient may change.
    by_period
        Whether every period has its own coefficients.
    correct_bias
        False gives the plain profile likelihood, whose coefficients are too large.
    """
    require_choice("correct_bias", correct_bias, (True, False))
    options = {"attributes": attributes, "covariates": covariates}
    options |= {"half_life": half_life, "warm_up": warm_up}
    model, fixed, given = _specified(model, priors, options)
    model = replace(model, warm_up=len(warm_up_periods(model, net)) or 1)
    directed = not is_symmetric(net)
    left_out = _not_applicable(model, net, directed, fixed)
    free = [name for name in coefficients_of(model) if name not in (*fixed, *left_out)]
    held = [name for name, x in fixed.items() if np.any(x) and (directed or name != MUTUAL)]
    if breaks is None and not by_period:
        breaks = model.breaks
    spans = Spans.of(net, _scored(model, net), breaks=breaks, by_period=by_period)
    model = replace(model, breaks=spans.breaks)
    _require_room(net, spans, free)
    with one_blas_thread():
        periods = list(periods_of(model, net, free + held, directed))
        for name, twins in inestimable(periods, free).items():
            left_out[name] = cautions.why_inestimable(model, name, twins)
        if not (free := [name for name in free if name not in left_out]):
            raise InputError(f"No term can be estimated. {next(cautions.of_left_out(left_out))}")
        measured = [n for n, table in own_tables(model).items() if n in free and not table.is_flag]
        scales = {name: _scale(periods, name) for name in measured}
        used = {name: given.get(name) or default_prior(scales.get(name, 1)) for name in free}
        wanted = Specification(model, used, given, scales, correct_bias)
        found = estimate_coefficients(wanted, periods, spans, net.n_banks)
        overall = overall_group(wanted, periods, spans, net.n_banks)
    freedom = len(np.unique(np.concatenate([period.margins.banks for period in periods]))) - 1
    groups = {ROBUST: robust_errors(list(found.draws), {"bank": (found.errors, freedom)})}
    if len(spans) > 1:
        groups[DIFFERENCES] = difference_errors(free, found.difference_errors, freedom)
    if overall is not None:
        groups[OVERALL] = overall
    dimensions = spans.dimensions(free)
    by_column = {column: given[name] for name in given for column in spans.columns([name])}
    return RelationshipFit(
        model=with_coefficients(model, values_at(found.draws.median(), free, dimensions)),
        data=net,
        method=METHOD,
        draws=found.draws,
        dimensions=dimensions,
        seed=root_seed(seed),
        warnings=(
            *cautions.of_empty_periods(net),
            *cautions.of_left_out(left_out),
            *cautions.of_limits(found),
            *cautions.of_warm_up(model, net, spans, found),
            *prior_warnings(found.draws, by_column),
            *spans.cautions(),
        ),
        priors=used,
        settings={
            "correct_bias": correct_bias,
            "directed": directed,
            "warm_up": len(warm_up_periods(model, net)),
            "n_observations": int(share_of_a_link(directed) * _n_open(periods)),
            "left_out": left_out,
            "bounds": found.bounds,
            "unsure": found.unsure,
            "scales": scales,
        },
        groups=groups,
    )


def _specified(
    model: RelationshipModel, priors: Mapping[str, Any] | None, options: Mapping[str, Any]
) -> tuple[RelationshipModel, dict[str, Any], dict[str, Prior]]:
    """The model with the options in it, the coefficients that are fixed, and the given priors.

    Its other coefficients are 0.
    """
    before = model.coefficients or {}
    model = replace(model, coefficients=None, **{k: v for k, v in options.items() if v is not None})
    values: dict[str, Any] = {
        name: before.get(name, value) for name, value in coefficients_of(model).items()
    }
    fixed, given = split_priors({**values, "half_life": model.half_life}, priors)
    model = replace(model, half_life=fixed.pop("half_life", model.half_life))
    return with_coefficients(model, dict.fromkeys(values, 0.0) | fixed), fixed, given


def _not_applicable(
    model: RelationshipModel, net: TemporalNetwork, directed: bool, fixed: Mapping[str, Any]
) -> dict[str, str]:
    reasons: dict[str, str] = {}
    if not directed:
        reasons |= dict.fromkeys(OF_DIRECTION, "every link runs both ways")
    if not warm_up_periods(model, net):
        reasons |= dict.fromkeys(OF_THE_PAST, "a single period has no past")
    return {name: reason for name, reason in reasons.items() if name not in fixed}


def _scored(model: RelationshipModel, net: TemporalNetwork) -> list[int]:
    """The periods after the warm-up that leave some link to chance."""
    warm_up = set(warm_up_periods(model, net))
    if scored := [t for t, x in margins_of(net).items() if t not in warm_up and x.n_open]:
        return scored
    raise InputError(
        "The banks' numbers of partners already settle who lends to whom, as in a star or a "
        "complete network, so the relationship model has nothing to explain. If nearly every "
        "pair is linked, use shorter periods or keep only the larger loans."
    )


def _require_room(net: TemporalNetwork, spans: Spans, free: Sequence[str]) -> None:
    if not free:
        raise InputError("Every coefficient that applies is fixed. Leave one out of priors.")
    pairs = np.array([len(margins_of(net)[t].banks) ** 2 for run in spans.periods for t in run])
    n_own = len(set(free) - set(COEFFICIENTS))
    require_memory(
        pairs.sum() * (KEPT_BYTES + 4.0 * n_own)
        + max(pairs.max(), net.n_banks**2 / 2) * (WORKING_BYTES + 20.0 * n_own)
        + len(spans) * len(free) * DRAWS * 24.0,
        f"Fitting the relationship model to {net.n_banks:,} banks and {net.n_periods:,} periods",
        "It keeps every pair's terms in every period: use fewer banks, or longer periods.",
    )


def _n_open(periods: Sequence[Period]) -> int:
    return sum(period.margins.n_open for period in periods)


def _scale(periods: Sequence[Period], name: str) -> float:
    """Two standard deviations of a covariate, which match the step of a 0-or-1 term."""
    total = squares = 0.0
    for period in periods:
        values = period.stored[name].unpack(np.empty((2, period.n_pairs)))
        values = values[by_pair(period.margins.open)]
        total, squares = total + values.sum(), squares + values @ values
    return 2 * float(np.sqrt(squares / _n_open(periods) - (total / _n_open(periods)) ** 2))
