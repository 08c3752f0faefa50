"""A fitted fitness model: its paths and its responses to shocks."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from itertools import compress
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ....datasets._utils.arguments import require_choice, require_integer, tail_share
from ....datasets._utils.errors import InputError
from ....datasets._utils.words import listing
from ....datasets.labels import Label
from ....datasets.network import TemporalNetwork
from ....simulators.models.fitness.experiment import (
    CLOSED_FORMS,
    ByBank,
    Shock,
    ShockExperiment,
    shock_size,
    shockable,
)
from ....simulators.models.fitness.layout import Layout
from ....simulators.models.fitness.model import FitnessModel
from ....simulators.models.fitness.parameters import layout_of
from ....simulators.models.fitness.resilience import ranking_table, response_table
from ....simulators.parallel.pools import Executor
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import Seed, child_seeds
from ....validation.statistics.registry import StatisticLike, statistic_named
from ...result import Fit
from . import bands
from .link_likelihood import link_moments
from .panel import Panel, held_banks
from .posterior import Posterior, as_fitness_model

GROUP = "fitness"
LEAST_ROOM = 0.5  # of the most that any bank has. In a sparse market the largest bank has the most


class FitnessFit(Fit):
    """What `interbank.fit("fitness", net)` returns: a `Fit` with paths, forecasts and responses.

    Its `model` is the `FitnessModel` at the estimate. The options of the fit are on the model's
    page of the manual.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.FitnessModel(a=0.5).simulate(n_banks=12, n_periods=25, seed=1)
    >>> list(ib.fit("fitness", market, seed=1).draws)
    ['a', 'b', 'sigma2', 'sigma2_common', 'persistence']
    """

    @property
    def structure(self) -> str:
        """The form of B and Sigma that was fitted."""
        return self.settings["structure"]

    def draw_model(self, k: int) -> FitnessModel:
        """The model at the k-th posterior draw, on all the banks of the data."""
        everybody = replace(self._scenario(None), absence=np.zeros(self._layout.size))
        market, _ = everybody.draw(range(len(self.draws))[k])
        return as_fitness_model(self._layout, market.dynamics, market.mean, self.structure)

    def simulate(
        self, like: TemporalNetwork | None = None, *, seed: Seed = None
    ) -> TemporalNetwork:
        """A network from the posterior predictive distribution, with the data's entries and exits.

        Parameters
        ----------
        like, seed
            As for `Fit.simulate`. A period that the data lacks has the banks of its last one.

        Returns
        -------
        TemporalNetwork
        """
        net = super().simulate(like, seed=seed)
        if self._panel.present.all():
            return net
        periods = pd.Index(self.data.periods).get_indexer(net.periods)  # -1 if unknown
        present = self._panel.present[np.ix_(periods, list(map(self.data.bank_code, net.banks)))]
        period = np.repeat(np.arange(net.n_periods), np.diff(net.offsets))
        kept = present[period, net.lender] & present[period, net.borrower]
        rows = period[kept], net.lender[kept], net.borrower[kept]
        return TemporalNetwork.from_codes(*rows, banks=net.banks, periods=net.periods)

    def held_fixed(self) -> pd.DataFrame:
        """The banks whose fitness has no estimate, because none of its links ever changes.

        Returns
        -------
        pandas.DataFrame
            A row for each `bank` and `reason`, such as that it never lends.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.FitnessModel(a=0.5).simulate(n_banks=12, n_periods=25, seed=1)
        >>> len(ib.fit("fitness", market, seed=1).held_fixed())
        0
        """
        rows = [(bank, why) for why, banks in held_banks(self._layout).items() for bank in banks]
        return pd.DataFrame(rows, columns=["bank", "reason"])

    def paths(self, *, kind: str = "smoothed", level: float = 0.9) -> pd.DataFrame:
        """Each fitness over time, with its band.

        In each period the lending and the borrowing fitnesses are given the same average.

        Parameters
        ----------
        kind
            "smoothed" paths use all periods, and "filtered" ones only those so far.
        level
            The probability within the band.

        Returns
        -------
        pandas.DataFrame
            A row for each `period`, `bank` and `side`, with the fitness's `mean`, its standard
            deviation `sd`, and the band from `low` to `high`. They are NaN before a bank's entry
            and after its exit.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.FitnessModel(a=0.5).simulate(n_banks=12, n_periods=25, seed=1)
        >>> ib.fit("fitness", market, seed=1).paths().shape
        (600, 7)
        """
        require_choice("kind", kind, ("smoothed", "filtered"))
        moments = [getattr(self._posterior, name) for name in (kind, f"{kind}_variance")]
        mean, variance = np.where(self._panel.absence < 0, np.nan, moments)
        sd = np.sqrt(variance)
        half = -NormalDist().inv_cdf(tail_share(level)) * sd
        ends = {"low": mean - half, "high": mean + half}
        return self._layout.table(self.data.periods, mean=mean, sd=sd, **ends)

    def impulse_response(
        self,
        shock: Shock,
        *,
        side: str = "lender",
        horizon: int = 20,
        period: Label | None = None,
        statistic: StatisticLike = "density",
        of: Label | None = None,
        integral: str = "exact",
        level: float = 0.9,
        draws: int | None = None,
        replicates: int = 500,
        seed: Seed = None,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """How a statistic departs from its course after a shock, with a band for the uncertainty.

        The band carries the uncertainty of the parameters and of the starting state. It is not the
        spread of single outcomes.

        Parameters
        ----------
        shock, side, horizon, of, integral, replicates
            As for `FitnessModel.impulse_response`.
        period
            The shock meets this period's filtered state. By default it meets the long-run mean.
        statistic
            As for the model, or the name of any statistic with a value for each period.
        level
            The probability within the band.
        draws
            How many posterior draws make the band: 200, or 40 for a simulated statistic, whose band
            also holds some simulation noise and so errs on the wide side.
        seed, workers, executor, progress
            As for `interbank.fit`.

        Returns
        -------
        pandas.DataFrame
            The model's table at the estimate, with the band from `low` to `high`. `attrs` gains
            `recovery_time_low` and `recovery_time_high`, and `peak_low` and `peak_high`, which
            bound the peak at whatever time it comes.

        Raises
        ------
        InputError
            If a bank is unknown, is held fixed on that side, or is not in the market then.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.FitnessModel(a=0.5).simulate(n_banks=12, n_periods=25, seed=1)
        >>> list(ib.fit("fitness", market, seed=1).impulse_response({0: -1}, horizon=5, draws=20))
        ['response', 'low', 'high', 'baseline']
        """
        scenario = self._scenario(period)
        experiment = ShockExperiment.of(
            self._layout, shock, side, horizon, _resolved(statistic), of, integral
        )
        absent = self._layout.owner[(experiment.shock != 0) & (scenario.absence < 0)]
        if len(absent) and isinstance(shock, ByBank):
            raise InputError(
                f"Bank {listing(self.data.banks[code] for code in np.unique(absent))} is not in "
                f"the market in period {self.data.periods[-1] if period is None else period}, so "
                "it cannot be shocked. Choose another bank, or a period in which it is there."
            )
        experiment = replace(experiment, shock=np.where(scenario.absence < 0, 0, experiment.shock))
        tail_share(level)
        if draws is None:
            draws = 200 if isinstance(experiment.statistic, np.ndarray) else 40
        draws = require_integer("draws", draws, at_least=10)
        replicates = require_integer("replicates", replicates, at_least=2)
        seeds = child_seeds(self.seed if seed is None else seed, replicates)
        runner = Runner(workers=workers, executor=executor, progress=progress)
        columns = experiment.response(scenario.estimate(), seeds, runner)
        response = columns.pop("response")
        drawn = bands.drawn_responses(scenario, experiment, response, seeds, draws, runner)
        low, high = bands.band(drawn, level)
        table = response_table({"response": response, "low": low, "high": high, **columns})
        table.attrs.update(bands.resilience_bands(drawn, level))
        return table

    def rank_banks(
        self,
        *,
        size: float = -1.0,
        side: str = "lender",
        horizon: int = 20,
        period: Label | None = None,
        level: float = 0.9,
        draws: int = 50,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Banks by how much the same shock to each moves density, with a band.

        Parameters
        ----------
        size, side, horizon
            As for `FitnessModel.rank_banks`.
        period, level, draws
            As for `impulse_response`.
        workers, executor, progress
            As for `interbank.fit`.

        Returns
        -------
        pandas.DataFrame
            The model's table at the estimate, with a band on `total` from `low` to `high`. Banks
            that are held fixed on that side, or are not in the market then, are not listed.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.FitnessModel(a=0.5).simulate(n_banks=12, n_periods=25, seed=1)
        >>> list(ib.fit("fitness", market, seed=1).rank_banks(horizon=3, draws=10))
        ['total', 'low', 'high', 'peak', 'peak_time', 'recovery_time']
        """
        scenario = self._scenario(period)
        banks, shocked = self._shockable(side, period)
        arguments = shocked, shock_size(size), require_integer("horizon", horizon)
        tail_share(level)
        totals = scenario.over_draws(
            lambda market: market.responses_by_bank(*arguments).sum(axis=1),
            draws,
            Runner(workers=workers, executor=executor, progress=progress),
        )
        low, high = bands.band(totals, level)
        responses = scenario.estimate().responses_by_bank(*arguments)
        return ranking_table(banks, responses, low=low, high=high)

    def largest_bank(
        self, *, side: str = "lender", by: str = "degree", period: Label | None = None
    ) -> Label:
        """The largest bank whose links have room to move, which is the default target of a shock.

        A bank that lends to almost everybody would go on doing so after a shock. So a bank is
        passed over if a small shock to it moves under half as many links as one to some other.

        Parameters
        ----------
        side
            "lender", "borrower" or "both".
        by
            Whether its "degree" or its "fitness" makes a bank large.
        period
            The period in which to measure. By default, the average over all.

        Returns
        -------
        label
            The bank.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.FitnessModel(a=0.5).simulate(n_banks=12, n_periods=25, seed=1)
        >>> ib.fit("fitness", market, seed=1).largest_bank(side="borrower") in market.banks
        True
        """
        require_choice("by", by, ("degree", "fitness"))
        banks, coordinates = self._shockable(side, period)
        periods = self._panel.observed if period is None else [self.data.period_code(period)]
        states = self._posterior.filtered[periods]
        sizes = (self._panel.degrees[periods] if by == "degree" else states).mean(axis=0)
        # The information on a fitness is also how many links a small shock to it moves.
        state = states.mean(axis=0) + self._scenario(period).absence
        _, room = link_moments(self._layout, state, np.zeros(self._layout.size))
        sizes, room = (x[coordinates].sum(axis=1) for x in (sizes, room))
        return banks[np.where(room >= LEAST_ROOM * room.max(), sizes, -np.inf).argmax()]

    def transition_matrix(self) -> pd.DataFrame:
        """The matrix B at the estimate.

        Returns
        -------
        pandas.DataFrame
            How the fitness of each column's (bank, side) moves that of each row's a period later.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.FitnessModel(a=0.5).simulate(n_banks=12, n_periods=25, seed=1)
        >>> ib.fit("fitness", market, seed=1).transition_matrix().shape
        (24, 24)
        """
        labels = pd.MultiIndex.from_frame(pd.DataFrame(self._layout.labels()))
        return pd.DataFrame(self._posterior.dynamics.dense().B, labels, labels)

    def _scenario(self, period: Label | None) -> bands.Scenario:
        code = None if period is None else self.data.period_code(period)
        absence = self._panel.absence[-1 if code is None else code]
        return bands.Scenario(self._layout, self._posterior, code, self.seed, absence)

    def _shockable(self, side: str, period: Label | None) -> tuple[list[Label], np.ndarray]:
        banks, coordinates = shockable(self._layout, side)
        present = (self._scenario(period).absence[coordinates] == 0).all(axis=1)
        return list(compress(banks, present)), coordinates[present]

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior.from_dataset(self.groups[GROUP])

    @cached_property
    def _layout(self) -> Layout:
        return layout_of(self.model)

    @cached_property
    def _panel(self) -> Panel:
        return panel_of(self, self.data)


def panel_of(fit: FitnessFit, net: TemporalNetwork) -> Panel:
    """A network on the fit's banks, as the fit would see it."""
    # A saved fit without this setting took every bank to be present throughout.
    absent_banks = fit.settings.get("absent_banks", "observed")
    return Panel.of(net, layout_of(fit.model), fit.settings["empty_periods"], absent_banks)


def _resolved(statistic: StatisticLike) -> Any:
    """A named statistic without a closed form, as its function."""
    if not isinstance(statistic, str) or statistic in CLOSED_FORMS:
        return statistic
    named = statistic_named(statistic)
    if named.kind != "per_period" or named.needs:
        raise InputError(
            f"{statistic} has no impulse response: it must have a value for each period, and need "
            "nothing but that period's links. Try density or reciprocity."
        )
    return named.function
