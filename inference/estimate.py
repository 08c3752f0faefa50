"""What an estimator found: draws of the parameters, and simulations from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import require_choice, tail_share
from ..datasets._utils.errors import InputError
from ..datasets._utils.words import listing, number
from ..datasets.network import TemporalNetwork, require_network
from ..simulators.base import FittedModel, Model, simulate_like, with_parameters
from ..simulators.parallel.seeds import Seed, child_seed, generator, root_seed
from ..validation.statistics.statistic import Statistic
from .compromise import ABOUT_RANGE, COMPROMISE, SIMULATION_ERROR, choices_in, with_range_of_choices
from .dimensions import Dimension
from .priors.prior import Prior
from .robust import ROBUST, widened, width_ratios

if TYPE_CHECKING:
    import xarray as xr


CCDF_POINTS = "ccdf_points"
"""The group of a fit that was made to published points, and so has no network behind it."""

MUCH_WIDER = 2
"""The ratio of widths beyond which the robust interval leads. A true model gives about 1.15."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(FittedModel):
    """The contents of a `Fit`, which describes them. Checks, exports and files read only this."""

    model: Any
    data: TemporalNetwork
    method: str
    draws: pd.DataFrame
    seed: int
    n_simulations: int = 0
    warnings: tuple[str, ...] = ()
    priors: Mapping[str, Prior] = field(default_factory=dict)
    fitted: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    groups: Mapping[str, xr.Dataset] = field(default_factory=dict)
    dimensions: Mapping[str, Dimension] = field(default_factory=dict)
    n_chains: int = 1
    own_statistics: Mapping[str, Statistic] = field(default_factory=dict)

    def summary(self, *, level: float = 0.9, robust: bool = False) -> pd.DataFrame:
        """The estimate of each parameter, with its interval.

        Parameters
        ----------
        level
            The probability of the central interval.
        robust
            Widen `sd`, `low` and `high` so that they stay valid when the model is wrong, as when
            banks or periods differ in ways that it leaves out. They are never narrower than the
            model's own. Exact fits of the memory model and relationship fits offer this.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with its posterior `mean`, standard deviation `sd` and
            `median`, and the interval from `low` to `high`. If the fit `is_compromise` it has no
            posterior: `mean` and `median` are the compromise, `sd` is NaN, and `low` and `high`
            span the values that the fitted statistics would choose alone, whatever the `level`.

        Raises
        ------
        InputError
            If `level` is not between 0 and 1, or the fit has no robust intervals.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.MemoryModel(w=1.0).simulate(n_banks=30, n_periods=3, seed=1)
        >>> list(ib.fit("memory", market, simulations=200, seed=1).summary(level=0.5))
        ['mean', 'sd', 'median', 'low', 'high']
        """
        require_choice("robust", robust, (True, False))
        if robust and ROBUST not in self.groups:
            raise InputError(_why_not_robust(self.method))
        tail = tail_share(level)
        rows = {}
        for name, column in self.draws.items():
            # An integer parameter's quantiles are values that it can take.
            method: Any = "inverted_cdf" if column.dtype.kind == "i" else "median_unbiased"
            quantiles = np.quantile(column, [0.5, tail, 1 - tail], method=method)
            rows[name] = [column.mean(), column.std(), *quantiles]
        columns = ["mean", "sd", "median", "low", "high"]
        own = pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("parameter")
        if self.is_compromise:
            return with_range_of_choices(own, self.compromise())
        return widened(own, self.draws, self.groups[ROBUST], tail) if robust else own

    @property
    def is_compromise(self) -> bool:
        """Whether ABC found the data out of the model's reach. `draws` then holds one row."""
        return COMPROMISE in self.groups

    def compromise(self) -> pd.DataFrame:
        """What each fitted statistic would choose alone, where the model cannot match them all.

        Returns
        -------
        pandas.DataFrame
            A row for each fitted statistic and parameter, with the worst miss first. It is empty
            unless the fit `is_compromise`. The columns are:

            - `statistic`, `parameter`: their names.
            - `alone`: the value that suits this statistic best, with the other parameters at the
              compromise. It is NaN if the parameter hardly moves the statistic.
            - `observed`, `model`: the statistic in the data and at the compromise. For a CCDF they
              are shares of cases, at the fitted point where they are furthest apart.
            - `gap`: the size of that miss, as in `check`.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.MemoryModel(w=0.1).simulate(n_banks=40, n_periods=4, seed=1)
        >>> fit = ib.fit("compensation", market, summaries=["links", "jaccard"], seed=1)
        >>> fit.is_compromise, list(fit.compromise())
        (True, ['statistic', 'parameter', 'alone', 'observed', 'model', 'gap'])
        """
        return choices_in(self.groups)

    def simulation_error(self) -> pd.DataFrame:
        """How far the numbers of an ABC fit's `summary` would move with another seed.

        Many draws are not many simulations: this Monte Carlo error falls only with `simulations`.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with the standard errors of its `median` and of the ends
            `low` and `high` of its 90% interval. A compromise has only the first.

        Raises
        ------
        InputError
            If the fit was made by another method, or saved before ABC fits recorded this.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.MemoryModel(w=1.0).simulate(n_banks=30, n_periods=3, seed=1)
        >>> fit = ib.fit("memory", market, simulations=200, seed=1)
        >>> bool(fit.simulation_error().loc["w", "median"] < fit.summary().loc["w", "sd"])
        True
        """
        if SIMULATION_ERROR not in self.groups:
            raise InputError(
                "This fit has no record of its simulation error, which only the method abc keeps. "
                "Fit again with another seed to see how far the numbers move."
            )
        errors = self.groups[SIMULATION_ERROR].to_dataframe()[["median", "low", "high"]]
        return errors.set_axis(self.draws.columns).rename_axis("parameter")

    def draw_model(self, k: int) -> Model:
        """The model at one posterior draw.

        Parameters
        ----------
        k : int
            The row of `draws`, from 0.

        Returns
        -------
        model
            A copy of `model` with that row's parameters.
        """
        return model_at(self.model, {name: x.iloc[k].item() for name, x in self.draws.items()})

    def simulate(
        self, like: TemporalNetwork | None = None, *, seed: Seed = None
    ) -> TemporalNetwork:
        """A network from the posterior predictive distribution.

        Parameters
        ----------
        like : TemporalNetwork, optional
            The market whose banks, periods and activity to use. By default, the fitted data.
        seed : int, optional
            Makes the result repeatable.

        Returns
        -------
        TemporalNetwork
            A synthetic market, simulated at one posterior draw taken at random.
        """
        root = root_seed(seed)
        model = self.draw_model(int(generator(child_seed(root, 0)).integers(len(self.draws))))
        like = self.data if like is None else require_network(like, "like")
        return simulate_like(model, like, child_seed(root, 1))


def _why_not_robust(method: str) -> str:
    if method == "exact":
        return (
            "This fit was saved before exact fits had robust intervals. To get them, fit its data "
            "again: interbank.fit(fit.model, fit.data, method='exact', priors=fit.priors)."
        )
    return (
        f"A fit by the method {method} has no robust intervals. They are offered by the memory "
        "model with method='exact' and by the relationship model. For this fit, use check() to "
        "see how far the model is from the data."
    )


def much_wider(fit: Estimate) -> pd.Series:
    """The ratios of widths that make the robust intervals lead, by parameter. Often empty."""
    if ROBUST not in fit.groups:
        return pd.Series(dtype=float)
    ratios = width_ratios(fit.summary(), fit.summary(robust=True), fit.groups[ROBUST])
    # A vector counts by its middle entry, since one of many is wide by chance.
    ratios = ratios.groupby(parameter_of, sort=False).median()
    return ratios[ratios > MUCH_WIDER]


def leading_summary(fit: Estimate) -> pd.DataFrame:
    """The summary to put into words: the robust one where it is much wider."""
    return fit.summary(robust=not much_wider(fit).empty)


def shown_summary(fit: Estimate) -> pd.DataFrame:
    """The summary for a reader, with both kinds of interval if it has them, the leading first."""
    own = fit.summary()
    if fit.is_compromise:
        names = {"median": "compromise", "low": "lowest_choice", "high": "highest_choice"}
        return own[list(names)].rename(columns=names)
    if ROBUST not in fit.groups:
        return own
    robust = fit.summary(robust=True)[["low", "high"]].add_prefix("robust_")
    if much_wider(fit).empty:
        return own.join(robust)
    return own[["median"]].join([robust, own[["low", "high"]].add_prefix("model_")])


def about_intervals(fit: Estimate) -> str:
    """How to read the intervals, and which to quote. Empty if there is nothing to add."""
    if fit.is_compromise:
        return ABOUT_RANGE
    if ROBUST not in fit.groups:
        return ""
    ratios = much_wider(fit)
    if ratios.empty:
        return "The robust interval does not assume that the model is right, and is the safer one."
    times = listing(
        f"{number(ratio, 2) if np.isfinite(ratio) else 'many'} times as wide for {name}"
        for name, ratio in ratios.items()
    )
    return (
        "Quote the robust interval, which does not assume that the model is right. Against the "
        f"model's own it is {times}, as happens when banks or periods differ more than the model "
        "allows, or when there are few of them."
    )


def about_seeds(fit: Estimate) -> str:
    """The Monte Carlo error of an ABC posterior in words. Empty for any other fit."""
    if SIMULATION_ERROR not in fit.groups or fit.is_compromise:
        return ""
    moves = [
        f"{name} by about {number(median, 2)} and its interval's ends by {number(max(ends), 2)}"
        for name, (median, *ends) in fit.simulation_error().iterrows()
        if max(median, *ends) > 0
    ]
    return f"Another seed would move {'; '.join(moves)}." if moves else ""


def model_at(model: Model, columns: Mapping[Any, Any]) -> Model:
    """The model with a value for each column of the draws."""
    values: dict[str, Any] = {}
    for column, value in columns.items():
        name = parameter_of(column)
        values[name] = value if name == column else (*values.get(name, ()), value)
    return with_parameters(model, values)


def parameter_of(column: object) -> str:
    """The parameter that a column of the draws belongs to: "w" for "w[2010-01]"."""
    return str(column).partition("[")[0]
