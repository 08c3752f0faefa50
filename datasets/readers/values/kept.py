"""The columns named in `keep=`, as numbers, dates or text."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from ..._utils.errors import InputError
from ...columns import MOMENT
from ..reading import Reading
from ..tables.table import Column, as_text, distinct, matching, present_text, trimmed
from .numerals import parse_columns
from .times import Times, parse_times


def kept_values(values: pa.ChunkedArray, delimiter: str | None, reading: Reading) -> np.ndarray:
    """Numbers if every cell is one, or else dates if every cell is one, or else text."""
    column, quiet = Column(values, str), reading.quiet()
    head = present_text(values[:1000]).drop_null()
    is_dated = matching(head, r"^\d{1,4}([-/.])\w+[-/.]\d{2,4}\b|^\d\d?\W?[A-Za-z]{3}\W?\d\d").all()
    with suppress(InputError):
        if len(head) and is_dated:
            if isinstance(times := parse_times(column, quiet), Times):
                return times.clock.view(MOMENT)
        # Codes such as 007, or those too long for a float, are no quantities.
        elif not matching(head, r"^0\d|^[A-Z]|^\d{16,}$").any():
            return parse_columns([column], quiet, delimiter)[0]
    codes, cells = distinct(as_text(values))
    return np.array([trimmed(cell) or None for cell in cells], object)[codes]
