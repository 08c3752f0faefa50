"""Delimited text as a table of text cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._utils.errors import InputError
from ..._utils.safe_csv import restored_text
from ..._utils.words import counted
from ..reading import Reading, no_rows
from ..tables.column_names import PAIRS, likeness
from ..tables.table import Table, distinct, matching, numbered, text_column
from .unpack import damaged

SAMPLE_BYTES = 1 << 20
SAMPLE_ROWS = 100
THREADED_BYTES = 1 << 23
DELIMITERS = ("\t", ";", "|", ",", " ")
"""In order of preference, since a comma may be a decimal mark and a space part of a name."""

# A "#" that is a cell by itself names a column, "#1" may be a bank, and "#N/A" is a value.
PREAMBLE = re.compile(
    rb'(?:(?:[ \t]*|```.*|"?sep=(?P<sep>.)"?[,;\t]*'
    rb"|(?!#N/A|#[A-Z/0]{3,5}[!?])[#%]+(?:[ A-Za-z=*-].*)?)(?:\r\n|\n))*"
)


def read_delimited(data: bytes, source: str, reading: Reading) -> Table:
    """Every row of UTF-8 text below its opening comments."""
    if b"\n" not in data[:SAMPLE_BYTES]:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if len(data) > 10 * reading.limit("rows"):
        reading.require_within("rows", data.count(b"\n") - SAMPLE_ROWS, f"{source} has over")
    preamble = PREAMBLE.match(data)
    assert preamble is not None
    comments, start = preamble[0].decode(), preamble.end()
    sample = data[start : start + SAMPLE_BYTES].decode(errors="ignore")
    if not sample.strip():
        raise no_rows(source)
    with damaged(source, "delimited text"):
        delimiter = reading.delimiter or (preamble["sep"] or b"").decode() or _sniff(sample)
        if delimiter == " " or _has_spaced_quotes(sample, delimiter):
            data, start = _without_padding(data[start:], delimiter), 0
            sample = data[:SAMPLE_BYTES].decode(errors="ignore")
        width = _usual_width(_sample_rows(sample, delimiter))[0]
        # Quotes that close within the first line, as a header's do, hide no line ends.
        first_line = data[start : start + SAMPLE_BYTES].partition(b"\n")[0]
        closed = 0 if first_line.count(b'"') % 2 else len(first_line)
        has_quotes = data.find(b'"', start + closed) >= 0
        has_gaps = has_quotes and b"NA" in data and _quotes_all_text(sample[:20_000], delimiter)
        body = pa.py_buffer(data)[start:]
        if not data.endswith((b"\n", b"\r")) and len(data) < SAMPLE_BYTES:
            body = pa.py_buffer(data[start:] + b"\n")
        columns, odd_rows = _parse(body, delimiter, width, has_quotes, has_gaps)
    columns = _with_odd_rows(columns, odd_rows)
    if b"'" in data:
        columns = list(map(_without_apostrophes, columns))
    first = comments.count("\n") + 1
    rows = range(first, first + len(columns[0]))
    table = numbered(
        source, columns, rows, comments=comments, delimiter=delimiter, marks_gaps=has_gaps
    )
    if has_quotes and data.count(b"\n", start, len(data) - 1) >= len(table) and width > 1:
        _refuse_open_quote(table, width)
    _report_short_rows(table, odd_rows, width, reading)
    return table


def _quotes_all_text(sample: str, delimiter: str) -> bool:
    """Whether text is always quoted, as by R, so that a bare NA is a gap and no label."""
    bare = re.split(f"[\r\n{re.escape(delimiter)}]", re.sub(r'"[^"]*("|$)', "", sample))[:-1]
    return {cell for cell in bare if cell[:1].isalpha()} <= {"NA", "NaN", "Inf", "TRUE", "FALSE"}


def _without_apostrophes(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The cells without the apostrophe that keeps a spreadsheet from running them as formulas."""
    if not pc.any(pc.starts_with(column, "'")).as_py():
        return column
    codes, cells = distinct(column)
    return text_column([cell and restored_text(cell) for cell in cells]).take(codes)


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _sample_rows(sample: str, delimiter: str) -> list[list[str]]:
    lines: Any = io.StringIO(sample, newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(islice((row for row in reader if "".join(row).strip()), SAMPLE_ROWS))
    except csv.Error:
        # A long line is one oversized cell under the wrong delimiter.
        return rows
    return rows


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest number of cells above one, and how many rows have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1 and not row[0].startswith("# "))
    return max(widths.items(), key=lambda item: item[::-1], default=(1, 0))


def _sniff(sample: str) -> str:
    """The delimiter that gives a header of usual names, or else the most rows of one width."""
    rows = {mark: _sample_rows(sample, mark) for mark in DELIMITERS}
    regular = {mark: _usual_width(rows[mark])[1] for mark in DELIMITERS}
    named = {mark: _has_usual_header(rows[mark]) for mark in DELIMITERS}
    best = max(DELIMITERS[:-1], key=lambda mark: (named[mark], regular[mark]))
    lead = regular[" "] - regular[best]
    # Where columns are lined up with runs of tabs, only spaces give rows of one width.
    if best == "\t" and lead > 0 and regular[" "] == len(rows[" "]):
        return " "
    if not regular[" "] or named[best] or lead < 0:
        return best if regular[best] else ","
    with_commas = [cell for row in rows[" "] for cell in row if "," in cell]
    in_numbers = best == "," and all(re.fullmatch(r"[\d.]+,\d+", cell) for cell in with_commas)
    return " " if named[" "] or lead >= regular[best] or in_numbers else best


def _has_usual_header(rows: list[list[str]]) -> bool:
    width = _usual_width(rows)[0]
    return any(
        all(any(likeness(cell, role) for cell in row[:50]) for role in pair)
        for row in rows[:20]
        if len(row) == width
        for pair in PAIRS
    )


def _has_spaced_quotes(sample: str, delimiter: str) -> bool:
    if f'{delimiter} "' not in sample:
        return False
    outside_quotes = re.sub(f'(?m)(^|{re.escape(delimiter)})"([^"]|"")*"', r"\1_", sample)
    return f'{delimiter} "' in outside_quotes


def _without_padding(data: bytes, delimiter: str) -> bytes:
    if delimiter == " ":
        data = data.replace(b"\t", b" ").replace(b"\r\n", b"\n")
        if b'"' not in data:
            while b"  " in data:
                data = data.replace(b"  ", b" ")
            return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")
        data = re.sub(rb"(?m) +$", b"", data)
    plain = io.StringIO()
    lines = io.StringIO(data.decode(), newline="")
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    csv.writer(plain, delimiter=delimiter).writerows(rows)
    return plain.getvalue().encode()


def _parse(
    body: pa.Buffer, delimiter: str, width: int, has_quotes: bool, has_gaps: bool
) -> tuple[list[pa.ChunkedArray], dict[int, list[str]]]:
    """The rows of the usual width as columns, and the others by their position."""
    names = [str(k) for k in range(width)]
    odd_rows: dict[int, list[str]] = {}

    def set_aside(row: Any) -> str:
        odd_rows[row.number - 1] = next(csv.reader([row.text], delimiter=delimiter), [])
        return "skip"

    def parse(handler: Any, *, threads: bool, block: int) -> list[pa.ChunkedArray]:
        columns = pyarrow.csv.read_csv(
            body,
            pyarrow.csv.ReadOptions(column_names=names, use_threads=threads, block_size=block),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=handler,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=["", "NA"] if has_gaps else [""],
                quoted_strings_can_be_null=not has_gaps,
                strings_can_be_null=True,
                check_utf8=False,
            ),
        ).columns
        return [pc.if_else(pc.equal(x, ""), None, x) for x in columns] if has_gaps else columns

    try:
        return parse(None, threads=len(body) > THREADED_BYTES, block=SAMPLE_BYTES), odd_rows
    except pa.ArrowInvalid:
        # Only a single thread knows the number of a row.
        return parse(set_aside, threads=False, block=1 << 26), odd_rows


def _with_odd_rows(
    columns: list[pa.ChunkedArray], odd_rows: dict[int, list[str]]
) -> list[pa.ChunkedArray]:
    if not odd_rows:
        return columns
    for position, cells in odd_rows.items():
        if cells and cells[0].lstrip().startswith(("#", "%", "```")):
            odd_rows[position] = ["#"]
        while len(cells) > len(columns) and not cells[-1].strip():
            cells.pop()
    n_regular = len(columns[0])
    is_odd = np.zeros(n_regular + len(odd_rows), bool)
    is_odd[list(odd_rows)] = True
    order = np.where(is_odd, n_regular + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
    whole = []
    # Cells further right only show that a row is too long, so one more column holds them all.
    for k in range(len(columns) + any(len(cells) > len(columns) for cells in odd_rows.values())):
        regular = columns[k].chunks if k < len(columns) else [pa.nulls(n_regular, pa.string())]
        stop = k + 1 if k < len(columns) else None
        odd = text_column([" ".join(cells[k:stop]) for cells in odd_rows.values()])
        whole.append(pa.chunked_array([*regular, *odd.chunks]).take(order))
    return whole


def _refuse_open_quote(table: Table, width: int) -> None:
    mark = f"\\x{ord(table.delimiter or ','):02x}"
    swallowed_row = f"\\n([^\\n{mark}]*{mark}){{{min(width - 1, 100)}}}"
    for column in table.columns:
        if (found := matching(column, swallowed_row)).any():
            raise InputError(
                f"{table.places()(int(found.argmax()))}: a quotation mark opens a cell that "
                "runs over the next rows. Close it or remove it."
            )


def _report_short_rows(
    table: Table, odd_rows: dict[int, list[str]], width: int, reading: Reading
) -> None:
    first_regular = next(k for k in range(len(odd_rows) + 1) if k not in odd_rows)
    short = [k for k, cells in odd_rows.items() if 1 < len(cells) < width and k > first_regular]
    if short:
        reading.notes.doubt(
            f"Found {counted(len(short), 'row')} with fewer cells than the others, first at "
            f"{table.places()(short[0])}. The missing cells were taken to be the last ones.",
            "short_rows",
        )
