"""Parameters that have a value for each period or span, and the names of their columns."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..datasets.labels import Label


class Dimension(NamedTuple):
    """What a parameter varies over: "period", or "span" for runs of periods, and the labels."""

    name: str
    labels: tuple[Label, ...]


def column_name(parameter: str, label: Label) -> str:
    """What one entry is called in `draws` and `summary()`, such as "w[2010-01]"."""
    return f"{parameter}[{label}]"


def columns_of(parameter: str, dimensions: Mapping[str, Dimension]) -> list[str]:
    """The columns that hold a parameter, in the order of its dimension."""
    if parameter not in dimensions:
        return [parameter]
    return [column_name(parameter, label) for label in dimensions[parameter].labels]


def parameters_by_column(
    columns: Iterable[object], dimensions: Mapping[str, Dimension]
) -> dict[str, str]:
    """The parameter that each column belongs to."""
    entries = {column: name for name in dimensions for column in columns_of(name, dimensions)}
    return {column: entries.get(column, column) for column in map(str, columns)}
