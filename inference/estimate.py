"""What an estimator found: draws of the parameters, and simulations from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import require_choice, tail_share
from ..datasets._utils.errors import InputError
from ..datasets._utils.notices import by_level
from ..datasets.network import TemporalNetwork, require_network
from ..simulators.base import FittedModel, Model, simulate_like, with_parameters
from ..simulators.parallel.seeds import Seed, child_seed, generator, root_seed
from ..validation.statistics.statistic import Statistic
from .compromise import COMPROMISE, SIMULATION_ERROR, choices_in, with_range_of_choices
from .dimensions import Dimension, columns_of, parameters_by_column
from .priors.prior import Prior
from .robust import ROBUST, widened

if TYPE_CHECKING:
    import xarray as xr


CCDF_POINTS = "ccdf_points"
"""The group of a fit that was made to published points, and so has no network behind it."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(FittedModel):
    """The contents of a `Fit`, which describes them. Checks, exports and files read only this."""

    model: Any
    data: TemporalNetwork
    method: str
    draws: pd.DataFrame
    seed: int
    n_simulations: int = 0
    warnings: tuple[Any, ...] = ()
    priors: Mapping[str, Prior] = field(default_factory=dict)
    fitted: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    groups: Mapping[str, xr.Dataset] = field(default_factory=dict)
    dimensions: Mapping[str, Dimension] = field(default_factory=dict)
    n_chains: int = 1
    own_statistics: Mapping[str, Statistic] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self)["warnings"] = by_level(self.warnings)

    def summary(self, *, level: float = 0.9, robust: bool = False) -> pd.DataFrame:
        """The estimate of each parameter, with its interval.

        Parameters
        ----------
        level
            The probability of the central interval.
        robust
            Widen `sd`, `low` and `high` for banks or periods that differ in ways that the model
            leaves out. They are never narrower than the model's own, and do not allow for a
            missing cause. The relationship and pricing models and the memory model's exact
            fit offer this.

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
        return model_at(self, {name: x.iloc[k].item() for name, x in self.draws.items()})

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
        "model with method='exact', and the relationship and pricing models. Use check() to "
        "see how far the model is from the data."
    )


def model_at(fit: Estimate, row: Mapping[Any, Any]) -> Model:
    """The fit's model with a value for each column of the draws."""
    values = {}
    for name in dict.fromkeys(parameters_by_column(row, fit.dimensions).values()):
        entries = tuple(row[column] for column in columns_of(name, fit.dimensions))
        values[name] = entries if name in fit.dimensions else entries[0]
    return with_parameters(fit.model, values)
