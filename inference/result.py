"""The result of fitting a model, whatever the model and the method."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from interbank.datasets.arguments import tail_share
from interbank.datasets.files import PathLike
from interbank.datasets.network import TemporalNetwork, require_network, size_in_words
from interbank.datasets.wording import listing, number
from interbank.inference.prior_warnings import is_uninformed
from interbank.inference.priors import Prior
from interbank.inference.recipes import recipe_for
from interbank.simulators.model import Model, model_name, simulate_like, with_parameters
from interbank.simulators.runner import Runner
from interbank.simulators.seeds import Seed, child_seed, generator, root_seed
from interbank.validation.statistic import Statistic

if TYPE_CHECKING:
    import xarray as xr

    from interbank.inference.predictive import Predictive

CHECK_SIMULATIONS = 200
CCDF_POINTS = "ccdf_points"
"""The group of a fit that was made to published points, and so has no network behind it."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A model fitted to a network. It simulates as a model does, so it also serves as a null.

    Attributes:
        model: the model at the estimate, without its uncertainty. That is the posterior
            medians, except for the fitness model's own methods.
        data: the network that it was fitted to.
        draws: equally weighted posterior draws, a column for each scalar parameter.
        seed: repeats the fit, also where none was given.
        warnings: the reasons not to take the estimate at face value.
        fitted: the names of the statistics that the fit used.
        settings: the method's options.
        groups: further arrays of the method, such as the log-likelihood of each period.
        n_chains: how many Markov chains lie end to end in `draws`.
        own_statistics: the user's functions among those fitted. Code is never saved, so a
            loaded fit has none; pass them to `check` again.
    """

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
    n_chains: int = 1
    own_statistics: Mapping[str, Statistic] = field(default_factory=dict)

    def summary(self, *, level: float = 0.9) -> pd.DataFrame:
        """For each parameter: mean, sd, median, and the central interval from low to high."""
        tail = tail_share(level)
        rows = {}
        for name, column in self.draws.items():
            # An integer parameter's quantiles are values that it can take.
            method: Any = "inverted_cdf" if column.dtype.kind == "i" else "median_unbiased"
            quantiles = np.quantile(column, [0.5, tail, 1 - tail], method=method)
            rows[name] = [column.mean(), column.std(), *quantiles]
        columns = ["mean", "sd", "median", "low", "high"]
        return pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("parameter")

    def meaning(self) -> str:
        """What the estimate says about the market, in plain words."""
        blank = [
            name
            for name, prior in self.priors.items()
            if name in self.draws and is_uninformed(self.draws[name].to_numpy(), prior)
        ]
        caveat = f"The data says too little about {listing(blank)} to interpret the numbers."
        meaning = recipe_for(self.model).meaning(self.summary().drop(blank))
        return f"{meaning} {caveat}".strip() if blank else meaning

    def draw_model(self, k: int) -> Model:
        """The model at the k-th posterior draw."""
        return model_at(self.model, {name: x.iloc[k].item() for name, x in self.draws.items()})

    def simulate(
        self, like: TemporalNetwork | None = None, *, seed: Seed = None
    ) -> TemporalNetwork:
        """A network from the posterior predictive distribution, like the data unless told."""
        root = root_seed(seed)
        model = self.draw_model(int(generator(child_seed(root, 0)).integers(len(self.draws))))
        like = self.data if like is None else require_network(like, "like")
        return simulate_like(model, like, child_seed(root, 1))

    def check(
        self,
        statistics: Any = None,
        *,
        simulations: int = CHECK_SIMULATIONS,
        seed: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """The posterior predictive check: each statistic of the data beside its simulations.

        Args:
            statistics: names, or functions of a network. By default, those fitted and a
                standard set that were not.

        Returns:
            A row for each statistic, with `observed`, the simulated `mean`, `low` and `high`
            (central 90%), `p_value`, whether it was `fitted`, a `verdict` at the 5% level, and
            two tests on the values of single periods, `welch_p` and `ks_p`. The row of a CCDF
            holds its Kolmogorov-Smirnov distance. The last row, `joint`, is one Mahalanobis
            test of the statistics that were not fitted.
        """
        running: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
        return self.predictive(statistics, simulations=simulations, seed=seed, **running).table()

    def predictive(
        self,
        statistics: Any = None,
        *,
        simulations: int = CHECK_SIMULATIONS,
        seed: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> Predictive:
        """The simulations behind `check`, with their bands over time and CCDF envelopes."""
        from interbank.inference.checking import simulate_predictive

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

        The predictive draws are `simulations` new ones, by default seeded as the fit was.
        """
        from interbank.inference.bridge.export import export

        running: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
        seed = self.seed if seed is None else seed
        return export(self, self.predictive(simulations=simulations, seed=seed, **running))

    def save(self, path: PathLike) -> None:
        """Write a netCDF file for `interbank.load`. It holds the data too: keep it as private."""
        from interbank.inference.storage import save

        save(self, path)

    def _heading(self) -> str:
        cost = f", {self.n_simulations:,} simulations" if self.n_simulations else ""
        return (
            f"Fit of the {model_name(self.model)} model to {size_in_words(self.data)} "
            f"({self.method}{cost}, seed {self.seed})"
        )

    def _remarks(self) -> list[str]:
        return [*filter(None, [self.meaning()]), *(f"Warning: {text}" for text in self.warnings)]

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format=number, max_rows=30, index_names=False)
        return "\n".join([self._heading(), table, *self._remarks()])

    def _repr_html_(self) -> str:
        heading, *remarks = (
            f"<p>{html.escape(x)}</p>" for x in [self._heading(), *self._remarks()]
        )
        return "".join(
            [heading, self.summary().to_html(float_format=number, max_rows=30), *remarks]
        )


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
