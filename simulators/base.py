"""The one model interface."""

import dataclasses
import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np

from ..datasets._utils.arguments import require_integer, require_number
from ..datasets._utils.errors import InputError, unknown
from ..datasets.labels import Label
from ..datasets.network import TemporalNetwork, require_network, size_in_words
from .parallel.seeds import Seed
from .registry import entry_named, model_names, registered_name
from .seeding import is_users, seed_warnings, seeded

DEFAULT_MARKET = (50, 8)  # banks and periods, as in the demo


@runtime_checkable
class Model(Protocol):
    """A frozen dataclass whose fields are its parameters, and which can simulate.

    Nothing else is asked of a model, so a user's own class works wherever ours do.
    """

    def simulate(
        self, like: TemporalNetwork | None = None, *, seed: Seed = None
    ) -> TemporalNetwork:
        """A network on the banks and periods of `like`."""
        ...


class FittedModel:
    """A fit, as the layers below inference see it. It simulates as a model does."""

    model: Any


AnyModel = TypeVar("AnyModel", bound=Model)


def underlying(model: object) -> Any:
    """The model of a fit, or else the model itself."""
    return model.model if isinstance(model, FittedModel) else model


def model_name(model: object) -> str:
    """What to call a model in tables and messages."""
    return registered_name(type(model)) or type(model).__name__


def can_simulate(model: object) -> bool:
    """Whether this is a model or a fit, and not merely the class of one."""
    return isinstance(model, Model) and not isinstance(model, type)


def as_model(model: str | Model) -> Model:
    """The model itself, or the named one with its default parameters."""
    if isinstance(model, str):
        cls = entry_named(model).model_class
        try:
            return cls()
        except TypeError as error:
            raise InputError(
                f"To be used by name, {model} needs a default for every parameter: {error}."
            ) from None
    if not can_simulate(model):
        raise InputError(
            f"model must be one of {', '.join(model_names())}, or an instance with a method "
            f"simulate(like=, seed=); got {model!r}."
        )
    return model


def parameters_of(model: Any) -> dict[str, Any]:
    """A model's parameters by name."""
    if isinstance(model, FittedModel):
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
    fake = seeded(model, partial(model.simulate, like=net), seed)
    is_network = isinstance(fake, TemporalNetwork)
    if not is_network or (fake.n_banks, fake.n_periods) != (net.n_banks, net.n_periods):
        raise InputError(
            "The model's simulate must return a TemporalNetwork with the banks and periods of "
            f"like ({size_in_words(net)}); got "
            f"{size_in_words(fake) if is_network else type(fake).__name__}."
        )
    return fake


def warnings_of_seed(model: Model, net: TemporalNetwork) -> list[str]:
    """Say so if a user's model, or a fit of one, does not follow its seed."""
    model = underlying(model)
    if not is_users(model):
        return []
    return seed_warnings(model_name(model), [partial(simulate_like, model, net)])


def simulate_market(
    model: Any, like: TemporalNetwork | None, n_banks: int | None, n_periods: int | None, seed: int
) -> TemporalNetwork:
    """One simulation like the data or of a given size, also where the model takes only `like`."""
    if "n_banks" in inspect.signature(model.simulate).parameters:
        sized = partial(model.simulate, like=like, n_banks=n_banks, n_periods=n_periods)
        return seeded(model, sized, seed)
    banks, periods = market_labels(like, n_banks, n_periods, default=DEFAULT_MARKET)
    if like is not None:
        return simulate_like(model, like, seed)
    net = simulate_like(model, empty_market(len(banks), len(periods)), seed)
    if not net.n_trades:
        raise InputError(
            f"The {model_name(model)} model made no trades in an empty market. If it takes "
            "anything but the banks and periods from the data, give it data."
        )
    return net


def empty_market(n_banks: int, n_periods: int) -> TemporalNetwork:
    """Numbered banks and periods with no trades, for a model that simulates only `like` data."""
    none = np.empty(0, int)
    return TemporalNetwork.from_codes(none, none, none, banks=n_banks, periods=n_periods)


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
