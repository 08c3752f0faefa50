"""A short ABC fit that finds where to learn the scale of the summaries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from interbank.datasets.network import TemporalNetwork
from interbank.inference.abc.estimate import fit_abc
from interbank.inference.prior_warnings import prior_warnings
from interbank.inference.problem import build_problem
from interbank.inference.recipes import recipe_for
from interbank.inference.result import Fit
from interbank.inference.smc.summaries import ScaledSummaries, scale_summaries
from interbank.simulators.model import Model
from interbank.simulators.runner import Runner
from interbank.simulators.seeds import child_seed


class Pilot(NamedTuple):
    """The fit, what was learnt around it, the simulations spent, and the warnings that last."""

    fit: Fit
    summaries: ScaledSummaries
    cost: int
    warnings: list[str]


def run_pilot(
    model: Model,
    net: TemporalNetwork,
    priors: Mapping[str, Any] | None,
    summaries: Any,
    budget: int,
    seed: int,
    running: dict[str, Any],
) -> Pilot:
    """Spend at most two fifths of the budget."""
    recipe, problem = recipe_for(model), build_problem(model, net, priors, summaries)
    size = min(recipe.simulations, budget // 5)
    fit = fit_abc(
        model, net, priors=priors, summaries=summaries, simulations=size, seed=seed, **running
    )
    scaled = scale_summaries(problem, fit, size // 3, child_seed(seed, 2), Runner(**running))
    on_its_own_draws = {*prior_warnings(fit.draws, fit.priors), *recipe.second_opinion(fit)}
    found = [text for text in fit.warnings if text not in on_its_own_draws]
    return Pilot(fit, scaled, fit.n_simulations + size // 3 * 3, found)
