"""The result of fitting a model, whatever the model and the method."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..datasets._utils.files import PathLike
from ..datasets.documents.blocks import Document
from ..datasets.documents.worded import Worded
from ..simulators.parallel.runner import Runner
from ..simulators.parallel.seeds import Seed, root_seed
from ..validation.statistics.registry import StatisticLike
from .checks.predictive import Predictive
from .checks.replicates import simulate_predictive
from .forecasting.forecasts import Forecasts
from .wording.estimate import fit_document, meaning_of

CHECK_SIMULATIONS = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Forecasts, Worded):
    """A model fitted to a network. It simulates as a model does, so it also serves as a null.

    `fit` and `load` return one. Print it to see the estimates, what they mean and any warnings.

    Attributes
    ----------
    model : model
        The model at the estimate, without its uncertainty. That is the posterior medians, except
        for the fitness model's own methods.
    data : TemporalNetwork
        The network that it was fitted to.
    method : str
        How it was fitted, such as "abc".
    draws : pandas.DataFrame
        Equally weighted posterior draws, with a column for each scalar parameter. A fit that
        `is_compromise` has no posterior, and one row.
    warnings : tuple of str
        The reasons not to take the estimate at face value, the weightiest first. Each has a
        `code` to test for, a `level` and a `category`, as `InterbankWarning` describes.
    seed : int
        Repeats the fit, also where none was given.
    priors : dict
        The prior of each estimated parameter.
    fitted : tuple of str
        The names of the statistics that the fit used. Code is never saved, so pass your own
        functions to `check` again after loading a fit.
    n_simulations : int
        The number of simulations that were run.
    settings : dict
        The method's options.
    groups : dict of xarray.Dataset
        Further arrays of the method, such as the log-likelihood of each period.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=2, seed=1)
    >>> fit = ib.fit("memory", market, simulations=100, seed=1)
    >>> fit.method, list(fit.draws), fit.simulate(seed=2).n_banks
    ('abc', ['w'], 20)
    """

    def meaning(self) -> str:
        """What the estimate says about the market, in plain words.

        Returns
        -------
        str
            A few sentences, or nothing for a model that has no words of its own.
        """
        return meaning_of(self)

    def check(
        self,
        statistics: StatisticLike | Iterable[StatisticLike] | None = None,
        *,
        simulations: int = CHECK_SIMULATIONS,
        seed: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Set each statistic of the data beside its values in simulations from the fit.

        This is the posterior predictive check. For the same result in words, with the worst
        misses first, print `predictive()`.

        Parameters
        ----------
        statistics : list of str or callable, optional
            Names, or functions of a network. By default, those that were fitted and a standard
            set that were not.
        simulations : int
            The number of networks to simulate, at least 40.
        seed, workers, executor, progress
            As for `interbank.fit`.

        Returns
        -------
        pandas.DataFrame
            A row for each statistic, and a last row, `joint`, that tests together those that were
            not fitted. The columns are:

            - `observed`: the data's value, averaged over the periods.
            - `mean`, `low`, `high`: the mean and the central 90% of the simulations.
            - `p_value`, `verdict`: how unusual the data is among them, judged at the 5% level.
            - `fitted`: whether the fit used the statistic, which makes it an easier test.
            - `welch_p`, `ks_p`: two further tests, on the values of single periods.
            - `gap`: the size of the miss, as the difference over the larger of the two values.
              For a distribution or a correlation it is the plain difference.
            - `measure`: what the first four columns hold. It is the statistic's "value", but for
              a distribution they hold a "KS distance" from the model's mean curve.

        Raises
        ------
        InputError
            If a statistic needs what only the data or only the model has, such as amounts.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=2, seed=1)
        >>> fit = ib.fit("memory", market, simulations=100, seed=1)
        >>> fit.check(["reciprocity", "in_degree_ccdf"], simulations=40, seed=1)["measure"].tolist()
        ['value', 'KS distance', 'Mahalanobis distance']
        """
        running: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
        return self.predictive(statistics, simulations=simulations, seed=seed, **running).table()

    def predictive(
        self,
        statistics: StatisticLike | Iterable[StatisticLike] | None = None,
        *,
        simulations: int = CHECK_SIMULATIONS,
        seed: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> Predictive:
        """The simulations behind `check`, with their bands over time and CCDF envelopes.

        Parameters
        ----------
        statistics, simulations, seed, workers, executor, progress
            As for `check`.

        Returns
        -------
        Predictive
            Print it to see how far off the model is on each statistic, the worst first.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=2, seed=1)
        >>> fit = ib.fit("memory", market, simulations=100, seed=1)
        >>> list(fit.predictive("links", simulations=40, seed=1).over_time("links"))
        ['observed', 'mean', 'low', 'high']
        """
        runner = Runner(workers=workers, executor=executor, progress=progress)
        return simulate_predictive(self, statistics, simulations, root_seed(seed), runner)

    def to_arviz(
        self,
        *,
        simulations: int = CHECK_SIMULATIONS,
        seed: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> Any:
        """The posterior, prior, posterior predictive and observed groups, for ArviZ.

        Parameters
        ----------
        simulations : int
            The number of networks to simulate for the posterior predictive group.
        seed : int, optional
            By default, the seed of the fit.
        workers, executor, progress
            As for `interbank.fit`.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            Whichever the installed ArviZ uses.
        """
        from .storage.arviz_export import export

        running: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
        seed = self.seed if seed is None else seed
        return export(self, self.predictive(simulations=simulations, seed=seed, **running))

    def save(self, path: PathLike) -> None:
        """Write a netCDF file for `interbank.load`. It holds the data too, so keep it as private.

        Parameters
        ----------
        path : str or path
            The file to write, such as "fit.nc". It is written whole or not at all.

        Raises
        ------
        InputError
            If the file cannot be written, or a parameter of the model cannot be stored.
        """
        from .storage.saving import save

        save(self, path)

    def _document(self) -> Document:
        return fit_document(self)
