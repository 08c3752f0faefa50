"""The option `where`: keeping the rows that hold given values."""

import re

import numpy as np

from ..._utils.arguments import several
from ..._utils.errors import InputError, unknown
from ..reading import Reading
from .table import Table, as_text, distinct, folded, trimmed


def filtered(table: Table, reading: Reading, exempt: int | None = None) -> Table:
    """The rows that pass the user's filter, or are empty in the column `exempt`."""
    for name, wanted in (reading.where or {}).items():
        codes, cells = distinct(as_text(table.columns[table.position(name)]))
        texts = [trimmed(cell) for cell in cells]
        reading.filtered_values.setdefault(name, set()).update(texts)
        allowed = {_filter_key(value) for value in several(wanted)}
        passes = np.array([bool(_spellings(text) & allowed) for text in texts], bool)[codes]
        if exempt is not None:
            passes |= table.columns[exempt].is_null().to_numpy()
        what = f"row{{s}} whose {name} is not {' or '.join(map(str, several(wanted)))}"
        reading.notes.left_out(int((~passes).sum()), what, asked_for=True)
        table = table.keep(passes)
    return table


def require_filter_matched(reading: Reading) -> None:
    """Refuse a filter value that no file holds, since it is most likely mistyped."""
    for name, wanted in (reading.where or {}).items():
        if name not in reading.filtered_values:
            raise InputError("where= (--where) filters the rows of a table, not a matrix.")
        seen = reading.filtered_values[name]
        for value in several(wanted):
            if _filter_key(value) not in set().union(*map(_spellings, seen)):
                raise unknown(f"value of {name}", value, sorted(seen))


def _spellings(text: str) -> set[str]:
    """A cell such as "S:Foreign claims" goes by its code and by its words too."""
    coded = re.fullmatch(r"(\w{1,4}):(\D.*)", text)
    return set(map(_filter_key, (text, *(coded.groups() if coded else ()))))


def _filter_key(value: object) -> str:
    return re.sub(r" 00:00:00(\.0+)?$", "", folded(trimmed(str(value))))
