"""The pricing model: what a loan costs, given its day, its two banks and their past."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ....datasets._utils.arguments import require_choice, require_number, several
from ....datasets._utils.arrays import period_codes
from ....datasets._utils.errors import InputError
from ....datasets._utils.files import PathLike
from ....datasets._utils.words import listing
from ....datasets.covariates import Covariate
from ....datasets.labels import Label, distinct_labels
from ....datasets.network import TemporalNetwork
from ....datasets.spreads import BASIS_POINTS, Effects, has_rates, rates_of
from ...base import DEFAULT_MARKET, check_integers, check_numbers, market_labels
from ...parallel.seeds import Seed, generator
from ..memory.model import MemoryModel
from ..relationship.model import own_tables, span_of_periods
from ..relationship.terms import COEFFICIENTS
from .terms import TERMS, Terms, log_amounts, of_column, of_pairs, preferences

if TYPE_CHECKING:
    import pandas as pd

Coefficient = float | tuple[float, ...]
"""Basis points for one unit of a term: one value, or one for each span of periods."""

# Where there are no rates to copy effects from: their level in per cent, and SDs in basis points.
SYNTHETIC_LEVEL, SYNTHETIC_LENDER_SD, SYNTHETIC_BORROWER_SD, SYNTHETIC_ERROR_SD = 3.0, 2.0, 5.0, 3.0


@dataclass(frozen=True, kw_only=True)
class PricingModel:
    """The rate of each loan, given its day and maturity, its two banks, and their past together.

    Parameters
    ----------
    borrower_preference : float
        Basis points for the lender's share of all that the borrower borrowed in earlier periods.
    lender_preference : float
        Basis points for the borrower's share of all that the lender lent in earlier periods.
    log_amount : float
        Basis points for one more in the natural logarithm of the amount.
    half_life : float
        The periods after which a past loan counts half.
    warm_up : int
        The first periods with loans, which only give the pairs a past.
    breaks : list of period labels
        The periods at which later spans begin. A coefficient may then have a value for each span.
    terms : list of str
        Further terms, from those of `RelationshipModel`, such as "last_link".
    controls : list of str
        Kept columns. One of numbers is a term, and one of text gives a term for each value.
    attributes, covariates : optional
        As for `RelationshipModel`.
    coefficients : dict of float, optional
        Those of all the further terms, by name. The default is 0.

    Raises
    ------
    InputError
        If a coefficient is not a finite number, or a term is unknown.

    Notes
    -----
    For a loan from i to j in period t, in basis points::

        rate = day and maturity + lender(i, t) + borrower(j, t) + sum of coefficient * term + error

    References
    ----------
    Cocco, Gomes and Martins (2009), Lending relationships in the interbank market.

    Examples
    --------
    >>> market = PricingModel(borrower_preference=-20).simulate(n_banks=20, n_periods=3, seed=1)
    >>> round(float(market.rate.mean()))
    3
    """

    borrower_preference: Coefficient = 0.0
    lender_preference: Coefficient = 0.0
    log_amount: Coefficient = 0.0
    half_life: float = 3.0
    warm_up: int = 1
    breaks: tuple[Label, ...] = ()
    terms: tuple[str, ...] = ()
    controls: tuple[str, ...] = ()
    attributes: pd.DataFrame | pd.Series | PathLike | Mapping[str, Any] | None = field(
        default=None, hash=False
    )
    covariates: Mapping[str, pd.DataFrame | PathLike | Covariate] | None = field(
        default=None, hash=False
    )
    coefficients: Mapping[str, Coefficient] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        fields = vars(self)
        for name in ("breaks", "terms", "controls"):
            given = () if fields[name] is None else several(fields[name])
            fields[name] = distinct_labels(name, given)
        for name in self.terms:
            require_choice("term", name, COEFFICIENTS)
        check_numbers(self, {"half_life": {"above": 0, "infinite": True}})
        check_integers(self, {"warm_up": {"at_least": 1}})
        if self.attributes is not None or self.covariates is not None:
            from ....datasets.readers.covariates import read_attributes, read_covariates

            fields["attributes"] = read_attributes(self.attributes) or None
            fields["covariates"] = read_covariates(self.covariates) or None
        if not isinstance(self.coefficients, Mapping | None):
            raise InputError("coefficients must be a dict, as in {'last_link': -2}.")
        fields |= {name: self._checked(name, fields[name]) for name in TERMS}
        further = {name: self._checked(name, x) for name, x in (self.coefficients or {}).items()}
        fields["coefficients"] = further or None
        for name in further:
            # The terms of a control are known only from the data.
            if not self.controls and name not in (*self.terms, *tables_of(self)):
                raise InputError(f"coefficients names {name}, which is no term of this model.")

    def _checked(self, name: str, given: object) -> Coefficient:
        if not isinstance(given, tuple | list | np.ndarray):
            return require_number(name, given)
        if np.shape(given) != (len(self.breaks) + 1,):
            raise InputError(
                f"{name} must be a number, or have one for each span, and breaks makes "
                f"{len(self.breaks) + 1}; got {given!r}."
            )
        return tuple(require_number(name, value) for value in given)

    def simulate(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TemporalNetwork:
        """Keep the loans of `like`, and draw their rates.

        The effects of days, lenders and borrowers are those of the data, exactly. The errors are
        resampled from each period's own. The warm-up, and loans that a fit leaves out, keep their
        rates.

        Parameters
        ----------
        like : TemporalNetwork, optional
            The loans. If it has no rates, the effects and errors are synthetic. Without it, so
            are the loans.
        seed : int, optional
            Makes the result repeatable.
        n_banks, n_periods : int, optional
            The size of a synthetic market, by default 50 banks and 8 periods.

        Returns
        -------
        TemporalNetwork

        Examples
        --------
        >>> data = PricingModel().simulate(n_banks=20, n_periods=3, seed=1)
        >>> fake = PricingModel(log_amount=1).simulate(like=data, seed=2)
        >>> bool((fake.amount == data.amount).all()), bool((fake.rate == data.rate).all())
        (True, False)
        """
        banks, periods = market_labels(like, n_banks, n_periods, default=DEFAULT_MARKET)
        rng = generator(seed)
        if like is None:
            loans = MemoryModel(trades_per_period=20 * len(banks))
            like = loans.simulate(n_banks=len(banks), n_periods=len(periods), seed=rng)
            like = replace(like, amount=rng.lognormal(size=len(like.lender)))
        explained = _explained(self, like)
        if not has_rates(like):
            return replace(like, rate=_synthetic_rates(like, rng) + explained / BASIS_POINTS)
        rates = rates_of(like).copy()
        unexplained = BASIS_POINTS * rates - explained
        for t in priced_periods(self, like):
            rows = np.arange(*like.offsets[t : t + 2])
            effects = Effects.of(like, rows[~np.isnan(unexplained[rows])])
            if len(effects.rows):
                errors = effects.solve(unexplained[effects.rows])[1]
                rates[effects.rows] += (_redrawn(errors, effects, rng) - errors) / BASIS_POINTS
        return replace(like, rate=rates)


def _redrawn(errors: np.ndarray, effects: Effects, rng: np.random.Generator) -> np.ndarray:
    """Errors as large as the data's that leave the effects as they are.

    The estimated effects already hold their share of the noise, which must not enter twice.
    """
    drawn = effects.solve(rng.choice(errors, len(errors)))[1]
    size, wanted = np.linalg.norm(drawn), np.linalg.norm(errors)
    return drawn * wanted / size if size > 1e-6 * wanted else errors


def _synthetic_rates(net: TemporalNetwork, rng: np.random.Generator) -> np.ndarray:
    margin = rng.normal(0, SYNTHETIC_LENDER_SD, net.n_banks)[net.lender]
    premium = rng.normal(0, SYNTHETIC_BORROWER_SD, net.n_banks)[net.borrower]
    error = rng.normal(0, SYNTHETIC_ERROR_SD, len(net.lender))
    return SYNTHETIC_LEVEL + (margin + premium + error) / BASIS_POINTS


def _explained(model: PricingModel, net: TemporalNetwork) -> np.ndarray:
    """For each row, the sum of coefficient times term. NaN where a term is missing."""
    spans = span_of_periods(cast(Any, model), net)
    coefficients = {name: vars(model)[name] for name in TERMS} | dict(model.coefficients or {})
    explained = np.zeros(len(net.lender))
    for t, terms in enumerate(terms_by_period(model, net)):
        for name, values in terms.items():
            value = coefficients.get(name, 0.0)
            explained[slice(*net.offsets[t : t + 2])] += values * (
                value[spans[t]] if isinstance(value, tuple) else value
            )
    return explained


def priced_periods(model: PricingModel, net: TemporalNetwork) -> list[int]:
    """The periods after the warm-up in which some loan has a rate."""
    after = np.flatnonzero(np.diff(net.offsets))[model.warm_up :]
    n_rates = np.bincount(period_codes(net.offsets), ~np.isnan(rates_of(net)), net.n_periods)
    return after[n_rates[after] > 0].tolist()


def terms_by_period(model: PricingModel, net: TemporalNetwork) -> Iterator[Terms]:
    """Every term of the model, a period at a time so that memory follows the largest period."""
    sources = [preferences(net, model.half_life), log_amounts(net)]
    if model.terms or tables_of(model):
        sources.append(of_pairs(net, model.terms, tables_of(model), model.half_life))
    sources += [of_column(net, column) for column in model.controls]
    for parts in zip(*sources, strict=True):
        names = [name for part in parts for name in part]
        if twice := {name for name in names if names.count(name) > 1}:
            raise InputError(f"Two terms are both called {listing(sorted(twice))}. Rename one.")
        yield {name: values for part in parts for name, values in part.items()}


def tables_of(model: PricingModel) -> dict[str, Covariate]:
    """The model's attributes and covariates, under the names of their terms."""
    return own_tables(cast(Any, model))
