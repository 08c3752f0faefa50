"""Responses at draws of a fit's parameters, and the bands that they give."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_integer, tail_share
from ....datasets._utils.notices import ModelWarning, Notice, warn
from ....simulators.models.fitness.experiment import ShockExperiment, differences
from ....simulators.models.fitness.layout import Layout
from ....simulators.models.fitness.market import FitnessSystem
from ....simulators.models.fitness.resilience import peak_and_recovery
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import child_seed, generator
from .posterior import Posterior


@dataclass(frozen=True, eq=False)
class Scenario:
    """A fit, and the period whose filtered state a shock meets (None: the long-run mean).

    `absence` is the row of `Panel.absence` for that period, or for the last one.
    """

    layout: Layout
    posterior: Posterior
    period: int | None
    seed: int
    absence: np.ndarray

    def estimate(self) -> FitnessSystem:
        """The market at the estimate."""
        mean = self.posterior.mean
        start = mean if self.period is None else self.posterior.filtered[self.period]
        return FitnessSystem(
            self.layout, self.posterior.dynamics, mean + self.absence, start + self.absence
        )

    def draw(self, k: int) -> tuple[FitnessSystem, bool]:
        """The market at draw k, and whether its B had to be pulled back to be stationary."""
        rng = generator(child_seed(self.seed, k, 0))  # apart from the replicates of this seed
        dynamics, mean, pulled = self.posterior.draw(k, rng)
        start = mean
        if self.period is not None:
            sd = np.sqrt(self.posterior.filtered_variance[self.period])
            start = rng.normal(self.posterior.filtered[self.period], sd)
        return FitnessSystem(
            self.layout, dynamics, mean + self.absence, start + self.absence
        ), pulled

    def over_draws(self, measure: Any, n_draws: int, runner: Runner) -> np.ndarray:
        """`measure(market)` for draws spread evenly over the fit's."""
        available = len(self.posterior.scale_draws)
        n_draws = min(require_integer("draws", n_draws, at_least=10), available)

        def task(k: int) -> tuple[np.ndarray, bool]:
            market, pulled = self.draw(k)
            return measure(market), pulled

        picks = np.linspace(0, available - 1, n_draws).astype(int).tolist()
        values, pulled = zip(*runner.map(task, picks, label="Drawing"), strict=True)
        if np.mean(pulled) > 0.05:
            text = (
                f"{sum(pulled)} of {n_draws} draws of B were explosive, and were pulled back to "
                "the estimate until stationary. The data does not rule out shocks that never fade."
            )
            warn(Notice(text, ModelWarning, "explosive_draws"))
        return np.array(values)


def drawn_responses(
    scenario: Scenario,
    experiment: ShockExperiment,
    response: np.ndarray,
    seeds: list[int],
    n_draws: int,
    runner: Runner,
) -> np.ndarray:
    """The response at each draw, given the one at the estimate."""
    weights = experiment.statistic
    if isinstance(weights, np.ndarray):
        arguments = experiment.shock, weights, experiment.horizon, experiment.exact
        return scenario.over_draws(lambda market: market.response(*arguments), n_draws, runner)
    # Every draw reruns the same few seeds, so that much of their noise cancels.
    few = seeds[: max(10, 2 * len(seeds) // n_draws)]

    def average(market: FitnessSystem) -> np.ndarray:
        runs = np.array([experiment.run(market, seed) for seed in few])
        return differences(runs).mean(axis=0).filled(np.nan)

    drawn = scenario.over_draws(average, n_draws, runner)
    centre = np.ma.masked_invalid(drawn).mean(axis=0).filled(0)
    return np.where(np.isnan(drawn), response, response + drawn - centre)


def band(values: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The central interval over the first axis. Its ends are among the values, so inf is safe."""
    tail = tail_share(level)
    low = np.quantile(values, tail, 0, method="lower")
    return low, np.quantile(values, 1 - tail, 0, method="higher")


def resilience_bands(responses: np.ndarray, level: float) -> dict[str, float]:
    """The intervals of the peak and of the recovery time."""
    low, high = band(np.array([peak_and_recovery(each) for each in responses]), level)
    ends = {"peak_low": low[0], "peak_high": high[0]}
    ends |= {"recovery_time_low": low[2], "recovery_time_high": high[2]}
    return {name: float(value) for name, value in ends.items()}
