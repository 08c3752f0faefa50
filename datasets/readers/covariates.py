"""Banks' attributes and pairs' covariates, from a table or a file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils.errors import InputError
from .._utils.words import listing
from ..covariates import PARTS, Covariate
from .bank_tables import counts_rows, label_column, one_table, with_named_index
from .formats.typed_tables import frame_table
from .pseudonymous import pseudonymous
from .reading import Reading
from .sources import is_path
from .tables.column_names import candidates, likeness
from .tables.headers import with_header, without_clutter
from .tables.matrices import stated_rows
from .tables.table import MISSING, Table, distinct, folded
from .values.bank_labels import Register, label_of
from .values.numerals import parse_columns

NO_GROUP = MISSING - {"na"}  # NA is Namibia, and North America


@pseudonymous
def read_attributes(source: Any, columns: Sequence[str] = ()) -> dict[str, Covariate]:
    """The banks' groups by each column of a table, or by the named ones."""
    if source is None or _is_read(source):
        return {name: _as_covariate(values) for name, values in (source or {}).items()}
    if isinstance(source, pd.Series | Mapping):
        source = _as_frame(source)
    table = _table(with_named_index(source), "attributes", Reading(columns={}, header=True))
    time = _time(table)
    free = [k for k in range(len(table.names)) if k not in time]
    bank = _named(table, "bank") or _first_labels(table, free)
    time = _if_repeated(table, time, bank)
    others = [
        k
        for k, name in enumerate(table.names)
        if name and k not in time and not counts_rows(table, k)
    ]
    if not (chosen := [k for k in [*map(table.position, columns)] or others if k not in bank]):
        raise InputError(
            f"{table.source} needs a column of the banks' labels, and one for each attribute, "
            f"such as country. Its columns are {listing(table.names)}."
        )
    banks, periods, cells = _places(table, bank, time)
    found = {}
    for k in chosen:
        codes, values = distinct(table.columns[k])
        texts = [folded(str(label_of(value, in_memory=False) or "")) for value in values]
        groups = Register().codes(None if text in NO_GROUP else text for text in texts)[codes]
        array = np.full((len(periods) or 1, len(banks)), np.nan)
        array[cells] = np.where(groups < 0, np.nan, groups)
        if (name := re.sub(r"\W+", "_", table.names[k]).strip("_")) in found:
            raise InputError(f"{table.source} has two columns named {name}. Rename one.")
        found[name] = Covariate(banks, periods, array)
    return found


@pseudonymous
def read_covariates(sources: object) -> dict[str, Covariate]:
    """The values of pairs, by name."""
    if not isinstance(sources, Mapping | None):
        raise InputError("covariates must name each table, as in covariates={'distance': table}.")
    for name in sources or {}:
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(
                f"A covariate's name must be one word, such as distance; got {name!r}."
            )
    return {name: _covariate(name, source) for name, source in (sources or {}).items()}


def _covariate(name: str, source: Any) -> Covariate:
    if _is_read({name: source}):
        return _as_covariate(source)
    if isinstance(source, pd.Series):
        source = source.to_frame(name)
    stated = None
    if isinstance(source, pd.DataFrame) and not _ends([*source.index.names, *source.columns]):
        stated = stated_rows(*(str(axis.name or "") for axis in source.axes))
        source = source.rename_axis(["(bank)"] * source.index.nlevels)
    reading = Reading(columns={}, header=True)
    table = _table(source, f"covariate {name}", reading)
    ends, time = _ends(table.names), _time(table)
    rest = [k for k in range(len(table.names)) if k not in (ends + time or [0]) and table.names[k]]
    if not ends:
        matrix = _from_matrix(table, rest, reading)
        if (stated or stated_rows(table.names[0], "")) == "borrowers":
            return replace(matrix, table=matrix.table.transpose(0, 2, 1).copy())
        return matrix
    rest = [k for k in rest if not counts_rows(table, k)]
    if len(rest := _named(table, name) or rest) != 1:
        raise InputError(
            f"{table.source}: cannot tell which column holds the values of {name}. Its columns "
            f"are {listing(table.names)}. Name that column {name}, and one of periods period."
        )
    banks, periods, cells = _places(table, ends, time)
    array = np.full((len(periods) or 1, len(banks), len(banks)), np.nan)
    array[cells] = _numbers(table, rest, reading)[0]
    return Covariate(banks, periods, _both_ways(array))


def _from_matrix(table: Table, columns: list[int], reading: Reading) -> Covariate:
    banks, _, (_, rows) = _places(table, [0], [], remedy=_TWO_FORMS)
    across = [table.names[k] for k in columns]
    if not set(across) & set(banks) or len(set(across)) < len(across):
        raise InputError(
            f"{table.source} has other labels along its top than down its side. {_TWO_FORMS}"
        )
    register = Register()
    register.codes(banks)
    cells = np.ix_(rows, register.codes(across))
    array = np.full((1, len(register.labels), len(register.labels)), np.nan)
    array[0][cells] = _numbers(table, columns, reading).T
    return Covariate(tuple(map(str, register.labels)), (), _both_ways(array))


_TWO_FORMS = (
    "Give a matrix with each bank's label once on both sides, or a table with the columns lender "
    "and borrower and one of values."
)


def _both_ways(array: np.ndarray) -> np.ndarray:
    """A table that gives every pair only once, as of distances, holds for both directions."""
    reverse = array.transpose(0, 2, 1)
    twice = ~np.isnan(array + reverse) & ~np.eye(array.shape[1], dtype=bool)
    return array if twice.any() else np.where(np.isnan(array), reverse, array)


def _numbers(table: Table, columns: list[int], reading: Reading) -> np.ndarray:
    values = np.empty((len(columns), len(table)))
    flags = [str(table.columns[k].type) == "bool" for k in columns]
    if others := [table.column(k) for k, flag in zip(columns, flags, strict=True) if not flag]:
        values[~np.array(flags)] = parse_columns(others, reading, table.delimiter)
    for row in np.flatnonzero(flags):
        values[row] = table.columns[columns[row]].cast("float64").to_numpy()
    for column, row in np.argwhere(np.isinf(values))[:1]:
        raise table.column(columns[column]).refuse(row, "is not a finite number.")
    reading.notes.close()
    return values


def _places(
    table: Table, of_banks: list[int], of_periods: list[int], remedy: str = ""
) -> tuple[tuple[str, ...], tuple[str, ...], tuple[np.ndarray, ...]]:
    """The labels of banks and periods, and each row's cell in an array with those axes."""
    banks, periods = Register(), Register()
    codes = [periods.encode(table.columns[k], in_memory=False) for k in of_periods]
    codes += [banks.encode(table.columns[k], in_memory=False) for k in of_banks]
    for k, column in zip(of_periods + of_banks, codes, strict=True):
        if (column < 0).any():
            raise table.column(k).refuse(
                int(column.argmin()), "is no label. Fill it, or drop the row."
            )
    if (repeated := pd.MultiIndex.from_arrays(codes).duplicated()).any():
        what = "bank" if len(of_banks) == 1 else "pair"
        remedy = remedy or (
            f"Keep one row for each {what}. If the values change over time, label the rows in a "
            "column named period."
        )
        raise table.column(of_banks[0]).refuse(
            repeated.argmax(), f"repeats the {what} of an earlier row. {remedy}"
        )
    cells = codes if of_periods else [np.zeros(len(table), int), *codes]
    return tuple(map(str, banks.labels)), tuple(map(str, periods.labels)), tuple(cells)


def _ends(names: Sequence[object]) -> list[int]:
    """The columns of lenders and borrowers, or none if the table is a matrix."""
    texts = ["" if name is None else str(name) for name in names]
    ends = [k for role in ("lender", "borrower") for k in candidates(texts, role, set())[:1]]
    return ends if len(ends) == 2 else []


def _time(table: Table) -> list[int]:
    """The column of periods, if there is one with a usual name."""
    return [k for k, name in enumerate(table.names) if likeness(name, "time") == 3][:1]


def _if_repeated(table: Table, time: list[int], bank: list[int]) -> list[int]:
    """Where each bank has one row, a year or a date describes the bank, and is no period."""
    is_once = bank and len(distinct(table.columns[bank[0]])[1]) == len(table)
    return [] if is_once and time != _named(table, "period") else time


def _first_labels(table: Table, free: list[int]) -> list[int]:
    """The first column, as attributes may tell the banks apart too. Row numbers yield to a name."""
    if not free or not counts_rows(table, free[0]):
        return free[:1]
    best = label_column(table, set(range(len(table.names))) - set(free))
    # A column called just "name", among the attributes, describes the banks that the numbers label.
    describes = best != free[1:2] and best == _named(table, "name")
    return free[:1] if describes or len(free) == 2 else best or free[:1]


def _named(table: Table, name: str) -> list[int]:
    return [k for k, own in enumerate(table.names) if folded(own) == folded(name)][:1]


def _as_frame(source: Any) -> pd.DataFrame:
    """A named Series, or a dict that holds a Series or a dict by bank under each name."""
    named = {source.name: source} if isinstance(source, pd.Series) else source
    if None in named or not all(isinstance(x, pd.Series | Mapping) for x in named.values()):
        raise InputError(
            "attributes must name each attribute and label its banks, as in a table with a row "
            "for each bank or in {'country': {'Bank A': 'DE', 'Bank B': 'FR'}}."
        )
    return pd.DataFrame(named)


def _is_read(sources: object) -> bool:
    """Whether these were read before, as those of a copied or a loaded model were."""
    return isinstance(sources, Mapping) and all(
        isinstance(each, Mapping) and tuple(each) == PARTS for each in sources.values()
    )


def _as_covariate(parts: Mapping[str, Any]) -> Covariate:
    return parts if isinstance(parts, Covariate) else Covariate(**parts)


def _table(source: Any, what: str, reading: Reading) -> Table:
    if isinstance(source, pd.DataFrame):
        if not len(source):
            raise InputError(f"The table of {what} has no rows.")
        return frame_table(source, f"The table of {what}")
    if not is_path(source):
        raise InputError(
            f"The {what} must be a DataFrame with the banks' labels, or the path of a file; got "
            f"{type(source).__name__}."
        )
    if (table := one_table(source, what, reading)).has_header:
        return table
    grid = without_clutter(table, reading)
    corner, *names = grid.head(1)[0]
    if not corner and all(names) and len(grid) > 1:  # as pandas and R write an unnamed index
        return replace(grid.after(1), names=["", *names], has_header=True)
    return with_header(grid, ("lender", "borrower"), reading)
