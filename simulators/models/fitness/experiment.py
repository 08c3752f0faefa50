"""A request for an impulse response, checked once and then put to any number of markets."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....datasets._utils.arguments import require_choice, require_integer
from ....datasets._utils.errors import InputError
from ....datasets.labels import Label
from ...parallel.runner import Runner
from .layout import Layout
from .logistic import INTEGRALS, warn_if_too_rough
from .market import Market
from .monte_carlo import NetworkFunction, paired_run, summarise_runs
from .shocks import CLOSED_FORMS, Shock, degree_weights, shock_vector

LONGEST_HORIZON = 100_000


@dataclass(frozen=True, eq=False)
class ShockExperiment:
    """A shock and what to follow: weights on the degrees, or a function to be simulated."""

    shock: np.ndarray
    horizon: int
    statistic: np.ndarray | NetworkFunction
    exact: bool

    @classmethod
    def of(
        cls,
        layout: Layout,
        shock: Shock,
        side: str,
        horizon: int,
        statistic: str | NetworkFunction,
        bank: Label | None,
        integral: str,
    ) -> "ShockExperiment":
        """From the arguments of `impulse_response`."""
        require_choice("integral", integral, INTEGRALS)
        followed = getattr(statistic, "function", statistic)
        if isinstance(statistic, str) and statistic in CLOSED_FORMS:
            followed = degree_weights(layout, statistic, bank)
        elif not callable(followed):
            raise InputError(
                f"statistic must be one of {', '.join(CLOSED_FORMS)}, or a function of a network; "
                f"got {statistic!r}."
            )
        elif bank is not None or integral != "exact":
            raise InputError(f"of= and integral= apply only to {', '.join(CLOSED_FORMS)}.")
        horizon = require_integer("horizon", horizon, at_most=LONGEST_HORIZON)
        return cls(shock_vector(layout, shock, side), horizon, followed, integral == "exact")  # type: ignore[arg-type]

    def response(self, market: Market, seeds: list[int], runner: Runner) -> dict[str, np.ndarray]:
        """The columns of one market's response."""
        if not isinstance(self.statistic, np.ndarray):
            return summarise_runs(np.array(runner.map(partial(self.run, market), seeds)))
        if not self.exact:
            warn_if_too_rough(market.largest_pair_variance(self.horizon))
        return {
            "response": market.response(self.shock, self.statistic, self.horizon, self.exact),
            "baseline": market.baseline(self.statistic, self.horizon, self.exact),
        }

    def run(self, market: Market, seed: int) -> np.ndarray:
        """The statistic without and with the shock: one simulation, or its expected value."""
        if not isinstance(self.statistic, np.ndarray):
            return paired_run(market, self.shock, self.statistic, self.horizon, seed)
        columns = self.response(market, [], Runner(workers=1))
        return np.array([columns["baseline"], columns["baseline"] + columns["response"]])

    def summarise(self, runs: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of a response averaged over runs of different markets."""
        columns = summarise_runs(runs)
        if isinstance(self.statistic, np.ndarray):
            return {name: columns[name] for name in ("response", "baseline", "se")}
        return columns
