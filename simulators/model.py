"""The one model interface."""

import dataclasses
import importlib
from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

from interbank.datasets.arguments import require_integer, require_number
from interbank.datasets.errors import InputError, unknown
from interbank.datasets.labels import Label
from interbank.datasets.network import TemporalNetwork, require_network, size_in_words
from interbank.simulators.seeds import Seed

# Saved fits name their model by these keys, and nothing else is ever imported for a file.
MODELS = {
    "memory": ("interbank.simulators.memory.model", "MemoryModel"),
    "trust": ("interbank.simulators.trust.model", "TrustModel"),
    "compensation": ("interbank.simulators.compensation.model", "CompensationModel"),
    "strategy": ("interbank.simulators.strategy.model", "StrategyModel"),
    "fitness": ("interbank.simulators.fitness.model", "FitnessModel"),
}


class Model(Protocol):
    """A frozen dataclass whose fields are its parameters, and which can simulate.

    Nothing else is asked of a model, so a user's own class works wherever ours do.
    """

    def simulate(
        self, like: TemporalNetwork | None = None, *, seed: Seed = None
    ) -> TemporalNetwork:
        """A network on the banks and periods of `like`."""
        ...


AnyModel = TypeVar("AnyModel", bound=Model)


def model_class(name: str) -> Any:
    """The class of one of the five models."""
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    module, attribute = MODELS[name]
    return getattr(importlib.import_module(module), attribute)


def builtin_name(cls: type) -> str | None:
    """The name of one of the five model classes, or None for any other, a subclass included."""
    place = (cls.__module__, cls.__name__)
    return next((name for name, known in MODELS.items() if known == place), None)


def model_name(model: object) -> str:
    """What to call a model in tables and messages."""
    return builtin_name(type(model)) or type(model).__name__


def can_simulate(model: object) -> bool:
    """Whether this is a model or a fit, and not merely the class of one."""
    return not isinstance(model, type) and callable(getattr(model, "simulate", None))


def as_model(model: str | Model) -> Model:
    """The model itself, or the named one with its default parameters."""
    if isinstance(model, str):
        return model_class(model)()
    if not can_simulate(model):
        raise InputError(
            f"model must be one of {', '.join(MODELS)}, or an instance with a method "
            f"simulate(like=, seed=); got {model!r}."
        )
    return model


def parameters_of(model: Any) -> dict[str, Any]:
    """A model's parameters by name."""
    if hasattr(model, "draw_model"):
        raise InputError(
            "A model is needed here, not a fit. Its model at the estimate is fit.model."
        )
    if not dataclasses.is_dataclass(model):
        raise InputError(f"{model_name(model)} must be a dataclass, with its parameters as fields.")
    return {f.name: getattr(model, f.name) for f in dataclasses.fields(model) if f.init}


def with_parameters(model: AnyModel, values: Mapping[str, Any]) -> AnyModel:
    """A copy of the model with some parameters changed."""
    known = parameters_of(model)
    for name in values:
        if name not in known:
            raise unknown(f"{model_name(model)} parameter", name, known)
    return dataclasses.replace(model, **values)  # type: ignore[type-var]


def check_numbers(model: Any, bounds: Mapping[str, Mapping[str, Any]]) -> None:
    """In `__post_init__`: hold each field to its bounds, and keep it as a float."""
    for name, limits in bounds.items():
        vars(model)[name] = require_number(name, getattr(model, name), **limits)


def check_integers(model: Any, bounds: Mapping[str, Mapping[str, int]]) -> None:
    """The same for whole numbers. A field whose default is None may be None."""
    for name, limits in bounds.items():
        if getattr(model, name) is not None or getattr(type(model), name) is not None:
            vars(model)[name] = require_integer(name, getattr(model, name), **limits)


def simulate_like(model: Model, net: TemporalNetwork, seed: int) -> TemporalNetwork:
    """One simulation from any model, which must have the banks and periods of the data."""
    fake = model.simulate(like=net, seed=seed)
    is_network = isinstance(fake, TemporalNetwork)
    if not is_network or (fake.n_banks, fake.n_periods) != (net.n_banks, net.n_periods):
        raise InputError(
            "The model's simulate must return a TemporalNetwork with the banks and periods of "
            f"like ({size_in_words(net)}); got "
            f"{size_in_words(fake) if is_network else type(fake).__name__}."
        )
    return fake


def market_labels(
    like: TemporalNetwork | None,
    n_banks: int | None,
    n_periods: int | None,
    *,
    default: tuple[int, int],
) -> tuple[tuple[Label, ...], tuple[Label, ...]]:
    """The banks and periods to simulate: those of `like`, or numbered ones."""
    if like is not None:
        require_network(like, "like")
        if n_banks is not None or n_periods is not None:
            raise InputError("Give either like, or n_banks and n_periods: like sets both.")
        return like.banks, like.periods
    n_banks = require_integer("n_banks", default[0] if n_banks is None else n_banks, at_least=2)
    n_periods = require_integer(
        "n_periods", default[1] if n_periods is None else n_periods, at_least=1
    )
    return tuple(range(n_banks)), tuple(range(n_periods))
