"""A table of Arrow columns that remembers where each row came from."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.errors import InputError, unknown
from ..reading import Reading

PADDING = "".join(c for c in map(chr, range(0x3001)) if c.isspace()) + "\0\ufeff\u200b"
SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>", ".", "..", "...", "-", "--"}
    | {"\N{EN DASH}", "\N{EM DASH}", *map(str.lower, SPREADSHEET_ERRORS)}
)
"""What stands for no value among numbers and dates. Among banks, NA is a label."""


Roles = dict[str, list[int]]
"""The positions of each role's columns. Only `time` may have several."""


def taken(roles: Roles) -> set[int]:
    """The columns that have a role."""
    return {k for positions in roles.values() for k in positions}


class Column(NamedTuple):
    """Cells, and a function that says where cell i stands."""

    values: pa.ChunkedArray
    place: Callable[[int], str]

    def refuse(self, index: int, problem: str) -> InputError:
        """The error that shows a cell and its place, followed by `problem`."""
        cell = str(self.values[int(index)].as_py() or "")
        shown = cell if len(cell) <= 60 else cell[:57] + "..."
        return InputError(f"{self.place(int(index))}: {shown!r} {problem}")


@dataclass(frozen=True, kw_only=True)
class Table:
    """Named columns. Until a header is found, they are named 1, 2, 3 and so on.

    Attributes:
        source: the file or sheet, as messages name it.
        rows: the number of each row in the source.
        headings: the rows down to the last of the header, titles among them.
        comments: the comment lines above the data.
        delimiter: what separated the cells, if they came from text.
        marks_gaps: whether the source said NA in its empty cells, so that none is a ditto.
        in_memory: whether it came from a Python object, whose integer labels stay integers.
    """

    source: str
    names: list[str]
    columns: list[pa.ChunkedArray]
    rows: range | np.ndarray
    has_header: bool = True
    headings: Sequence[list[str]] = ()
    comments: str = ""
    delimiter: str | None = None
    marks_gaps: bool = False
    in_memory: bool = False
    row_word: str = "row"

    def __len__(self) -> int:
        return len(self.rows)

    def places(self, suffix: str = "") -> Callable[[int], str]:
        """A function from a row's position to its place, which keeps no cells alive."""
        start, rows = f"{self.source}, {self.row_word}", self.rows
        return lambda index: f"{start} {rows[index]}{suffix}"

    def column(self, position: int) -> Column:
        """One column."""
        return Column(self.columns[position], self.places(f", column {self.names[position]}"))

    def head(self, n: int) -> list[list[str]]:
        """The first rows, as trimmed text."""
        columns = [as_text(_zones_spelled(column[:n])).to_pylist() for column in self.columns]
        return [[trimmed(cell) for cell in row] for row in zip(*columns, strict=True)]

    def after(self, n: int) -> "Table":
        """The table without its first n rows."""
        return replace(self, columns=[column[n:] for column in self.columns], rows=self.rows[n:])

    def keep(self, mask: np.ndarray) -> "Table":
        """The rows where `mask` holds."""
        n_kept = int(mask.sum())
        if mask[:n_kept].all():
            columns = [column[:n_kept] for column in self.columns]
            return replace(self, columns=columns, rows=self.rows[:n_kept])
        rows, chosen = self.rows, pa.array(mask)
        numbers = rows.start + np.flatnonzero(mask) if isinstance(rows, range) else rows[mask]
        return replace(self, columns=[c.filter(chosen) for c in self.columns], rows=numbers)

    def drop(self, mask: np.ndarray, what: str, reading: Reading) -> "Table":
        """The rows where `mask` does not hold. The others are counted in the notes."""
        if not mask.any():
            return self
        reading.notes.left_out(int(mask.sum()), what, self.places()(int(mask.argmax())))
        return self.keep(~mask)

    def position(self, name: object) -> int:
        """Where the column of this name, in any case, or of this number from 1 stands."""
        wanted = trimmed(str(name))
        for same in (str, folded):
            found = [k for k, own in enumerate(self.names) if same(own) == same(wanted)]
            if len(found) > 1:
                raise InputError(
                    f"{self.source} has {len(found)} columns named {wanted!r}. "
                    f"Give the number of one: {' or '.join(str(k + 1) for k in found)}."
                )
            if found:
                return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise InputError(f"{self.source}: {unknown('column', name, filter(None, self.names))}")


def numbered(source: str, columns: list[pa.ChunkedArray], rows: Any, **details: Any) -> Table:
    """A table whose header, if it has one, is still among its rows."""
    names = [str(k + 1) for k in range(len(columns))]
    return Table(
        source=source, names=names, columns=columns, rows=rows, has_header=False, **details
    )


def text_column(cells: Sequence[str | None]) -> pa.ChunkedArray:
    """A column of text, with nulls for the empty cells."""
    return pa.chunked_array([pa.array([cell or None for cell in cells], pa.string())])


def concatenated(columns: Sequence[pa.ChunkedArray]) -> pa.ChunkedArray:
    """Columns end to end. If their types differ, as floats where possible and else as text."""
    if len(kinds := {column.type for column in columns}) > 1:
        numeric = all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in kinds)
        columns = [c.cast(pa.float64(), safe=False) if numeric else as_text(c) for c in columns]
    return pa.chunked_array([c for column in columns for c in column.chunks], columns[0].type)


def trimmed(cell: str | None) -> str:
    """Text without the space around it, and with accents in their one composed form."""
    text = (cell or "").strip(PADDING)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def folded(text: str) -> str:
    """Text as it is compared where case and the width of spaces do not matter."""
    return re.sub(r"\s+", " ", text).casefold()


def as_text(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Any column as text."""
    return values if pa.types.is_string(values.type) else _zones_spelled(values).cast(pa.string())


def _zones_spelled(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Times with a zone as text. On Windows, pyarrow has no database of zones to do it with."""
    if not getattr(values.type, "tz", None):
        return values
    moments = values.to_pandas()
    return pa.chunked_array(
        [
            pa.array(
                moments.astype(str).to_numpy(object), pa.string(), mask=moments.isna().to_numpy()
            )
        ]
    )


def present_text(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Trimmed text with plain digits and spaces, and nulls where it says that there is no value."""
    text = pc.utf8_trim(as_text(values), PADDING)
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        text = pc.utf8_normalize(text, "NFKC")
    absent = pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING)))
    return pc.if_else(absent, pa.scalar(None, pa.string()), text)


def matching(text: pa.ChunkedArray, pattern: str) -> np.ndarray:
    """Which cells hold the regular expression. Nulls do not."""
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy()


def few_values(table: Table, used: set[int], most: int) -> dict[int, list[str]]:
    """The values of each column that is not `used`, if it has no more than `most`."""
    found = {}
    for k, column in enumerate(table.columns):
        if k in used or len(cells := column[:5000].unique()) > most:
            continue
        # Comparing with one value is several times faster than finding them all.
        is_constant = len(cells) == 1 and pc.all(pc.equal(column, cells[0])).as_py()
        if is_constant or len(cells := column.unique()) <= most:
            found[k] = present_text(pa.chunked_array([cells])).drop_null().unique().to_pylist()
    return found


def combined(*columns: np.ndarray) -> np.ndarray:
    """A code for each combination of the columns' values."""
    group = pd.factorize(columns[0])[0] + 1
    for column in columns[1:]:
        codes = column if column.dtype == np.int32 else pd.factorize(column)[0]
        group = pd.factorize(group << 32 | (codes + 1))[0] + 1
    return group - group.min(initial=1)


def first_with(codes: np.ndarray, code: int) -> int:
    """The position of the first cell that has this code of `distinct`."""
    return int((codes == code).argmax())


def distinct(values: pa.ChunkedArray) -> tuple[np.ndarray, list[Any]]:
    """A code for each cell, and the distinct values in order of appearance, None among them."""
    if not len(values):
        return np.empty(0, np.int32), []
    chunks = values.dictionary_encode(null_encoding="encode").chunks
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in chunks])
    return codes, chunks[-1].dictionary.to_pylist()
