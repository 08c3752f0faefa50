"""A fitted pricing model, and the tables behind it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....datasets._utils.arguments import require_choice, require_integer, require_number
from ....datasets._utils.arrays import period_codes
from ....datasets._utils.errors import InputError
from ....datasets.network import TemporalNetwork, require_network
from ....datasets.spreads import has_rates, spreads
from ....simulators.models.pricing.model import PricingModel
from ....simulators.models.pricing.terms import PREFERENCES, TERMS, preferences
from ....simulators.parallel.seeds import Seed
from ....validation.link_tests.validate import validated_network
from ...dimensions import columns_of
from ...result import Fit
from .. import spans
from .least_squares import net_of_effects
from .words import findings

VALIDATED = "validated"


class PricingFit(Fit):
    """What `interbank.fit("pricing", net)` returns. Its coefficients are in basis points.

    The `sd` of each is the largest of three standard errors: the plain one, and the jackknives
    over lenders and over borrowers. The robust interval also allows for the number of banks.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.PricingModel(borrower_preference=-20).simulate(seed=1)
    >>> list(ib.fit("pricing", market).draws)
    ['borrower_preference', 'lender_preference', 'log_amount']
    """

    def draw_model(self, k: int) -> PricingModel:
        """The model at the k-th row of `draws`."""
        row = self.draws.iloc[k]
        values = {name: row[columns_of(name, self.dimensions)] for name in self.settings["terms"]}
        return with_coefficients(self.model, values)

    def simulate(
        self, like: TemporalNetwork | None = None, *, seed: Seed = None
    ) -> TemporalNetwork:
        """The same loans with new rates, at one draw of the coefficients.

        Parameters
        ----------
        like, seed
            As for `Fit.simulate`.

        Returns
        -------
        TemporalNetwork

        Raises
        ------
        InputError
            If `like` is a later part of the data, and so has lost the pairs' past.
        """
        if like is not None:
            if (first := require_network(like, "like").periods[0]) in self.data.periods[1:]:
                raise InputError(
                    f"like begins in {first}, and lacks the pairs' past that the fit used. Give "
                    f"the periods from {self.data.periods[0]} on, or fit the later ones alone."
                )
            like = with_validated_links(self.model, like)
        return super().simulate(like, seed=seed)

    def meaning(self) -> str:
        """What the estimate says about the price of relationships, in basis points.

        Returns
        -------
        str
        """
        return " ".join(finding.text for finding in findings(self))

    def differences(self, *, level: float = 0.9) -> pd.DataFrame:
        """How each coefficient changes at each break, with a test.

        Parameters
        ----------
        level
            The probability of the interval.

        Returns
        -------
        pandas.DataFrame
            A row for each `parameter` and `period` of a break: `before`, `after`, their
            `difference` with its robust `sd`, `low` and `high`, its `p_value`, and `p_adjusted`
            for the number of rows.

        Raises
        ------
        InputError
            If the fit has neither `breaks` nor `by_period`.

        Examples
        --------
        >>> import interbank as ib
        >>> fit = ib.fit("pricing", ib.PricingModel().simulate(seed=1), breaks=[4])
        >>> fit.differences()["period"].tolist()
        [4, 4, 4]
        """
        return spans.differences(self, level)

    def net_of_effects(self, term: str = PREFERENCES[0], *, bins: int = 20) -> pd.DataFrame:
        """The rate against one term, both net of the effects and of the other terms.

        Parameters
        ----------
        term
            One of the fit's terms.
        bins
            How many equally large groups of loans to average, from the term's lowest to highest.

        Returns
        -------
        pandas.DataFrame
            A row for each `span`, labelled by its first period, and each group: the mean `term`,
            the mean `spread` in basis points, and the number of `loans`. Over the single loans,
            the slope is the coefficient. With `by_period`, the periods are pooled.

        Examples
        --------
        >>> import interbank as ib
        >>> ib.fit("pricing", ib.PricingModel().simulate(seed=1)).net_of_effects(bins=5).shape
        (5, 4)
        """
        names = self.settings["terms"]
        require_choice("term", term, names)
        bins, k = require_integer("bins", bins, at_least=2), names.index(term)
        dimension = self.dimensions.get(term)
        breaks = self.model.breaks if dimension and dimension.name == "span" else ()
        starts = [self.data.period_code(label) for label in breaks]
        by_span: dict[int, list] = {}
        for period in net_of_effects(self.model, self.data, names):
            span = int(np.searchsorted(starts, period.code, side="right"))
            by_span.setdefault(span, []).append((period.code, period.net))
        tables = {
            self.data.periods[parts[0][0]]: _binned(np.hstack([x for _, x in parts]), k, bins)
            for parts in by_span.values()
        }
        return pd.concat(tables, names=["span"]).reset_index("span").reset_index(drop=True)


def _binned(table: np.ndarray, term: int, bins: int) -> pd.DataFrame:
    others, both = np.delete(table, [term, -1], axis=0), table[[term, -1]]
    slopes = np.linalg.pinv(others @ others.T, hermitian=True) @ others @ both.T
    x, y = both - slopes.T @ others
    loans = pd.DataFrame({"term": x, "spread": y})
    # Equal values stay in one group, whatever the order of the rows.
    groups = loans.groupby(np.ceil(bins * loans["term"].round(9).rank(pct=True)))
    return groups.mean().assign(loans=groups.size())


def preference_indices(net: TemporalNetwork, *, half_life: float = 3.0) -> pd.DataFrame:
    """Each loan with the strength of its relationship, for a regression of your own.

    Parameters
    ----------
    net : TemporalNetwork
        The loans. They need no rates.
    half_life : float
        The periods after which a past loan counts half.

    Returns
    -------
    pandas.DataFrame
        A row for each loan, with all the columns that the network keeps, and:

        - `borrower_preference`: the lender's share of what the borrower borrowed in earlier
          periods, by amount, or 0 if it borrowed nothing.
        - `lender_preference`: the borrower's share of what the lender lent, likewise.
        - `spread`, if there are rates: in basis points over the mean of the day and maturity.

        The indices are NaN in the first period with loans, which has no past.

    References
    ----------
    Cocco, Gomes and Martins (2009), Lending relationships in the interbank market.

    Examples
    --------
    >>> loans = [0, 0, 1], [0, 1, 0], [2, 2, 2]
    >>> net = TemporalNetwork.from_codes(*loans, amount=[3, 1, 5], banks=3, periods=2)
    >>> preference_indices(net)["borrower_preference"].tolist()
    [nan, nan, 0.75]
    """
    half_life = require_number("half_life", half_life, above=0, infinite=True)
    table = require_network(net).to_frame(by="row", columns=True)
    parts, period = list(preferences(net, half_life)), period_codes(net.offsets)
    has_past = period > period.min(initial=net.n_periods)
    for name in PREFERENCES:
        table[name] = np.where(has_past, np.concatenate([part[name] for part in parts]), np.nan)
    if has_rates(net):
        table = table.rename(columns={"spread": "kept_spread"}).assign(spread=spreads(net))
    return table


def with_coefficients(model: PricingModel, values: Mapping[str, ArrayLike]) -> PricingModel:
    """The model with these coefficients, each given by span. Any other, or NaN, is 0."""
    known = {name: tuple(np.nan_to_num(x).tolist()) for name, x in values.items()}
    given = {name: x if len(x) > 1 else x[0] for name, x in known.items()}
    own = {name: given.pop(name, 0.0) for name in TERMS}
    return replace(model, **own, coefficients=given)  # type: ignore[arg-type]


def with_validated_links(model: PricingModel, net: TemporalNetwork) -> TemporalNetwork:
    """If the model asks, add the column of whether a pair was over-expressed a period before."""
    if VALIDATED not in model.controls or VALIDATED in net.columns:
        return net
    n, found = net.n_banks, validated_network(net)
    marked = ((period_codes(found.offsets) + 1) * n + found.lender) * n + found.borrower
    keys = (period_codes(net.offsets) * n + net.lender) * n + net.borrower
    return replace(net, columns={**net.columns, VALIDATED: np.isin(keys, marked).astype(float)})
