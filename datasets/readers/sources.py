"""From whatever the user passed to the parts of a network."""

import glob
import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._utils.errors import InputError
from .._utils.files import user_path
from ..labels import Label, as_label, first_repeated, natural_order
from ..network import TemporalNetwork
from .formats.bis import bis_part, bis_table, web_export_part
from .formats.delimited import read_delimited
from .formats.graphs import GRAPH_FORMATS, graph_part, load_graph
from .formats.own_files import own_roles, restore_graph, restore_table
from .formats.typed_tables import cell_text, frame_table, read_frame
from .formats.unpack import unpack
from .formats.workbooks import read_workbook, usable_sheets
from .part import Part
from .reading import Reading, flag, no_rows
from .tables.column_names import PAIRS, ROLES_OF_TRADES
from .tables.headers import known_names, with_header, without_clutter
from .tables.matrices import array_matrix, table_matrix
from .tables.matrix_shapes import matrix_in_frame, matrix_in_grid
from .tables.roles import named_roles
from .tables.table import Table
from .tables.trades import trades_part

Piece = Part | TemporalNetwork
LITTER = re.compile(r"(?i)~\$|thumbs\.db$|desktop\.ini$")
SUFFIXES = re.compile(r"(\.[A-Za-z]\w*)+$")


def pieces_of(source: Any, reading: Reading) -> dict[str, Piece]:
    """What each file, sheet or object holds, under the name that messages give it."""
    if isinstance(source, np.ndarray) and source.ndim == 3:
        source = list(source)
    if isinstance(source, Mapping):
        named = [(name, file) for name, item in source.items() for file in _expanded(item)]
    else:
        given = [source] if _is_single(source) else list(source)
        if given and all(isinstance(row, list | tuple) for row in given):
            return pieces_of(_nested_lists(given), reading)
        items = [file for item in given for file in _expanded(item)]
        # A shell, and Typer on Windows, expand a pattern before it gets here.
        items = [x for x in items if not (is_path(x) and LITTER.match(x.name))] or items
        named = [
            ("" if len(items) == 1 else SUFFIXES.sub("", item.name) if is_path(item) else k, item)
            for k, item in enumerate(items)
        ]
    if not named:
        raise InputError("There is nothing to read: give at least one file.")
    reading.several_sources = named[0][0] != ""
    shown = _file_names([item for _, item in named if is_path(item)])
    pieces = {}
    for name, item in named:
        if is_path(item):
            pieces.update(_file_pieces(item, shown[item], as_label(name), reading))
        else:
            pieces.update(_pieces(item, as_label(name), reading))
    return pieces


def _expanded(item: Any) -> list[Any]:
    """The files of a folder or a pattern, in the order of their names. Anything else is itself."""
    if not is_path(item):
        return [item]
    path = user_path(item)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        pattern = glob.escape(str(path)) + "/*"
    elif (
        os.path.lexists(path)
        or not re.search(r"[*?[]", pattern := str(path))
        or ":/" in pattern[2:]
    ):
        return [path]
    found = map(Path, sorted(glob.glob(pattern, recursive=True), key=natural_order))  # noqa: PTH207
    if not (files := [x for x in found if not x.is_dir() and not LITTER.match(x.name)]):
        raise InputError(f"There is no file that matches {pattern}. Check the path.")
    return files


def is_path(source: Any) -> bool:
    """Whether the source names a file."""
    return isinstance(source, str | os.PathLike)


def _is_graph(source: Any) -> bool:
    return "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph)


def _is_array(source: Any) -> bool:
    return isinstance(source, np.ndarray) or hasattr(source, "tocsr")


def _is_single(source: Any) -> bool:
    kinds = (is_path, _is_graph, _is_array)
    is_other = isinstance(source, pd.DataFrame | bytes) or hasattr(source, "read")
    return is_other or not isinstance(source, Iterable) or any(kind(source) for kind in kinds)


def _nested_lists(rows: list[Any]) -> np.ndarray:
    try:
        return np.array(rows, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            "A list of lists must be a square matrix of numbers. Pass trades as a DataFrame."
        ) from error


def _file_names(paths: list[Path]) -> dict[Path, str]:
    """What messages call each file. Folders may be confidential, so only as many as must show."""
    if (repeated := first_repeated(map(os.path.realpath, paths))) is not None:
        raise InputError(f"{repeated} is given twice, so its trades would count twice. Drop one.")
    depth = 1
    while first_repeated(names := ["/".join(x.absolute().parts[-depth:]) for x in paths]):
        depth += 1
    return dict(zip(paths, names, strict=True))


def _pieces(item: Any, name: Label, reading: Reading) -> dict[str, Piece]:
    piece: Piece
    if isinstance(item, TemporalNetwork):
        piece = item
        reading.period_order += map(str, item.periods)
        source = _described("network", name)
    elif isinstance(item, pd.DataFrame):
        piece = _from_frame(item, source := _described("DataFrame", name), reading, in_memory=True)
    elif _is_graph(item):
        piece = graph_part(item, source := _described("graph", name), reading, in_memory=True)
    elif _is_array(item):
        piece = array_matrix(item, source := _described("matrix", name), reading)
    else:
        raise InputError(
            f"Cannot read the type {type(item).__name__}. Give a path, a DataFrame, a networkx "
            "graph or a matrix, or a list or dict of them."
        )
    return {source: _named(piece, name)}


def _described(kind: str, name: Label) -> str:
    return f"the {kind}" if name == "" else f"{kind} {name}"


def _named(piece: Piece, name: Label) -> Piece:
    return replace(piece, name=name) if isinstance(piece, Part) else piece


def _file_pieces(path: Path, source: str, name: Label, reading: Reading) -> dict[str, Piece]:
    kind, data = unpack(path, reading)
    piece: Piece
    if kind == "excel":
        sheets = read_workbook(data, source, reading)
        reading.several_sources |= len(sheets) > 1
        found = usable_sheets(
            sheets, lambda grid: _from_grid(grid, reading), ROLES_OF_TRADES, reading
        )
        if len(found) == 1:
            return {source: _named(next(iter(found.values())), name)}
        return {
            sheets[title].source: _named(piece, f"{name} {title}".strip())
            for title, piece in found.items()
        }
    if kind in GRAPH_FORMATS:
        graph = load_graph(kind, data, source, reading)
        piece = restore_graph(graph, source, reading) or graph_part(
            graph, source, reading, in_memory=False
        )
    elif kind == "text":
        grid = read_delimited(data, source, reading)
        del data
        piece = _from_grid(grid, reading)
    else:
        frames = _frames(kind, data, source, reading)
        return {
            (at := f"{source} {k}".strip()): _named(
                _from_frame(frame, at, reading, in_memory=False),
                f"{name} {k}".strip() if k else name,
            )
            for k, frame in frames.items()
        }
    return {source: _named(piece, name)}


def _frames(kind: str, data: bytes, source: str, reading: Reading) -> dict[str, pd.DataFrame]:
    if kind in ("MATLAB", "R"):
        from .formats.variables import read_variables

        return read_variables(kind, data, source, reading)
    return {"": read_frame(kind, data, source, reading)}


def plain_tables(source: Any, reading: Reading) -> dict[str, Table]:
    """The table in a DataFrame or file, or that of each sheet, with no meaning given to it."""
    if isinstance(source, pd.DataFrame):
        return {"": frame_table(source, "the DataFrame")}
    if not is_path(source):
        raise InputError(
            f"Cannot read the type {type(source).__name__}. Give a path or a DataFrame."
        )
    kind, data = unpack(path := user_path(source), reading)
    if kind in GRAPH_FORMATS:
        raise InputError(
            f"{path.name} is a graph, where a table with a row for each bank is needed."
        )
    if kind == "excel":
        return read_workbook(data, path.name, reading)
    if kind == "text":
        return {"": read_delimited(data, path.name, reading)}
    frames = _frames(kind, data, path.name, reading)
    return {k: frame_table(x, path.name, in_memory=False) for k, x in frames.items()}


def _may_be_matrix(rows: list[list[str]], reading: Reading) -> bool:
    names_columns = any(str(name).lower() != "none" for name in reading.columns.values())
    if reading.layout == "matrix" and names_columns:
        raise InputError(f"A matrix has no columns to name. Drop them, or drop {flag('layout')}.")
    if reading.layout is not None or names_columns:
        return reading.layout == "matrix"
    # A matrix may say "Lender" down its side and "Borrower" along its top, but in few cells.
    # Or it has a bank called TO, and then its other banks stand down the side too.
    side = {row[0] for row in rows}
    return not any(
        known_names(row, pair, reading) == 2 and sum(map(bool, row)) > min(2, len(row) - 1)
        for row in rows
        if len(side & {*row[1:]} - {""}) < 2
        for pair in PAIRS
    )


def _from_grid(grid: Table, reading: Reading) -> Piece:
    if net := restore_table(grid, reading):
        return net
    grid = without_clutter(grid, reading)
    if (table := bis_table(grid)) is not None:
        return bis_part(table, reading)
    if _may_be_matrix(grid.head(10), reading) and (matrix := matrix_in_grid(grid, reading)):
        return table_matrix(matrix, reading)
    return _from_table(with_header(grid, ROLES_OF_TRADES, reading), reading)


def _from_frame(frame: pd.DataFrame, source: str, reading: Reading, *, in_memory: bool) -> Piece:
    if frame.empty:
        raise no_rows(source)
    rows = [list(map(str, frame.columns)), *([str(cell)] for cell in frame.iloc[:10, 0])]
    if _may_be_matrix(rows, reading) and (
        matrix := matrix_in_frame(frame, source, reading, in_memory=in_memory)
    ):
        return table_matrix(matrix, reading)
    table = frame_table(frame, source, in_memory=in_memory)
    if not in_memory and (net := restore_table(table, reading)):
        return net
    if (bis := bis_table(table)) is not None:
        return bis_part(bis, reading)
    part = _from_table(table, reading)
    for name, kind in (*frame.dtypes.items(), (frame.index.name, frame.index.dtype)):
        if isinstance(kind, pd.CategoricalDtype) and kind.ordered and name == part.time_name:
            reading.period_order += map(cell_text, kind.categories)
    return part


def _from_table(table: Table, reading: Reading) -> Part:
    return web_export_part(table, reading) or trades_part(
        table, reading, own_roles(table, reading) | named_roles(table, reading)
    )
