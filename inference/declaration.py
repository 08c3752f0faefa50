"""A model's declaration: all that the package knows of it beyond how it simulates."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..datasets._utils.errors import InputError
from ..datasets.documents.blocks import Figure, Finding, Section
from ..datasets.network import TemporalNetwork
from ..simulators.base import Model
from ..simulators.registry import SHIPPED, Entry, entry_named, registered_name
from .estimate import Estimate

GENERAL_SUMMARIES = ("links", "reciprocity", "jaccard", "out_degree_ccdf", "in_degree_ccdf")
"""For a model that names none of its own."""


class Estimator(Protocol):
    """Fits a model to a network. Its keyword-only arguments are the options of the method."""

    def __call__(self, model: Any, net: TemporalNetwork, /, *args: Any, **options: Any) -> Estimate:
        """The fit, with the reasons to doubt it among its `warnings`."""
        ...


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to fit a model, for the `methods` of its `Declaration`.

    Parameters
    ----------
    estimator : callable
        ``estimator(model, net, *, seed, ...)`` returns a `Fit` made with `model`, `data`,
        `method`, `seed` and `draws`, a DataFrame with a column for each parameter. Its further
        keyword-only arguments are the method's options.
    description : str
        How it works, for the report's reader.
    result : type, optional
        The subclass of `Fit` that the estimator returns, if it has one of its own.
    sets_model : bool
        Whether the estimator puts the estimate into `fit.model`. Otherwise the posterior medians
        are put there.
    prior_draws : callable, optional
        Gives so many draws from the prior, for the columns that `fit.priors` lacks.
    """

    estimator: Estimator
    description: str
    result: type[Estimate] | None = None
    sets_model: bool = False
    prior_draws: Callable[[Estimate, int, np.random.Generator], pd.DataFrame] | None = None

    @property
    def options(self) -> list[str]:
        """The names of the estimator's options."""
        return list(inspect.signature(self.estimator).parameters)[2:]


@dataclass(frozen=True, kw_only=True)
class Declaration(Entry):
    """How a model is fitted, checked and described. Give one to `register_model`.

    Parameters
    ----------
    model_class
        The dataclass that simulates.
    gives_trades
        Whether a simulation holds single trades, or only links.
    description
        A sentence or two on the mechanism, for the report's reader.
    parameters
        A few plain words on each parameter.
    meaning
        A plain sentence on the estimate, given the table of `Fit.summary`.
    priors
        The parameters that are estimated by default. Each is anything that `priors=` takes, or a
        function of the model and the data that gives a prior or None.
    optional_priors
        Default priors of those that can be freed by name.
    summaries
        The statistics to fit, given the model, the data and the free parameters.
    copied
        The statistics that the model takes from the data, and so cannot miss.
    copied_periods
        The codes of the periods that it copies whole, which checks leave out.
    simulations
        The budget of an ABC fit.
    prepare
        Refuses data that the model does not apply to, and returns the model with its settings
        filled in for this data, with any warnings.
    cautions
        Warnings on the settings and the free parameters. They need no trades, so a fit to CCDF
        points has them too.
    if_rejected
        Warnings for when a check rejects the model, on what else could be the cause.
    cross_check
        Warnings from setting a finished ABC fit beside another estimate.
    methods
        Its own estimators. Every model also has "abc" and "smc".
    forecaster
        Given a fit and the periods to learn from, a `Forecaster` of links. With it the fit has
        `forecast` and `held_out`, and serves ``interbank forecast``.
    max_banks
        The most banks that are fitted unless the user raises it, checked before any work. A comment
        beside each says what a fit costs there.
    is_benchmark
        Whether it is a statistical description, which `compare` sets beside the ranking of
        mechanisms and not in it.
    experiments
        The module whose `reproduce` reruns the paper's experiments.
    checks
        The statistics that `check` takes by default, in place of the standard ones.
    is_compared
        Whether `compare` takes it at all. A model of rates has no links to rank.
    market_topic
        The heading under which the market report fits it, for a shipped model that is quick.
    findings
        The opening sentences on a fit, in place of the general ones on each parameter.
    figures
        The figures of a fit, given any true values, in place of the posteriors. The first stands
        beside the opening sentence.
    files
        Further tables that ``--out`` writes for a fit, by the names of their files.
    tables
        Further sections of a fit's document. Printing shows them, so they must be quick.
    sections
        Further sections of a fit's report, given a seed and the options for running.
    """

    description: str = ""
    parameters: Mapping[str, str] = field(default_factory=dict)
    meaning: Callable[[pd.DataFrame], str] = lambda summary: ""
    priors: Mapping[str, Any] = field(default_factory=dict)
    optional_priors: Mapping[str, Any] = field(default_factory=dict)
    summaries: Callable[[Any, TemporalNetwork, Sequence[str]], Any] = lambda *_: GENERAL_SUMMARIES
    copied: Callable[[Any, TemporalNetwork], Sequence[str]] = lambda model, net: ()
    copied_periods: Callable[[Any, TemporalNetwork], Sequence[int]] = lambda model, net: ()
    simulations: int = 600
    prepare: Callable[[Any, TemporalNetwork], tuple[Any, Sequence[str]]] = lambda m, net: (m, ())
    cautions: Callable[[Any, TemporalNetwork, Sequence[str]], Iterable[str]] = lambda *_: ()
    if_rejected: Callable[[Any, TemporalNetwork], Iterable[str]] = lambda model, net: ()
    cross_check: Callable[[Any], Sequence[str]] = lambda fit: ()
    methods: Mapping[str, Method] = field(default_factory=dict)
    default_method: str = "abc"
    forecaster: Callable[[Any, TemporalNetwork], Any] | None = None
    max_banks: int | None = None
    is_benchmark: bool = False
    experiments: str | None = None
    checks: Sequence[str] | None = None
    is_compared: bool = True
    market_topic: str = ""
    findings: Callable[[Any], Sequence[Finding]] | None = None
    figures: Callable[[Any, Mapping[str, float]], Sequence[Figure]] | None = None
    files: Callable[[Any], Mapping[str, pd.DataFrame]] = lambda fit: {}
    tables: Callable[[Any], Sequence[Section]] = lambda fit: ()
    sections: Callable[[Any, int, Mapping[str, Any]], Sequence[Section]] = lambda *_: ()


def declaration_of(model: Model | type | str) -> Declaration:
    """The declaration of a model, of its class, or of a registered name.

    A class takes its parents' declaration. Its `default_priors` add to their priors, its
    `default_summaries` replace their summaries, and its docstring describes it.
    """
    if isinstance(model, str):
        model = entry_named(model).model_class
    cls = model if isinstance(model, type) else type(model)
    declared = Declaration(model_class=cls)
    for parent in reversed(cls.__mro__[:-1]):
        entry = entry_named(name) if (name := registered_name(parent)) else None
        declared = entry if isinstance(entry, Declaration) else _extended(declared, parent)
    return declared


def published_models() -> list[str]:
    """The names of the shipped models that have a paper whose experiments can be rerun."""
    return [name for name in SHIPPED if declaration_of(name).experiments]


def _extended(declared: Declaration, cls: type) -> Declaration:
    own = vars(cls)
    priors = own.get("default_priors", {})
    if not isinstance(priors, Mapping):
        raise InputError(
            f"{cls.__name__}.default_priors must map parameter names to priors, as in "
            f"{{'p': 'uniform(0, 1)'}}; got {priors!r}."
        )
    declared = replace(declared, priors={**declared.priors, **priors})
    if (summaries := own.get("default_summaries")) is not None:
        declared = replace(declared, summaries=lambda *_: summaries)
    # A dataclass with no docstring is given its signature for one.
    if (words := own.get("__doc__")) and not words.startswith(f"{cls.__name__}("):
        declared = replace(declared, description=" ".join(words.strip().split("\n\n")[0].split()))
    return declared
