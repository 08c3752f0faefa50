"""Results go to standard output and notes to standard error. Users' text stays text."""

from __future__ import annotations

import json
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import typer

from ...datasets._utils.errors import InputError, InterbankWarning

if TYPE_CHECKING:
    import pandas as pd


class Format(StrEnum):
    """How a table is printed."""

    table = "table"
    csv = "csv"
    json = "json"


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print our warnings and errors as plain messages, and each warning once."""
    show_other, shown = warnings.showwarning, set()

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        if not issubclass(category, InterbankWarning):
            show_other(message, category, *place)
        elif str(message) not in shown:
            shown.add(str(message))
            note(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InterbankWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield
        except InputError as error:
            note(f"Error: {error}")
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            note("Stopped.")
            raise typer.Exit(130) from None


def note(text: str) -> None:
    """Print a remark that is not part of the result."""
    print(printable(text), file=sys.stderr)


def print_table(table: pd.DataFrame, output_format: Format = Format.table) -> None:
    """Print a table, its named index first."""
    from ...datasets._utils.safe_csv import table_to_csv

    if any(name is not None for name in table.index.names):
        table = table.reset_index()
    if output_format is Format.csv:
        sys.stdout.write(table_to_csv(table))
    elif output_format is Format.json:
        rows = [{k: _json_cell(v) for k, v in row.items()} for row in table.to_dict("records")]
        print(json.dumps(rows, indent=2, ensure_ascii=False, default=str))
    else:
        print(_aligned(table))


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(
        ascii(c)[1:-1] if (c < " " or "\x7f" <= c <= "\x9f") and c != "\n" else c for c in text
    )


def _json_cell(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _aligned(table: pd.DataFrame) -> str:
    columns = []
    for name, values in table.items():
        cells = [printable(str(name)), *(_cell(value) for value in values.tolist())]
        pad = str.rjust if values.dtype.kind in "iuf" else str.ljust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _cell(value: Any) -> str:
    from ...datasets._utils.words import number

    return number(value) if isinstance(value, float) else printable(str(value))
