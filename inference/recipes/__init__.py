"""Each model's defaults for fitting. The module named after a model holds its `RECIPE`."""

import importlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from interbank.datasets.network import TemporalNetwork
from interbank.inference.priors import Prior
from interbank.simulators.model import Model, builtin_name

DefaultPrior = Prior | Callable[[Any, TemporalNetwork], Prior | None]
"""A prior, or a function of the model and the data that gives one, or None for "not estimated"."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How a model is fitted when the user says nothing more.

    Attributes:
        priors: the parameters that are estimated by default.
        optional_priors: default priors of those that can be freed by name.
        summaries: the statistics to fit, given the model, the data and the free parameters.
        copied: the statistics that the model takes from the data, and so cannot miss.
        simulations: the budget.
        prepare: refuses data that the model does not apply to, and returns the model with
            its settings filled in for this data, with any warnings.
        cautions: warnings on the settings and the free parameters. They need no trades, so a fit
            to CCDF points has them too.
        second_opinion: warnings from setting a finished ABC fit beside another estimate.
        meaning: a plain sentence on the estimate, given the table of `Fit.summary`.
        parameters: a few plain words on each parameter.
    """

    priors: Mapping[str, DefaultPrior] = field(default_factory=dict)
    optional_priors: Mapping[str, DefaultPrior] = field(default_factory=dict)
    summaries: Callable[[Any, TemporalNetwork, Sequence[str]], Sequence[str]] | None = None
    copied: Callable[[Any, TemporalNetwork], Sequence[str]] = lambda model, net: ()
    simulations: int = 600
    prepare: Callable[[Any, TemporalNetwork], tuple[Any, Sequence[str]]] = lambda m, net: (m, ())
    cautions: Callable[[Any, TemporalNetwork, Sequence[str]], Iterable[str]] = lambda *_: ()
    second_opinion: Callable[[Any], Sequence[str]] = lambda fit: ()
    meaning: Callable[[pd.DataFrame], str] = lambda summary: ""
    parameters: Mapping[str, str] = field(default_factory=dict)


def recipe_for(model: Model) -> Recipe:
    """The defaults of one of the five models or a subclass. Any other model has none."""
    for parent in type(model).__mro__:
        if name := builtin_name(parent):
            return importlib.import_module(f"{__name__}.{name}").RECIPE
    return Recipe()
