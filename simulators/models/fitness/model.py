"""The fitness VAR: each bank's appetite for links drifts, and spills over to the others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ....datasets._utils.arguments import require_integer
from ....datasets._utils.errors import InputError
from ....datasets.labels import Label
from ....datasets.network import TemporalNetwork
from ...base import market_labels
from ...capacity import require_memory
from ...parallel.pools import Executor
from ...parallel.runner import Runner
from ...parallel.seeds import Seed, child_seeds, generator
from .dynamics import deviations
from .experiment import NetworkFunction, Shock, ShockExperiment, shock_size, shockable
from .layout import Layout
from .logistic import expected_degrees
from .market import FitnessSystem
from .parameters import (
    DEFAULT_SIZE,
    FitnessParameters,
    draw_market,
    fixed_size,
    layout_of,
    market_of,
    numbers,
    warn_of_explosive_draws,
)
from .resilience import ranking_table, response_table
from .sampling import draw_links, network_of, require_room_for_links

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True)
class FitnessRun:
    """A simulated network and the fitnesses behind it.

    Attributes
    ----------
    network
        The links.
    fitness
        A row for each `period`, `bank` and `side`, with the fitness `theta`.
    """

    network: TemporalNetwork
    fitness: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class FitnessModel(FitnessParameters):
    """The temporal fitness model of Lillo and Rizzini (2024).

    Bank i lends to bank j with probability 1 / (1 + exp(-out_i - in_j)). The fitnesses follow
    theta_t = mu + B theta_(t-1) + noise, the noise having covariance Sigma. Vectors list all the
    lending fitnesses and then all the borrowing ones.

    Parameters
    ----------
    a, b
        The diagonal of B (0.8 by default; it may be a vector) and every other entry (0).
    p
        The chance that an entry off the diagonal is b and not 0. Below 1, every simulation draws a
        B of its own; `draw_matrix` fixes one.
    mu
        The intercept, a number or a vector.
    sigma2
        The variance of each fitness's noise (0.1), a number or a vector.
    sigma2_common
        The noise's variance along the direction in which all move together. By default, `sigma2`.
    B, Sigma
        Whole matrices, in place of a, b and p, or of sigma2 and sigma2_common.
    directed
        If false, a bank has a single fitness and every link runs both ways.
    n_banks, banks
        The number of banks, or their labels. Vectors and matrices fix the number.
    held
        For each fitness, 0 if it moves, below 0 if it never links and above 0 if it always does.
        Where two disagree, the larger in size decides. Other vectors skip the held ones.

    Raises
    ------
    InputError
        If B is explosive or has a unit root, or the sizes of the vectors disagree.

    Examples
    --------
    >>> model = FitnessModel(n_banks=50, a=0.3, b=0.01, mu=-0.3, directed=False)
    >>> model.impulse_response({0: -10}, horizon=3).response.round(4).tolist()
    [-0.0022, -0.0119, -0.0119, -0.01]
    """

    @classmethod
    def mean_field(
        cls,
        *,
        n_banks: int,
        a: float,
        b: float,
        mu: float = -0.3,
        sigma2: float = 0.1,
        p: float = 1.0,
        directed: bool = True,
    ) -> FitnessModel:
        """The model in which all banks are alike. With p below 1, the sparse mean field.

        Parameters
        ----------
        n_banks, a, b, mu, sigma2, p, directed
            As for the class, but each a single value.

        Returns
        -------
        FitnessModel

        Examples
        --------
        >>> FitnessModel.mean_field(n_banks=10, a=0.7, b=0.007).sigma2
        0.1
        """
        return cls(n_banks=n_banks, a=a, b=b, mu=mu, sigma2=sigma2, p=p, directed=directed)

    def draw_matrix(self, *, seed: Seed = None) -> FitnessModel:
        """The model with its B written out, after drawing it if p is below 1.

        Parameters
        ----------
        seed
            Makes the draw repeatable.

        Returns
        -------
        FitnessModel

        Examples
        --------
        >>> FitnessModel(n_banks=5, a=0.5, b=0.02, p=0.5).draw_matrix(seed=1).B.shape
        (10, 10)
        """
        matrix = market_of(self, seed=seed).dynamics.dense().B
        return replace(self, B=matrix, a=None, b=None, p=1.0)

    def simulate(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TemporalNetwork:
        """A network of links without amounts, starting from the stationary state.

        Parameters
        ----------
        like
            A network whose banks and periods to use.
        seed
            Makes the result repeatable.
        n_banks, n_periods
            The size, without `like`. By default, the model's banks or 50, and 40 periods.

        Returns
        -------
        TemporalNetwork
            Undirected links are stored both ways.

        Examples
        --------
        >>> FitnessModel().simulate(n_banks=10, n_periods=3, seed=1).n_periods
        3
        """
        return self._simulate(like, seed, n_banks, n_periods)[0]

    def run(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> FitnessRun:
        """The network that `simulate` gives for this seed, and the paths of its fitnesses.

        Parameters
        ----------
        like, seed, n_banks, n_periods
            As for `simulate`.

        Returns
        -------
        FitnessRun

        Examples
        --------
        >>> list(FitnessModel().run(n_banks=10, n_periods=3, seed=1).fitness)
        ['period', 'bank', 'side', 'theta']
        """
        net, layout, path = self._simulate(like, seed, n_banks, n_periods)
        return FitnessRun(network=net, fitness=layout.table(net.periods, theta=path))

    def stationary_state(self) -> pd.DataFrame:
        """The long run of each fitness.

        Returns
        -------
        pandas.DataFrame
            A row for each `bank` and `side`, with the fitness's `mean` and `sd`, the
            `expected_degree`, and `katz`, the Katz centrality of B with attenuation 1. If mu is one
            number, the mean is mu times that: central banks have the most links if mu > 0, and the
            fewest if mu < 0.

        Examples
        --------
        >>> FitnessModel(n_banks=2, a=0.5, mu=-1).stationary_state()["mean"].tolist()
        [-2.0, -2.0, -2.0, -2.0]
        """
        import pandas as pd

        market = self._definite_market()
        layout, covariance = market.layout, market.dynamics.stationary
        degrees = expected_degrees(layout, market.mean, covariance)
        columns = {
            "mean": market.mean,
            "sd": np.sqrt(covariance.variances),
            "expected_degree": degrees + layout.held_degrees[layout.free],
            "katz": market.dynamics.accumulate(np.ones(layout.size)),
        }
        return pd.DataFrame({**layout.labels(), **columns})

    def impulse_response(
        self,
        shock: Shock,
        *,
        side: str = "lender",
        horizon: int = 20,
        start: ArrayLike | None = None,
        statistic: str | NetworkFunction = "density",
        of: Label | None = None,
        integral: str = "exact",
        replicates: int = 500,
        seed: Seed = None,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """How a statistic departs from its course after a shock to some fitnesses at t = 0.

        Parameters
        ----------
        shock
            {bank: change}, {(bank, side): change}, or one change for every bank. In a sparse
            market, a change of -0.7 about halves a bank's links.
        side
            "lender", "borrower" or "both".
        horizon
            The last t to follow.
        start
            The fitnesses that the shock meets. By default, their long-run mean.
        statistic, of
            "density", or the "out_degree" or "in_degree" of the bank `of`, in closed form. Or a
            function of a network, which is simulated with common random numbers.
        integral
            "exact", or the paper's "approximate" formula.
        replicates
            The number of simulations, or of draws of B if p is below 1.
        seed, workers, executor, progress
            As for `interbank.fit`.

        Returns
        -------
        pandas.DataFrame
            A row for each t, with the `response` and the unshocked `baseline`. Anything simulated
            has the standard error `se`. A simulated statistic adds the spread of single outcomes,
            `outcome_p10` and `outcome_p90`, and counts the runs in which it is `undefined`. `attrs`
            holds `peak`, `peak_time` and `recovery_time`, as from `peak_and_recovery`.

        Raises
        ------
        InputError
            If a bank is unknown, or is held fixed on that side.

        Examples
        --------
        >>> FitnessModel(n_banks=10, a=0.5).impulse_response({0: -1}).attrs["peak_time"]
        0
        """
        experiment = ShockExperiment.of(
            layout_of(self), shock, side, horizon, statistic, of, integral
        )
        first = None if start is None else numbers("start", start)
        if isinstance(first, np.ndarray) and first.shape != experiment.shock.shape:
            raise InputError(f"start must be a number, or {len(experiment.shock)} of them.")
        seeds = child_seeds(seed, require_integer("replicates", replicates, at_least=2))
        runner = Runner(workers=workers, executor=executor, progress=progress)
        if self.p == 1:
            return response_table(experiment.response(market_of(self, start=first), seeds, runner))
        results = runner.map(partial(self._sparse_run, experiment, first), seeds)
        runs, rejected = zip(*results, strict=True)
        warn_of_explosive_draws(sum(rejected), len(runs))
        table = response_table(experiment.summarise(np.array(runs)))
        table.attrs["explosive_draws"] = sum(rejected)
        return table

    def rank_banks(
        self, *, size: float = -1.0, side: str = "lender", horizon: int = 20
    ) -> pd.DataFrame:
        """Banks by how much the same shock to each moves density, from the long-run mean.

        Parameters
        ----------
        size
            The change in the bank's fitness.
        side, horizon
            As for `impulse_response`.

        Returns
        -------
        pandas.DataFrame
            A row for each bank, the most important first: the `total` response summed over t, and
            its `peak`, `peak_time` and `recovery_time`.

        Examples
        --------
        >>> FitnessModel(mu=[-0.5, -0.1, -0.3], directed=False).rank_banks().index.tolist()
        [1, 2, 0]
        """
        market = self._definite_market()
        banks, shocked = shockable(market.layout, side)
        horizon = require_integer("horizon", horizon)
        return ranking_table(banks, market.responses_by_bank(shocked, shock_size(size), horizon))

    def _definite_market(self) -> FitnessSystem:
        if self.p < 1:
            raise InputError("With p below 1, B is random: fix one with draw_matrix(seed=) first.")
        return market_of(self)

    def _sparse_run(
        self, experiment: ShockExperiment, start: ArrayLike | None, seed: int
    ) -> tuple[np.ndarray, int]:
        matrix_seed, run_seed = child_seeds(seed, 2)
        market, rejected = draw_market(self, None, start, matrix_seed)
        return experiment.run(market, run_seed), rejected

    def _simulate(
        self, like: TemporalNetwork | None, seed: Seed, n_banks: int | None, n_periods: int | None
    ) -> tuple[TemporalNetwork, Layout, np.ndarray]:
        size = self.n_banks or fixed_size(self) or DEFAULT_SIZE[0]
        banks, periods = market_labels(like, n_banks, n_periods, default=(size, DEFAULT_SIZE[1]))
        if like is None and self.banks is not None and len(banks) == len(self.banks):
            banks = self.banks
        require_memory(
            64.0 * len(banks) * len(periods), "The fitnesses' paths", "Simulate fewer of them."
        )
        rng = generator(seed)
        market = market_of(self, banks, seed=rng)
        layout, dynamics = market.layout, market.dynamics
        first = dynamics.scale_start(rng.standard_normal(layout.size))
        path = market.mean + deviations(dynamics, first, len(periods), rng)
        require_room_for_links(*layout.fitnesses(path[0]), len(periods))
        drawn = [draw_links(*layout.fitnesses(state), self.directed, rng) for state in path]
        if layout.banks != banks and like is not None:
            code = np.array([like.bank_code(bank) for bank in layout.banks])
            drawn = [x._replace(lender=code[x.lender], borrower=code[x.borrower]) for x in drawn]
        return network_of(drawn, self.directed, banks, periods), layout, path
