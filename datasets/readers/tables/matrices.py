"""The links of an exposure matrix."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._utils.errors import InputError
from ..._utils.words import counted, listing
from ...labels import Label, first_repeated
from ..part import Part
from ..reading import Reading, flag
from ..values.bank_labels import Register, is_total, loosely
from ..values.numerals import parse_columns
from .matrix_shapes import Labels, Matrix, not_square
from .table import Column


def array_matrix(array: Any, source: str, reading: Reading) -> Part:
    """A square NumPy or SciPy array, whose banks are 0, 1, 2 and so on."""
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.dtype.kind not in "biuf":
        raise InputError(
            f"{source} must be a square matrix of numbers; got shape {array.shape} and type "
            f"{array.dtype}. Pass a list of trades as a DataFrame."
        )
    reading.require_within("banks", array.shape[0], f"{source} has")
    if isinstance(array, np.ndarray):
        dense = np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
        row, column = np.nonzero(dense)
        values = dense[row, column]
    else:
        cells = array.tocsr().astype(np.float64)
        cells.sum_duplicates()
        cells.eliminate_zeros()
        cells = cells.tocoo()
        row, column, values = cells.row, cells.col, cells.data

    def place(index: int) -> str:
        return f"{source}, entry [{row[index]}, {column[index]}]"

    if (infinite := np.isinf(values)).any():
        raise InputError(f"{place(int(infinite.argmax()))} is not a finite number. Correct it.")
    return _part(source, list(range(array.shape[0])), row, column, values, place, reading)


def table_matrix(matrix: Matrix, reading: Reading) -> Part:
    """A matrix from a file or DataFrame. Without labels, its banks are 1, 2, 3 and so on."""
    body, rows, columns = matrix
    source = body.source
    places = [body.places(f", column {name}") for name in columns or body.names]
    values = parse_columns(list(map(Column, body.columns, places)), reading, body.delimiter).T
    kept_rows = _banks_along(values, rows, "row", source, reading)
    kept_columns = _banks_along(values.T, columns, "column", source, reading)
    if (rows is None or columns is None) and len(kept_rows) != len(kept_columns):
        raise not_square(source, len(kept_rows), len(kept_columns))
    down = rows and [rows[k] for k in kept_rows]
    across = columns and [columns[k] for k in kept_columns]
    down = down or across or [str(k + 1) for k in range(len(kept_rows))]
    register = Register()
    row_codes = register.codes(down)
    column_codes = register.codes(_spelled_as_rows(across or down, down, reading))
    if one_sided := sorted(set(row_codes.tolist()) ^ set(column_codes.tolist())):
        reading.notes.doubt(
            "These banks have a row or a column in the matrix, but not both: "
            f"{listing(register.labels[code] for code in one_sided)}."
        )
    values = values[np.ix_(kept_rows, kept_columns)]
    blank = np.isnan(values)
    if n_blank := int((blank & (row_codes[:, None] != column_codes)).sum()):
        reading.notes.say(f"Took {counted(n_blank, 'cell')} with no value in {source} as no link.")
    i, j = np.nonzero((values != 0) & ~blank)

    def place(index: int) -> str:
        return places[kept_columns[j[index]]](kept_rows[i[index]])

    return _part(
        source, register.labels, row_codes[i], column_codes[j], values[i, j], place, reading
    )


def _spelled_as_rows(across: Labels, down: Labels, reading: Reading) -> Labels:
    """The column labels, with those that match one row but for case or ".0" spelled like it."""
    by_key = {loosely(str(label)): label for label in down}
    keys = [loosely(str(label)) for label in across]
    if len(by_key) < len(down) or len(set(keys)) < len(keys):
        return across
    matched = [by_key.get(key, label) for key, label in zip(keys, across, strict=True)]
    pairs = zip(map(str, across), map(str, matched), strict=True)
    if changed := [f"{old!r} to {new!r}" for old, new in pairs if old != new]:
        reading.notes.doubt(
            f"Matched columns to rows that differ only in case or spelling: {listing(changed, 4)}."
        )
    return matched


def _banks_along(
    values: np.ndarray, labels: Labels | None, line: str, source: str, reading: Reading
) -> list[int]:
    """The positions of the rows of `values` that are banks, and not totals or empty."""
    filled, last = np.nan_to_num(values), len(values) - 1
    last_is_sum = np.count_nonzero(filled[:-1].any(axis=1)) > 2 and np.allclose(
        filled[:-1].sum(axis=0), filled[-1], rtol=1e-6, atol=0
    )
    kept = [k for k in range(len(values)) if labels is None or not is_total(labels[k])]
    if last_is_sum and labels is not None and labels[-1] not in ("", None):
        if last in kept and len(values) > 5:
            reading.notes.doubt(
                f"Kept the {line} {labels[-1]}, though it is the sum of the others."
            )
    elif last_is_sum and (len(values) > values.shape[1] or filled[-1, -1] or labels is not None):
        kept.pop()
    reading.notes.left_out(len(values) - len(kept), f"{line}{{s}} of totals", source)
    if labels is None:
        return kept
    kept = [k for k in kept if labels[k] not in ("", None) or filled[k].any()]
    if unlabelled := [k + 1 for k in kept if labels[k] in ("", None)]:
        raise InputError(f"{source}: {line} {unlabelled[0]} of the matrix has no label. Add one.")
    if (repeated := first_repeated(labels[k] for k in kept)) is not None:
        raise InputError(
            f"{source}: the label {repeated!r} is repeated among the matrix's {line}s. "
            f"Rename or merge those {line}s."
        )
    return kept


def _part(
    source: str,
    banks: list[Label],
    row: np.ndarray,
    column: np.ndarray,
    values: np.ndarray,
    place: Callable[[int], str],
    reading: Reading,
) -> Part:
    by_lender = reading.matrix_rows != "borrowers"
    switch = f" If they are the borrowers, set {flag('matrix_rows')}." if by_lender else ""
    reading.notes.say(
        f"Read a matrix whose rows are the {'lenders' if by_lender else 'borrowers'}.{switch}"
    )
    lender, borrower = (row, column) if by_lender else (column, row)
    order = np.lexsort((borrower, lender))
    return Part(
        source=source,
        place=lambda index: place(int(order[index])),
        banks=banks,
        lender=lender[order],
        borrower=borrower[order],
        amount=values[order],
        lists_banks=True,
    )
