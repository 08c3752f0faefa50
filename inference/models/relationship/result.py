"""A fitted relationship model: its odds, their changes, and the user's own terms."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ....datasets._utils.words import capitalised
from ....simulators.models.relationship.model import RelationshipModel, with_coefficients
from ...dimensions import Dimension, columns_of
from .. import spans
from . import overall, words
from .projections import Projections


def values_at(
    row: pd.Series, names: Iterable[str], dimensions: Mapping[str, Dimension]
) -> dict[str, Any]:
    """The named coefficients in a row of draws. One that varies is a tuple."""
    return {
        name: tuple(row[columns_of(name, dimensions)]) if name in dimensions else row[name]
        for name in names
    }


class RelationshipFit(Projections):
    """What `interbank.fit("relationship", net)` returns. `model` is the model at the estimate.

    In `settings`, `left_out` gives the reason for each term that could not be estimated. `bounds`
    lists the rows of `summary` that the data only bounds, and `unsure` those it cannot measure.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.RelationshipModel(habit=2, mutual=1).simulate(seed=1)
    >>> ib.fit("relationship", market).summary()["median"][["habit", "mutual"]].round().tolist()
    [2.0, 1.0]
    """

    model: RelationshipModel

    def draw_model(self, k: int) -> RelationshipModel:
        """The model at the k-th posterior draw."""
        values = values_at(self.draws.iloc[k], self.priors, self.dimensions)
        return with_coefficients(self.model, values)

    def meaning(self) -> str:
        """The odds of a link for each term, in plain words and with robust intervals.

        Where the coefficients differ by span, these are the last span's.
        """
        sentences = words.meaning(words.of_span(self), words.contrasts(self))
        return f"{capitalised(when)}: {sentences}" if (when := words.since(self)) else sentences

    def differences(self, *, level: float = 0.9) -> pd.DataFrame:
        """How each coefficient changed from one span to the next, with a robust test.

        The test holds for a date that was known beforehand. For a date that was found in the same
        data it is too keen. The error for `habit` includes the rise that is to be expected as the
        file shows more of each pair's past.

        Parameters
        ----------
        level : float
            The probability of the interval.

        Returns
        -------
        pandas.DataFrame
            A row for each `parameter` and each `period` at which a later span begins. It gives the
            coefficient `before` and `after`, and their `difference` with its standard error `sd`,
            its interval from `low` to `high`, and its `p_value`. `p_adjusted` allows for the number
            of rows (Holm). There is no test where either span only bounds the coefficient.

        Raises
        ------
        InputError
            If the fit was made without `breaks` or `by_period`.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.RelationshipModel(habit=(1, 4), breaks=[5]).simulate(seed=1)
        >>> table = ib.fit("relationship", market, breaks=[5]).differences()
        >>> table.query("p_adjusted < 0.05")["parameter"].tolist()
        ['habit']
        """
        return spans.differences(self, level)

    def own_terms(self, *, level: float = 0.9) -> pd.DataFrame:
        """Each of your own terms twice: overall, and beyond habit.

        A lasting tie also shaped the pair's past, so `summary` gives only the part of it that the
        past does not explain. The overall one comes from a fit without the terms of the past.

        Parameters
        ----------
        level : float
            The probability of the robust interval.

        Returns
        -------
        pandas.DataFrame
            A row for each `parameter` and `kind`, "overall" or "beyond habit", with the `median`,
            the interval from `low` to `high`, and whether the data gives only a `bound`.

        Raises
        ------
        InputError
            If the fit has no terms of your own, or none of the past.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.RelationshipModel(habit=2).simulate(n_banks=30, seed=1)
        >>> banks = {"country": dict(zip(market.banks, ["DE", "FR"] * 15))}
        >>> ib.fit("relationship", market, attributes=banks).own_terms()["kind"].tolist()
        ['overall', 'beyond habit']
        """
        return overall.own_terms(self, level)
