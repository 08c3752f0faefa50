"""A short ABC fit that finds where to learn the scale of the summaries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ....datasets._utils.notices import as_notice
from ....datasets.network import TemporalNetwork
from ....simulators.base import Model
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import child_seed
from ...declaration import declaration_of
from ...priors.diagnostics import prior_warnings
from ...result import Fit
from ..abc.estimate import fit_abc
from ..problem import build_problem
from .summaries import ScaledSummaries, scale_summaries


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
    declared, problem = declaration_of(model), build_problem(model, net, priors, summaries)
    size = min(declared.simulations, budget // 5)
    fit = fit_abc(
        model, net, priors=priors, summaries=summaries, simulations=size, seed=seed, **running
    )
    scaled = scale_summaries(problem, fit, size // 3, child_seed(seed, 2), Runner(**running))
    on_its_own_draws = {*prior_warnings(fit.draws, fit.priors), *declared.cross_check(fit)}
    found = [
        text
        for text in fit.warnings
        if text not in on_its_own_draws and as_notice(text).code != "rough_interval"
    ]
    return Pilot(fit, scaled, fit.n_simulations + size // 3 * 3, found)
