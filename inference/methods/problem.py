"""What simulation-based fitting needs: a model, data, priors and summaries."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from inspect import isfunction
from numbers import Real
from typing import Any

import numpy as np

from ...datasets._utils.errors import InputError, unknown
from ...datasets.network import TemporalNetwork
from ...simulators.base import Model, model_name, parameters_of, simulate_like, with_parameters
from ...validation.goodness.like_with_like import (
    Form,
    Obstacle,
    counts_by_luck,
    obstacles,
    refuse,
    simulated_form,
)
from ...validation.goodness.summaries import Summaries
from ...validation.statistics.registry import is_built_in, resolve
from ...validation.statistics.statistic import Statistic
from ..declaration import declaration_of
from ..failures import FailedRun, result_or_failure
from ..priors.prior import Prior, as_prior


@dataclass(frozen=True, eq=False)
class Simulator:
    """From parameter values and a seed to summaries. This is all that workers are sent."""

    model: Model
    data: TemporalNetwork
    summaries: Summaries
    _obstacles: dict[Form, dict[str, Obstacle]] = field(default_factory=dict, init=False)

    def __call__(self, item: tuple[Mapping[str, Any], int]) -> np.ndarray | FailedRun:
        """The summaries of one simulation at these values and seed, or why it failed."""
        net = result_or_failure(self._simulate, *item)
        if isinstance(net, FailedRun):
            return net
        if len(net.lender):
            if (form := simulated_form(self.model, net, self.data)) not in self._obstacles:
                self._obstacles[form] = obstacles(self.summaries.statistics, self.data, form)
            if found := self._obstacles[form]:
                try:
                    refuse(found, f"the {model_name(self.model)} model")
                except InputError as error:
                    # Other values of the parameters may repeat pairs as the data does.
                    features = {obstacle.feature for obstacle in found.values()}
                    if features == {"counts"} and counts_by_luck(self.model, net):
                        return FailedRun.of(error)
                    raise
        return result_or_failure(self.summaries, net)

    def _simulate(self, values: Mapping[str, Any], seed: int) -> TemporalNetwork:
        return simulate_like(with_parameters(self.model, values), self.data, seed)


@dataclass(frozen=True, eq=False)
class Problem(Simulator):
    """A simulator with its priors, and what must be said about applying it to this data."""

    priors: dict[str, Prior]
    warnings: tuple[str, ...]

    @property
    def simulator(self) -> Simulator:
        """The part that workers need."""
        return Simulator(self.model, self.data, self.summaries)

    @property
    def fitted(self) -> tuple[str, ...]:
        """The names of the statistics."""
        return tuple(statistic.name for statistic in self.summaries.statistics)

    @property
    def own_statistics(self) -> dict[str, Statistic]:
        """The user's functions among them."""
        return {s.name: s for s in self.summaries.statistics if not is_built_in(s)}

    @property
    def own_names(self) -> dict[str, list[str]]:
        """For a fit's settings, so that a loaded fit knows which statistics it has lost."""
        return {"own_summaries": list(own)} if (own := self.own_statistics) else {}


def build_problem(
    model: Model,
    net: TemporalNetwork,
    priors: Mapping[str, Any] | None = None,
    summaries: Any = None,
) -> Problem:
    """Fill in the model's default priors, summaries and settings for this data."""
    declared = declaration_of(model)
    model, free = resolve_priors(model, net, priors)
    cautions = tuple(declared.cautions(model, net, list(free)))
    if isinstance(summaries, Summaries) and not net.n_trades:
        return Problem(model, net, summaries, free, cautions)
    model, warnings = declared.prepare(model, net)
    if summaries is None:
        names = declared.summaries(model, net, list(free))
        statistics = [statistic for statistic in resolve(names) if statistic.suits(net)]
    else:
        statistics = resolve(summaries)
    if not statistics:
        raise InputError("There is no statistic to fit. Name at least one in summaries.")
    return Problem(model, net, Summaries.of(net, statistics), free, (*cautions, *warnings))


def resolve_priors(
    model: Model, net: TemporalNetwork, priors: Mapping[str, Any] | None
) -> tuple[Any, dict[str, Prior]]:
    """The model with any fixed values set, and the priors of the parameters to estimate.

    `priors` adds to the model's defaults. A number fixes its parameter, "fixed" keeps the model's
    own value, and "default" frees one under its default prior.
    """
    if not isinstance(priors, Mapping | None):
        raise InputError("priors must map parameter names to priors, as in {'w': 'uniform(1, 5)'}.")
    declared, known = declaration_of(model), parameters_of(model)
    defaults = {**declared.priors, **declared.optional_priors}
    free, fixed = {}, {}
    for name, given in {**declared.priors, **(priors or {})}.items():
        if name not in known:
            raise unknown(f"{model_name(model)} parameter", name, known)
        if isinstance(given, str) and given == "fixed":
            continue
        if isinstance(given, str) and given == "default":
            if name not in defaults:
                raise InputError(f"{name} has no default prior. Give one, such as 'uniform(0, 1)'.")
            given = defaults[name]
        if isfunction(given) and given in (declared.priors.get(name), defaults.get(name)):
            given = given(model, net)
            if given is None and name in (priors or {}):
                raise InputError(f"{name} has no effect under these settings: do not free it.")
            if given is None:
                continue
        if isinstance(given, Real):
            fixed[name] = given
        elif isinstance(known[name], tuple | Mapping | np.ndarray):
            raise InputError(
                f"The model has several values of {name}, and the fit would replace them with one. "
                f"Give it one number, or keep them with priors={{{name!r}: 'fixed'}}."
            )
        else:
            free[name] = as_prior(given, name)
    if not free:
        raise InputError(
            f"No parameter of {model_name(model)} is free. Give a prior for at least one of: "
            f"{', '.join(known)}."
        )
    return with_parameters(model, fixed), free
