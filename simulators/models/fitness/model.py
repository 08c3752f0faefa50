"""The fitness VAR: each bank's appetite for links drifts, and spills over to the others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ....datasets._utils.arguments import require_integer
from ....datasets._utils.errors import InputError
from ....datasets.labels import Label
from ....datasets.network import TemporalNetwork
from ...base import market_labels
from ...capacity import require_memory
from ...parallel.runner import Runner
from ...parallel.seeds import Seed, child_seeds, generator
from .dynamics import deviations
from .experiment import NetworkFunction, Shock, ShockExperiment, shock_size, shockable
from .layout import Layout
from .logistic import expected_degrees
from .market import Market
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
    """A simulated network and the fitnesses behind it: period, bank, side, theta."""

    network: TemporalNetwork
    fitness: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False)
class FitnessModel(FitnessParameters):
    """The temporal fitness model of Lillo and Rizzini (2024).

    Bank i lends to bank j with probability 1 / (1 + exp(-out_i - in_j)). The fitnesses follow
    theta_t = mu + B theta_(t-1) + noise, the noise having covariance Sigma. Vectors list all the
    lending fitnesses and then all the borrowing ones; an undirected bank has a single fitness.

    Attributes:
        a, b: the diagonal of B (0.8 by default; may be a vector) and every other entry (0).
        p: the chance that an entry off the diagonal is b and not 0. Below 1, every simulation
            draws a B of its own; `draw_matrix` fixes one.
        mu: the intercept, a number or a vector.
        sigma2: the variance of each fitness's noise (0.1), a number or a vector.
        sigma2_common: the noise's variance along the direction in which all move together, if
            that differs from sigma2.
        B, Sigma: whole matrices, in place of a, b and p, or of sigma2 and sigma2_common.
        n_banks, banks: the number of banks or their labels. Vectors and matrices fix the number.
        held: for each fitness, 0 if it moves, below 0 if it never links and above 0 if it always
            does; where two disagree, the larger in size decides. Other vectors skip the held ones.

    >>> model = FitnessModel.mean_field(n_banks=50, a=0.3, b=0.01, mu=-0.3, directed=False)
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
        """The model in which all banks are alike. With p below 1, the sparse mean field."""
        return cls(n_banks=n_banks, a=a, b=b, mu=mu, sigma2=sigma2, p=p, directed=directed)

    def draw_matrix(self, *, seed: Seed = None) -> FitnessModel:
        """The model with its B written out, after drawing it if p is below 1."""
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
        """A binary network from the stationary state. Undirected links are stored both ways."""
        return self._simulate(like, seed, n_banks, n_periods)[0]

    def run(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> FitnessRun:
        """The network that `simulate` gives for this seed, and the paths of its fitnesses."""
        net, layout, path = self._simulate(like, seed, n_banks, n_periods)
        return FitnessRun(network=net, fitness=layout.table(net.periods, theta=path))

    def stationary_state(self) -> pd.DataFrame:
        """The long run of each fitness: bank, side, mean, sd, expected_degree, katz.

        `katz` is the Katz centrality of B, with attenuation 1. If mu is one number, the mean is
        mu times it: central banks have the most links if mu > 0, and the fewest if mu < 0.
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
        start: Any = None,
        statistic: str | NetworkFunction = "density",
        of: Label | None = None,
        integral: str = "exact",
        replicates: int = 500,
        seed: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """How a statistic departs from its course after a shock to some fitnesses at t = 0.

        Args:
            shock: {bank: change}, {(bank, side): change}, or one change for every bank. In a
                sparse market, a change of -0.7 about halves a bank's links.
            side: "lender", "borrower" or "both".
            start: the fitnesses that the shock meets. By default, their long-run mean.
            statistic: "density", or the "out_degree" or "in_degree" of the bank `of`, in closed
                form; or a function of a network, by Monte Carlo with common random numbers.
            integral: "exact", or the paper's "approximate" formula.
            replicates: Monte Carlo runs, or draws of B if p is below 1.

        Returns:
            A row for each t, with `response` and the unshocked `baseline`. Anything simulated has
            the standard error `se`. Monte Carlo adds the spread of single outcomes, `outcome_p10`
            and `outcome_p90`, and counts runs in which the statistic is `undefined`. `attrs`
            holds peak, peak_time and recovery_time, as from `peak_and_recovery`.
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

        Indexed by bank: total (the response summed over t), peak, peak_time, recovery_time.
        """
        market = self._definite_market()
        banks, shocked = shockable(market.layout, side)
        horizon = require_integer("horizon", horizon)
        return ranking_table(banks, market.responses_by_bank(shocked, shock_size(size), horizon))

    def _definite_market(self) -> Market:
        if self.p < 1:
            raise InputError("With p below 1, B is random: fix one with draw_matrix(seed=) first.")
        return market_of(self)

    def _sparse_run(
        self, experiment: ShockExperiment, start: Any, seed: int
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
