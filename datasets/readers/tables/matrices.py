"""The links of an exposure matrix."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.errors import InputError
from ..._utils.words import counted, listing
from ...labels import Label, first_repeated
from ...units import split_unit
from ..part import Part
from ..reading import Reading, flag
from ..values.bank_labels import Register, how_to_drop, is_code, is_total, loosely
from ..values.numerals import parse_columns
from .column_names import PAIRS, USUAL, is_figure, words_of
from .matrix_shapes import Labels, Matrix, not_square
from .table import SPREADSHEET_ERRORS, Column, as_text, concatenated
from .totals import ROUNDING, summing_lines

COLUMNS_FIRST = re.compile(r"(?is)→.*↓|^((?!\brow).)*\bcolumn")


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
    body, rows, columns, corner, above = matrix
    source = body.source
    places = [body.places(f", column {name}") for name in columns or body.names]
    values = parse_columns(list(map(Column, body.columns, places)), reading, body.delimiter).T
    sums: list[list[int]] = [[], []]
    if rows and columns:
        sums = [
            np.flatnonzero(x).tolist() for x in _no_banks(np.nan_to_num(values), matrix, reading)
        ]
    elif labels := rows or columns:  # only the shape shows that a line is one too many
        extra = [k for k, x in enumerate(labels) if is_total(x) and str(x) not in reading.rename]
        is_last = extra == [len(labels) - 1] and not is_code(labels[-1])
        sums[not rows] = extra if is_last or len(set(values.shape)) > 1 else []
    kept_rows = _banks_along(values, rows, sums[0], "row", source, reading)
    kept_columns = _banks_along(values.T, columns, sums[1], "column", source, reading)
    if (rows is None or columns is None) and len(kept_rows) != len(kept_columns):
        raise not_square(source, len(kept_rows), len(kept_columns))
    down = rows and [rows[k] for k in kept_rows]
    across = columns and [columns[k] for k in kept_columns]
    down = down or across or [str(k + 1) for k in range(len(kept_rows))]
    register = Register()
    row_codes = register.codes(down)
    column_codes = register.codes(_spelled_as_rows(across or down, down, reading))
    one_sided = sorted(set(row_codes.tolist()) ^ set(column_codes.tolist()))
    if one_sided := [k for k in one_sided if str(register.labels[k]) not in reading.rename]:
        reading.notes.doubt(
            "These banks have a row or a column in the matrix, but not both: "
            f"{listing(register.labels[code] for code in one_sided)}. "
            + how_to_drop(register.labels[one_sided[0]]),
            "one_sided_banks",
        )
    values = values[np.ix_(kept_rows, kept_columns)]
    blank = np.isnan(values)
    if (is_gap := blank & (row_codes[:, None] != column_codes)).any():
        gaps = counted(is_gap.sum(), "cell")
        reading.notes.say(f"Took {gaps} with no value in {source} as no link.")
        cells = concatenated([as_text(body.columns[k].take(kept_rows)) for k in kept_columns])
        is_error = pc.is_in(cells, pa.array(SPREADSHEET_ERRORS)).to_numpy() & is_gap.T.ravel()
        if is_error.any():
            column, row = divmod(first := int(is_error.argmax()), len(kept_rows))
            reading.notes.doubt(
                f"Took {counted(is_error.sum(), 'error')} such as {cells[first]} as no link, first "
                f"at {places[kept_columns[column]](kept_rows[row])}. Mend them in the spreadsheet.",
                "error_cells",
            )
    i, j = np.nonzero((values != 0) & ~blank)

    def place(index: int) -> str:
        return places[kept_columns[j[index]]](kept_rows[i[index]])

    if any(unit := split_unit(f" {corner}")[1]):
        reading.units[unit] = ""
    ends, stated = (row_codes[i], column_codes[j]), stated_rows(corner, above)
    return _part(source, register.labels, *ends, values[i, j], place, reading, stated)


def stated_rows(corner: str, above: str) -> str | None:
    """Who the rows are, by a corner such as "Borrower / Lender", or a word above the columns."""
    for text, is_across in ((corner, False), (above, True)):
        words = [word.removesuffix("s") for word in words_of(text)]
        if {"asset", "liabilitie"} <= set(words):
            words = [{"asset": "lender", "liabilitie": "borrower"}.get(x, x) for x in words]
        roles = [role for word in words for role in PAIRS[0] if word in USUAL[role]]
        # "Loans to" says nothing, but "Lender" and "From / To" do.
        if len(set(roles)) == 2 or (roles and not {"to", "from", "source"} & set(words)):
            is_across ^= bool(COLUMNS_FIRST.search(text))
            return "lenders" if (roles[0] == "lender") != is_across else "borrowers"
    return None


def _no_banks(values: np.ndarray, matrix: Matrix, reading: Reading) -> list[np.ndarray]:
    """Which rows, and which columns, hold sums or figures from the balance sheets."""
    texts = [pd.Index(list(map(str, labels or ()))) for labels in (matrix.rows, matrix.columns)]
    rows, columns = (labels.map(loosely) for labels in texts)
    codes = {loosely(label) for label in texts[0] if is_code(label)}
    shared = [key for key in rows.intersection(columns) if key in codes or not is_total(key)]
    found = [
        _odd_rows(values, texts[0], rows.isin(shared), columns.isin(shared), columns),
        _odd_rows(values.T, texts[1], columns.isin(shared), rows.isin(shared), rows),
    ]
    # What has both a row and a column is a bank, unless both are sums.
    banks = set(shared) - (set(rows[found[0]]) & set(columns[found[1]]))
    return [
        odd & ~keys.isin(banks) & ~labels.isin(list(reading.rename))
        for odd, keys, labels in zip(found, (rows, columns), texts, strict=True)
    ]


def _odd_rows(
    cells: np.ndarray, labels: pd.Index, paired: np.ndarray, banks: np.ndarray, keys: pd.Index
) -> np.ndarray:
    """`paired` marks the rows that have a column, and `banks` the columns that have a row."""
    has_word = labels.str.contains("[a-z]{3}")
    market, suspects, odd = cells[paired].sum(axis=0), {}, np.zeros(len(cells), bool)
    unnamed = [not (is_total(key) or is_figure(key)) for key in keys]
    # Ones and zeros, or three banks, add up by chance.
    ends = (0, len(cells) - 1) if paired.sum() > 3 and cells.max() > 1 else ()
    among_codes = 2 * sum(map(is_code, labels[paired])) > paired.sum()
    for k, label in enumerate(labels):
        own = keys == loosely(label)
        if not paired[k] or cells[k, own].any() or k in ends or is_total(label):
            suspects[k] = np.flatnonzero(banks & ~own)
        if paired.sum() > 2 and own.sum() == 1 and (corner := cells[k, own][0]):
            whole = market[banks & ~own].sum() - cells[k, banks & ~own].sum()
            odd[k] = np.allclose([whole, cells[k, banks & ~own].sum()], corner, rtol=ROUNDING)
        if not paired[k]:
            # Every bank has capital, and it is named or sized unlike a bank's loans.
            is_full = banks.sum() >= max(3, (~paired).sum()) and cells[k, unnamed].all()
            is_unlike = (cells[k] > market)[banks].all() or has_word[k] > has_word[paired].any()
            is_named = not (is_code(label) and among_codes)
            odd[k] = (is_full and is_unlike and not own.any()) or (is_named and is_figure(label))
            # A total may cover banks that are not listed, or be a formula without its value.
            covers = (cells[k] >= (1 - ROUNDING) * market)[banks].all() or not cells[k].any()
            odd[k] |= is_named and is_total(label) and covers
    odd[list(summing_lines(cells, suspects))] = True
    return odd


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
            f"Matched columns to rows that differ only in case or spelling: {listing(changed, 4)}.",
            "similar_labels",
        )
    return matched


def _banks_along(
    values: np.ndarray,
    labels: Labels | None,
    sums: Collection[int],
    line: str,
    source: str,
    reading: Reading,
) -> list[int]:
    """The positions of the rows of `values` that are banks, and not totals or empty."""
    filled, last = np.nan_to_num(values), len(values) - 1
    last_is_sum = np.count_nonzero(filled[:-1].any(axis=1)) > 2 and np.allclose(
        filled[:-1].sum(axis=0), filled[-1], rtol=1e-6, atol=0
    )
    kept = [k for k in range(len(values)) if k not in sums]
    is_bare = labels is None and (len(values) > values.shape[1] or filled[-1, -1])
    if last_is_sum and last in kept and (is_bare or (labels and labels[-1] in ("", None))):
        kept.pop()
    reading.notes.left_out(len(values) - len(kept), f"{line}{{s}} of totals or capital", source)
    if labels and (odd := [labels[k] for k in sorted(sums) if labels[k]]):
        reading.notes.doubt(
            f"Took {listing(odd)} for no bank. To keep one, map it to itself in {flag('rename')}.",
            "totals_left_out",
        )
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
    stated: str | None = None,
) -> Part:
    rows = reading.matrix_rows or stated or "lenders"
    if stated and stated != rows:
        reading.notes.doubt(f"The matrix itself says that its rows are the {stated}.", "direction")
    switch = "" if reading.matrix_rows else f" If they are not, set {flag('matrix_rows')}."
    reading.notes.say(f"Read a matrix whose rows are the {rows}.{switch}")
    lender, borrower = (row, column) if rows == "lenders" else (column, row)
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
