"""The variables saved by MATLAB and R."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
import xarray

from ..._utils.errors import InputError, unknown
from ..._utils.words import listing
from ..reading import Reading, flag
from ..values.calendar_text import times_in_names
from .r_classes import Foreign, from_r
from .unpack import damaged

Frames = dict[str, pd.DataFrame]
ADVICE = {
    "R": "Save the table or matrix alone, with saveRDS or write.csv",
    "MATLAB": "Save a matrix with its names as a cell array, or write a table with writetable",
}
LABELS = re.compile(r"(?i)name|label|bank|node|countr|code|ticker|(^|_)(id|lei|bic)s?$")


def read_variables(kind: str, data: bytes, source: str, reading: Reading) -> Frames:
    """The chosen or only table or matrix, or one for each period."""
    with damaged(source, f"a file of {kind}", ADVICE[kind]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes, such as tibbles, that change no value
        if kind == "R":
            found = from_r(data, source, reading)
        else:
            found = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
            if "__function_workspace__" in found:
                found["an object"] = Foreign("table, string, datetime or the like")
        held = dict(_frames(found, "", {}))
    frames = {name: x for name, x in held.items() if not isinstance(x, Foreign)}
    foreign = [
        f"{name} (of class {x.name})".lstrip() for name, x in held.items() if name not in frames
    ]
    unread = f" What it has cannot be read: {listing(foreign)}." if foreign else ""
    if reading.sheet is not None:
        chosen = {x: y for x, y in frames.items() if f"{x} ".startswith(f"{reading.sheet} ")}
        if not chosen:
            raise InputError(f"{source}: {unknown('variable', reading.sheet, frames)}")
        frames = chosen
    if not frames:
        raise InputError(f"{source} holds no data frame or square matrix.{unread} {ADVICE[kind]}.")
    are_layers = len({re.sub(r"(^| )\d+$", "", name) for name in frames}) == 1
    if not are_layers and not all(times_in_names(list(frames))):
        raise InputError(f"{source} holds {listing(frames)}. Choose one with {flag('sheet')}.")
    if any(frames):
        reading.notes.say(f"Of what {source} holds, read {listing(frames, 4)}.")
    if foreign and reading.sheet is None:
        reading.notes.doubt(f"In {source}, {listing(foreign)} cannot be read.", "unknown_class")
    return {
        name if len(frames) > 1 else "": x
        if isinstance(x, pd.DataFrame)
        else _labelled(x[0], x[1], reading)
        for name, x in frames.items()
    }


def _frames(value: Any, name: str, lists: dict[str, np.ndarray]) -> Iterator[tuple[str, Any]]:
    """The tables in a value, and each bare square matrix with the `lists` beside it."""
    value = value.toarray() if scipy.sparse.issparse(value) else value
    if isinstance(value, Foreign):
        yield name, value
    elif isinstance(value, pd.DataFrame):
        yield name, value if value.index.inferred_type == "string" else value.reset_index(drop=True)
    elif isinstance(value, dict):
        lists = lists | {str(k): x for k, x in value.items() if isinstance(x, np.ndarray)}
        for key, item in value.items():
            yield from _frames(item, f"{name} {key}".strip(), lists)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        yield from _frames(dict(enumerate(value, 1)), name, lists)
    elif isinstance(value, np.ndarray | xarray.DataArray) and value.dtype.kind in "biuf":
        array = xarray.DataArray(value.astype(float))
        labels = [array.indexes[axis] for axis in array.dims if axis in array.indexes]
        if array.ndim == 3:
            axis = array.dims[2 if array.shape[0] == array.shape[1] else 0]
            keys = array.indexes.get(axis, range(1, array.sizes[axis] + 1))
            yield from _frames({x: array[{axis: k}] for k, x in enumerate(keys)}, name, lists)
        elif array.ndim == len(labels) == 2:
            yield name, array.to_pandas()
        elif array.ndim == 2 and 1 < len(array) == array.shape[1]:
            banks = {"its labels": labels[0].to_numpy()} if labels else lists
            yield name, (array.to_numpy(), banks)


def _labelled(matrix: np.ndarray, lists: dict[str, np.ndarray], reading: Reading) -> pd.DataFrame:
    """A matrix under the one list that can name its banks, or else under 1, 2, 3 and so on."""
    fitting = {name: x for name, x in lists.items() if x.shape == (len(matrix),)}
    texts = [name for name, x in fitting.items() if isinstance(x[0], str)]
    codes = [name for name, x in fitting.items() if x.dtype.kind in "iuf" and not (x % 1).any()]
    named = [x for x in texts if LABELS.search(x)] or [x for x in codes if LABELS.search(x)]
    options = [x for x in named or texts if len(set(fitting[x])) == len(matrix)]
    banks = list(map(str, range(1, len(matrix) + 1)))
    if len(options) != 1:
        reason = f"{listing(options)} could each name them" if options else "no list names them"
        reading.notes.say(f"The banks are numbered in the order of the rows, as {reason}.")
        return pd.DataFrame(matrix, banks, banks)
    banks = [str(x if isinstance(x, str) else int(x)) for x in fitting[options[0]]]
    text = f"The matrix's banks are named from {options[0]}: {listing(banks, 3)}."
    if named:
        reading.notes.say(text)
    else:
        reading.notes.doubt(
            f"{text} If those are no names, save it without them.", "labels_guessed"
        )
    return pd.DataFrame(matrix, banks, banks)
