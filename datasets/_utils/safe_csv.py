"""CSV text in which no cell can run as a spreadsheet formula."""

import re

import pandas as pd

FORMULA = re.compile(r"'*(?:[\t\r]|\s*[-=+@\uff0d\uff1d\uff0b\uff20])")
"""Apostrophes in front count too, so that the one added can be told from a label's own."""


def table_to_csv(table: pd.DataFrame) -> str:
    """The table's columns as CSV, with an apostrophe before text that looks like a formula."""
    safe = table.rename(columns=_as_text)
    for position, kind in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, safe.iloc[:, position].map(_as_text))
    text = safe.to_csv(index=False, lineterminator="\n")
    # Some versions of Python quote only the line ends that they are asked to write.
    return safe.to_csv(index=False, lineterminator="\r\n") if "\r" in text else text


def restored_text(cell: str) -> str:
    """A cell of `table_to_csv` as it was before."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def _as_text(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and FORMULA.match(cell) else cell
