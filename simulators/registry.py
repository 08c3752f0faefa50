"""Models by name: those shipped, those that other packages offer, and those registered by hand.

Fitting, storage, comparison, the report and the command line all find a model here. An entry is
loaded when it is first asked for, so this module imports no model and the help stays instant.
"""

import dataclasses
import functools
import pkgutil
import sys
from dataclasses import dataclass

from ..datasets._utils.errors import InputError, unknown

ENTRY_POINT_GROUP = "interbank.models"
# Written as the entry points that any other package would give.
SHIPPED = {
    "memory": "interbank.inference.models.memory.declaration:MEMORY",
    "trust": "interbank.inference.models.trust.declaration:TRUST",
    "compensation": "interbank.inference.models.compensation.declaration:COMPENSATION",
    "strategy": "interbank.inference.models.strategy.declaration:STRATEGY",
    "fitness": "interbank.inference.models.fitness.declaration:FITNESS",
    "relationship": "interbank.inference.models.relationship.declaration:RELATIONSHIP",
    "pricing": "interbank.inference.models.pricing.declaration:PRICING",
}
NULLS = ("density", "degree", "reciprocity", "strength")
"""The names of the null models, which tests look up before any model's."""


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What the layers below inference need of a model. `Declaration` adds the rest.

    Attributes:
        gives_trades: whether a simulation holds single trades, or only links. None leaves it to
            be judged from a simulation.
    """

    model_class: type
    gives_trades: bool | None = None


_loaded: dict[str, Entry] = {}


def register_model(name: str, model: type | Entry) -> None:
    """Give a model of your own a name that `fit`, `compare`, `sweep` and `load` accept.

    The name lasts as long as the Python process. To use it on the command line, list the class
    in your package's entry point group ``interbank.models`` instead.

    Parameters
    ----------
    name : str
        Letters, digits, hyphens and underscores. Registering a name again replaces its class,
        as happens when a notebook's cell is run again.
    model : type or Declaration
        A dataclass with a method ``simulate(like, *, seed)``. It may carry `default_priors` and
        `default_summaries`. A `Declaration` of such a class can also give it estimators of its
        own, descriptions and the statistics that it copies from the data.

    Raises
    ------
    InputError
        If the name is that of a shipped model or a null, the class is no model, or it is declared
        under another name.

    Examples
    --------
    >>> import interbank as ib
    >>> class Forgetful(ib.MemoryModel):
    ...     default_priors = {"w": "loguniform(1, 100)"}
    >>> ib.register_model("forgetful", Forgetful)
    """
    if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
        raise InputError(f"name must be a word such as 'my_model'; got {name!r}.")
    if name in SHIPPED or name in NULLS:
        kind = "model" if name in SHIPPED else "null model"
        raise InputError(f"{name} is the name of a {kind} that interbank ships. Choose another.")
    entry = _as_entry(model, "model")
    # A declaration is found through its class, so one under a second name would be ignored.
    if entry is model and (taken := registered_name(entry.model_class)) not in (None, name):
        raise InputError(
            f"{entry.model_class.__name__} is already the class of the model {taken}. Declare a "
            "subclass of it."
        )
    _loaded[name] = entry


def model_names() -> list[str]:
    """Every name that stands for a model, the shipped ones first."""
    return list(dict.fromkeys([*SHIPPED, *_installed(), *_loaded]))


def entry_named(name: str) -> Entry:
    """The entry of that name. Only a registered name ever leads to an import."""
    if name in _loaded:
        return _loaded[name]
    if name in SHIPPED:
        return _loaded.setdefault(name, pkgutil.resolve_name(SHIPPED[name]))
    if name not in _installed():
        raise unknown("model", name, model_names())
    place = f"The entry point {name} = {_installed()[name]}"
    try:
        found = pkgutil.resolve_name(_installed()[name])
    except Exception as error:
        raise InputError(
            f"{place} cannot be loaded ({type(error).__name__}: {error}). Mend or reinstall the "
            "package that offers it."
        ) from error
    return _loaded.setdefault(name, _as_entry(found, place))


def registered_name(cls: type) -> str | None:
    """The name of this very class, or None. A subclass does not take its parent's name."""
    # Only entries that can hold the class are loaded: ours lie in a package of their own name.
    place = cls.__module__.split(".")
    if place[0] == "interbank":
        candidates = [name for name in SHIPPED if name in place]
    else:
        imported = [n for n, at in _installed().items() if at.partition(":")[0] in sys.modules]
        candidates = [*_loaded, *imported]
    return next((name for name in candidates if entry_named(name).model_class is cls), None)


def declared_trades(cls: type) -> bool | None:
    """Whether a class, or its nearest parent that says, declares that it gives single trades."""
    names = filter(None, map(registered_name, cls.__mro__[:-1]))
    declared = (entry_named(name).gives_trades for name in names)
    return next((gives for gives in declared if gives is not None), None)


@functools.cache
def _installed() -> dict[str, str]:
    from importlib.metadata import entry_points

    found = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.value for point in found if point.name not in (*SHIPPED, *NULLS)}


def _as_entry(given: object, what: str) -> Entry:
    cls = given.model_class if isinstance(given, Entry) else given
    if isinstance(cls, type) and dataclasses.is_dataclass(cls) and "simulate" in dir(cls):
        return given if isinstance(given, Entry) else Entry(model_class=cls)
    raise InputError(
        f"{what} must be a dataclass (the class itself, not an instance) with a method "
        f"simulate(like, *, seed); got {cls!r}."
    )
