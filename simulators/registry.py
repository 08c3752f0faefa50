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
}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """What the registry needs of a model. `inference.declaration.Declaration` adds the rest."""

    model_class: type


_loaded: dict[str, Entry] = {}


def register_model(name: str, model: type) -> None:
    """Give a model of your own a name that `fit`, `compare`, `sweep` and `load` accept.

    The name lasts as long as the Python process. To use it on the command line, list the class
    in your package's entry point group ``interbank.models`` instead.

    Parameters
    ----------
    name : str
        Letters, digits, hyphens and underscores. Registering a name again replaces its class,
        as happens when a notebook's cell is run again.
    model : type
        A dataclass with a method ``simulate(like, *, seed)``. It may carry `default_priors` and
        `default_summaries`.

    Raises
    ------
    InputError
        If the name is that of a shipped model, or the class is no model.

    Examples
    --------
    >>> import interbank as ib
    >>> class Forgetful(ib.MemoryModel):
    ...     default_priors = {"w": "loguniform(1, 100)"}
    >>> ib.register_model("forgetful", Forgetful)
    """
    if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
        raise InputError(f"name must be a word such as 'my_model'; got {name!r}.")
    if name in SHIPPED:
        raise InputError(f"{name} is the name of a model that interbank ships. Choose another.")
    _loaded[name] = _as_entry(model, "model")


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


@functools.cache
def _installed() -> dict[str, str]:
    from importlib.metadata import entry_points

    found = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.value for point in found if point.name not in SHIPPED}


def _as_entry(given: object, what: str) -> Entry:
    if isinstance(given, Entry):
        return given
    if isinstance(given, type) and dataclasses.is_dataclass(given) and "simulate" in dir(given):
        return Entry(model_class=given)
    raise InputError(
        f"{what} must be a dataclass (the class itself, not an instance) with a method "
        f"simulate(like, *, seed); got {given!r}."
    )
