"""Statistics by name."""

import importlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from ...datasets._utils.arguments import several
from ...datasets._utils.errors import InputError, unknown
from ...datasets.network import TemporalNetwork
from .statistic import BareFunction, Statistic

StatisticLike = str | Statistic | Callable[[TemporalNetwork], Any]

# Searched in this order, and imported only when the search gets to them.
TOPICS = (
    *("activity", "concentration", "samples", "link_counts", "persistence"),
    *("mixing", "closure", "cores", "connectivity", "rates"),
)
MODULES = (*TOPICS, "census", "lending_dynamics", "borrowing", "pairing", "exponents")


def statistics_of(modules: Iterable[str]) -> Iterator[Statistic]:
    """The statistics of some modules of this package."""
    for module in modules:
        yield from importlib.import_module(f".{module}", __package__).STATISTICS


def all_statistics() -> list[Statistic]:
    """Every statistic that has a name."""
    return list(statistics_of(MODULES))


def is_built_in(statistic: Statistic) -> bool:
    """Whether it is one of ours, and not a user's that may have the same name."""
    return statistic in statistics_of(MODULES)


def statistic_named(name: str) -> Statistic:
    """The statistic of that name.

    Parameters
    ----------
    name : str
        One of the names that `interbank describe --list` prints.

    Returns
    -------
    Statistic
        Its `function` computes it from a network.

    Raises
    ------
    InputError
        If no statistic has that name. The message suggests the nearest.

    Examples
    --------
    >>> statistic_named("reciprocity").description
    'share of links that are returned'
    """
    for statistic in statistics_of(MODULES):
        if statistic.name == name:
            return statistic
    raise unknown("statistic", name, [statistic.name for statistic in all_statistics()])


def resolve(statistics: StatisticLike | Iterable[StatisticLike]) -> list[Statistic]:
    """One or several names, functions of a network or `Statistic`s, as `Statistic`s.

    A user's function is of kind "overall" and takes the function's name, with a number added
    where that is taken. A statistic given twice is kept once.
    """
    found = [_as_statistic(item) for item in several(statistics)]
    by_name: dict[str, Statistic] = {}
    for place, statistic in enumerate(found):
        if statistic in found[:place]:
            continue
        name, number = statistic.name, 1
        while name in by_name:
            number += 1
            name = f"{statistic.name}_{number}"
        by_name[name] = statistic if number == 1 else replace(statistic, name=name)
    return list(by_name.values())


def _as_statistic(given: StatisticLike) -> Statistic:
    if isinstance(given, Statistic):
        return given
    if isinstance(given, str):
        return statistic_named(given)
    if not callable(given):
        raise InputError(f"A statistic must be a name or a function of a network; got {given!r}.")
    for statistic in statistics_of(MODULES):
        if statistic.function is given:
            return statistic
    name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
    return BareFunction(name.strip("<>"), given, kind="overall")
