"""What an estimator found: draws of the parameters, and simulations from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import tail_share
from ..datasets.network import TemporalNetwork, require_network
from ..simulators.base import FittedModel, Model, simulate_like, with_parameters
from ..simulators.parallel.seeds import Seed, child_seed, generator, root_seed
from ..validation.statistics.statistic import Statistic
from .priors.prior import Prior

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
