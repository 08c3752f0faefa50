"""`fit_pricing`: the regression of each span, its errors, and the warnings on it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ....datasets._utils.arguments import several
from ....datasets._utils.errors import InputError
from ....datasets._utils.words import listing
from ....datasets.network import SIDES, TemporalNetwork
from ....datasets.spreads import has_rates
from ....simulators.capacity import require_memory
from ....simulators.models.pricing.model import PricingModel, priced_periods, terms_by_period
from ....simulators.models.pricing.terms import categories
from ....simulators.models.relationship.own_terms import SAME
from ....simulators.parallel.seeds import Seed, generator, root_seed
from ....simulators.parallel.worker import one_blas_thread
from ...robust import ROBUST, robust_errors
from ..spans import DIFFERENCES, Spans, difference_errors
from . import diagnostics
from .least_squares import Regression, Sums, jackknife_errors, net_of_effects
from .result import VALIDATED, PricingFit, with_coefficients, with_validated_links

METHOD = "least-squares"
N_DRAWS = 2001  # odd, so that the middle one is the estimate


def fit_pricing(
    model: PricingModel,
    net: TemporalNetwork,
    *,
    terms: str | Sequence[str] | None = None,
    controls: str | Sequence[str] | None = None,
    attributes: Any = None,
    covariates: Any = None,
    half_life: float | None = None,
    warm_up: int | None = None,
    breaks: Any = None,
    by_period: bool = False,
    seed: Seed = None,
) -> PricingFit:
    """Estimate every coefficient. The options replace the model's fields of the same names."""
    if not has_rates(net):
        raise InputError(
            "The pricing model needs interest rates, and the data has none. Name their column "
            "with rate= (--rate) when you read it."
        )
    given = {"terms": terms, "controls": controls, "attributes": attributes}
    given |= {"covariates": covariates, "half_life": half_life, "warm_up": warm_up}
    if breaks is None and not by_period:
        breaks = model.breaks
    model = _with_options(model, {name: x for name, x in given.items() if x is not None})
    net = with_validated_links(model, net)
    if not (priced := priced_periods(model, net)):
        raise InputError(
            f"No loan has a rate after the warm-up of {model.warm_up}, which only gives the pairs "
            "a past. Set period= (--period) so that there are more periods, or shorten the warm-up."
        )
    spans = Spans.of(net, priced, breaks=breaks, by_period=by_period)
    bases = {column: next(iter(categories(net, column)), None) for column in model.controls}
    names = [name for name in next(terms_by_period(model, net)) if name not in bases.values()]
    with one_blas_thread():
        sums, survey = _summed(model, net, names, spans)
        regressions = [Regression.of(each) for each in sums]
    estimates = np.array([each.coefficients for each in regressions]).T
    measured = ~np.isnan(estimates).all(axis=1)
    notices = diagnostics.of_data(model, net, survey, any_measured=bool(measured.any()))
    notices += diagnostics.of_terms(names, spans, regressions, sums)

    kept = [name for name, is_measured in zip(names, measured, strict=True) if is_measured]
    errors, groups = _errors(regressions, sums, measured, kept, spans)
    draws = _draws(regressions, errors, names, spans)[spans.columns(kept)]
    notices += diagnostics.of_short_past(survey, regressions[0], errors[0, 0])
    model = replace(model, breaks=spans.breaks)
    return PricingFit(
        model=with_coefficients(model, dict(zip(kept, estimates[measured], strict=True))),
        data=net,
        method=METHOD,
        draws=draws,
        seed=root_seed(seed),
        warnings=(*notices, *spans.cautions()),
        dimensions=spans.dimensions(kept),
        groups=groups,
        settings={
            "terms": kept,
            "steps": {name: survey.step(names.index(name)) for name in kept},
            "categories": {
                name: (column, value, categories(net, column)[bases[column] or ""])
                for column in model.controls
                for name, value in categories(net, column).items()
            },
            "attributes": {SAME + name: name for name in cast(dict, model.attributes or {})},
            "warm_up": model.warm_up,
            "half_life": model.half_life,
            "n_observations": survey.n_loans,
            "unsure": list(draws.columns[draws.isna().any()]),
        },
    )


def _with_options(model: PricingModel, options: dict[str, Any]) -> PricingModel:
    """The model with no coefficients yet. A link's verdict reaches it as a kept column."""
    terms = several(options.get("terms", model.terms))
    controls = several(options.get("controls", model.controls))
    if VALIDATED in terms:
        terms, controls = [name for name in terms if name != VALIDATED], [*controls, VALIDATED]
    options = options | {"terms": terms, "controls": controls}
    return replace(with_coefficients(model, {}), **options)


def _summed(
    model: PricingModel, net: TemporalNetwork, names: list[str], spans: Spans
) -> tuple[list[Sums], diagnostics.Survey]:
    require_memory(
        24.0 * len(spans) * net.n_banks * (len(names) + 1) ** 2,
        f"The jackknife for {len(names)} terms in {len(spans):,} spans",
        f"Use fewer spans, or fewer terms than {listing(names)}.",
    )
    sums = [Sums(net.n_banks, len(names)) for _ in range(len(spans))]
    span_of = {t: span for span, periods in enumerate(spans.periods) for t in periods}
    survey = diagnostics.Survey(model, net, len(names), spans.periods[0])
    for period in net_of_effects(model, net, names):
        sums[span_of[period.code]].add(period)
        survey.add(period)
    return sums, survey


def _errors(
    regressions: list[Regression],
    sums: list[Sums],
    measured: np.ndarray,
    names: list[str],
    spans: Spans,
) -> tuple[np.ndarray, dict[str, Any]]:
    """By span and term the largest of three standard errors, and the groups that store them."""
    plain = np.sqrt([each.covariance.diagonal() for each in regressions])
    active = np.array([each.traded for each in sums])
    left_out = np.array([each.without_bank for each in regressions])
    by_bank = np.array([jackknife_errors(*each) for each in zip(left_out, active, strict=True)])
    freedom = np.maximum(np.median([each.n_compared for each in sums], axis=0) - 1, 1)
    by_side = {
        side: (by_bank[:, k, measured].T.ravel(), freedom[k]) for k, side in enumerate(SIDES)
    }
    groups = {ROBUST: robust_errors(spans.columns(names), by_side)}
    if len(spans) > 1:
        # The same bank leaves both spans, so what is lasting about it cancels.
        changes = [
            np.fmax(
                np.hypot(plain[a], plain[b]),
                np.fmax(*jackknife_errors(left_out[b] - left_out[a], active[a] | active[b])),
            )[measured]
            for a, b in pairwise(range(len(spans)))
        ]
        groups[DIFFERENCES] = difference_errors(names, np.transpose(changes), freedom.min())
    return np.fmax(plain, np.fmax(by_bank[:, 0], by_bank[:, 1])), groups


def _draws(
    regressions: list[Regression], errors: np.ndarray, names: list[str], spans: Spans
) -> pd.DataFrame:
    """Normal quantiles about each estimate, in an order that gives the terms their correlation.

    So the summary has no Monte Carlo error, and no seed moves it.
    """
    quantiles = ndtri((np.arange(N_DRAWS) + 0.5) / N_DRAWS)
    quantiles /= quantiles.std(ddof=1)
    rng = generator(0)
    columns: dict[str, np.ndarray] = {}
    for span, regression in enumerate(regressions):
        covariance = np.nan_to_num(regression.covariance)
        scale = np.sqrt(covariance.diagonal()).clip(1e-150)
        correlation = covariance / np.outer(scale, scale)
        normals = rng.multivariate_normal(np.zeros(len(names)), correlation, N_DRAWS, method="eigh")
        ranks = normals.argsort(axis=0).argsort(axis=0)
        values = regression.coefficients + errors[span] * quantiles[ranks]
        columns |= {spans.column(name, span): values[:, k] for k, name in enumerate(names)}
    return pd.DataFrame(columns)
