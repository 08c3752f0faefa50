"""The relationship model's fit: the modified profile likelihood, and its normal approximation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.errors import InputError
from ....datasets.network import TemporalNetwork
from ....simulators.capacity import require_memory
from ....simulators.models.fitness.static import is_symmetric
from ....simulators.models.relationship.model import (
    RelationshipModel,
    coefficients_of,
    history_only,
    own_tables,
    share_of_a_link,
    with_coefficients,
)
from ....simulators.models.relationship.terms import MUTUAL, OF_DIRECTION, OF_THE_PAST
from ....simulators.parallel.seeds import Seed, root_seed
from ....simulators.parallel.worker import one_blas_thread
from ...priors.diagnostics import prior_warnings
from ...priors.prior import Prior
from ...robust import ROBUST, robust_errors
from . import doubts
from .likelihood import Period, periods_of, score_variance
from .maximum import Normal, Search, inestimable
from .posterior import default_prior, drawn, split_priors, stand_in
from .result import RelationshipFit

METHOD = "profile"
WORKING_BYTES = 200  # for each pair of the largest period; 170 was measured with 2,000 banks


def fit_relationship(
    model: RelationshipModel,
    net: TemporalNetwork,
    *,
    priors: Mapping[str, Any] | None = None,
    attributes: Any = None,
    covariates: Mapping[str, Any] | None = None,
    half_life: float | None = None,
    correct_bias: bool = True,
    seed: Seed = None,
) -> RelationshipFit:
    """Estimate every coefficient that `priors` does not fix.

    Parameters
    ----------
    attributes, covariates, half_life
        As for `RelationshipModel`, in place of the model's own.
    correct_bias
        False gives the plain profile likelihood, whose coefficients are too large.
    """
    require_choice("correct_bias", correct_bias, (True, False))
    model, fixed, given = _specified(model, priors, attributes, covariates, half_life)
    directed = not is_symmetric(net)
    left_out = _not_applicable(net, directed, fixed)
    free = [name for name in coefficients_of(model) if name not in (*fixed, *left_out)]
    names = free + [n for n, x in fixed.items() if x and (directed or n != MUTUAL)]
    with one_blas_thread():
        periods = _periods(model, net, names, free, directed)
        for name, twins in inestimable(periods, names, free).items():
            left_out[name] = doubts.why_inestimable(name, twins)
        free = [name for name in free if name not in left_out]
        if not free:
            raise InputError(f"No term can be estimated. {' '.join(doubts.of_left_out(left_out))}")
        places = [names.index(name) for name in free]
        measured = [n for n, table in own_tables(model).items() if n in free and not table.is_flag]
        scales = {name: _scale(periods, names.index(name)) for name in measured}
        used = {name: given.get(name) or default_prior(scales.get(name, 1)) for name in free}
        values = np.array([fixed.get(name, 0.0) for name in names])
        units = np.array([scales.get(name, 1) for name in free])
        search = Search(periods, values, places, stand_in(used), units)
        plain = search.plain()
        estimate = search.corrected(plain) if correct_bias else plain
        meat = score_variance(periods, search.filled(estimate.mean), net.n_banks)
        limits = doubts.Limits.of(search, plain, estimate, free, given)
        # Where the correction overshoots, the truth lies between it and the plain estimate.
        other_end = plain if limits.overshot else estimate
        draws = pd.DataFrame(drawn(estimate, other_end.mean, used), columns=free)
        errors = _robust_errors(estimate, meat[np.ix_(places, places)])
        # What cannot be measured gets an error of its own size, so that its interval holds 0.
        errors = np.fmax(errors, draws.median().abs() * draws.columns.isin(limits.unsure))
    n_banks = len(np.unique(np.concatenate([period.margins.banks for period in periods])))
    warnings = [
        *doubts.of_empty_periods(net),
        *doubts.of_left_out(left_out),
        *limits.warnings(),
        *prior_warnings(draws, given),
    ]
    if not other_end.converged:
        warnings.append(
            "The search for the best coefficients did not converge, so do not rely on them. Drop "
            "the terms that the data says least about, as in priors={'size_match': 0}."
        )
    return RelationshipFit(
        model=with_coefficients(model, {**dict.fromkeys(left_out, 0.0), **fixed, **draws.median()}),
        data=net,
        method=METHOD,
        draws=draws,
        seed=root_seed(seed),
        warnings=tuple(warnings),
        priors=used,
        settings={
            "correct_bias": correct_bias,
            "directed": directed,
            "left_out": left_out,
            "bounds": limits.bounds,
            "unsure": limits.unsure,
            "scales": scales,
        },
        groups={ROBUST: robust_errors(free, {"bank": (errors, n_banks - 1)})},
    )


def _specified(
    model: RelationshipModel,
    priors: Mapping[str, Any] | None,
    attributes: Any,
    covariates: Mapping[str, Any] | None,
    half_life: float | None,
) -> tuple[RelationshipModel, dict[str, float], dict[str, Prior]]:
    """The model with the options in it, the coefficients that are fixed, and the given priors."""
    options = {"attributes": attributes, "covariates": covariates, "half_life": half_life}
    before = model.coefficients or {}
    model = replace(model, coefficients=None, **{k: v for k, v in options.items() if v is not None})
    model = with_coefficients(
        model, {k: before[k] for k in model.coefficients or {} if k in before}
    )
    fixed, given = split_priors({**coefficients_of(model), "half_life": model.half_life}, priors)
    model = replace(model, half_life=fixed.pop("half_life", model.half_life))
    return with_coefficients(model, fixed), fixed, given


def _not_applicable(
    net: TemporalNetwork, directed: bool, fixed: Mapping[str, float]
) -> dict[str, str]:
    reasons = dict.fromkeys(OF_DIRECTION * (not directed), "every link runs both ways")
    if not history_only(net):
        reasons |= dict.fromkeys(OF_THE_PAST, "a single period has no past")
    return {name: reason for name, reason in reasons.items() if name not in fixed}


def _periods(
    model: RelationshipModel,
    net: TemporalNetwork,
    names: list[str],
    free: list[str],
    directed: bool,
) -> list[Period]:
    if not free:
        raise InputError("Every coefficient that applies is fixed. Leave one out of priors.")
    pairs = np.array([len(np.union1d(s.lender, s.borrower)) ** 2 for s in net.snapshots()], float)
    require_memory(
        pairs.sum() * (4 * len(names) + 3) + WORKING_BYTES * max(pairs.max(), net.n_banks**2 / 4),
        f"Fitting the relationship model to {net.n_banks:,} banks and {net.n_periods:,} periods",
        "It keeps every pair's terms in every period: use fewer banks, or longer periods.",
    )
    if not (periods := list(periods_of(model, net, names, directed))):
        raise InputError(
            "The banks' numbers of partners already settle who lends to whom, as in a star or a "
            "complete network, so the relationship model has nothing to explain. If nearly every "
            "pair is linked, use shorter periods or keep only the larger loans."
        )
    return periods


def _scale(periods: Sequence[Period], place: int) -> float:
    """Two standard deviations of a covariate, which match the step of a 0-or-1 term."""
    values = np.concatenate([period.terms[place][period.margins.open] for period in periods])
    return 2 * float(values.std(dtype=float)) / share_of_a_link(periods[0].directed)


def _robust_errors(estimate: Normal, meat: np.ndarray) -> np.ndarray:
    """The sandwich. With few banks a variance can fall below 0, and the model's own then stands."""
    return np.sqrt((estimate.covariance @ meat @ estimate.covariance).diagonal().clip(0))
