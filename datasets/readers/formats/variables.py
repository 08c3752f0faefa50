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
from .unpack import damaged

Frames = dict[str, pd.DataFrame]


def read_variables(kind: str, data: bytes, source: str, reading: Reading) -> Frames:
    """The chosen or only table or matrix, or one for each period."""
    with damaged(source, f"a file of {kind}"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes, such as tibbles, that change no value
        is_r = kind == "R"
        found = _from_r(data) if is_r else scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
        frames = dict(_frames(found, "", []))
    if reading.sheet is not None:
        chosen = {x: y for x, y in frames.items() if f"{x} ".startswith(f"{reading.sheet} ")}
        if not chosen:
            raise InputError(f"{source}: {unknown('variable', reading.sheet, frames)}")
        frames = chosen
    if not frames:
        raise InputError(f"{source} holds no data frame or square matrix. Save the data as CSV.")
    are_layers = len({re.sub(r"(^| )\d+$", "", name) for name in frames}) == 1
    if not are_layers and not all(times_in_names(list(frames))):
        raise InputError(f"{source} holds {listing(frames)}. Choose one with {flag('sheet')}.")
    if any(frames):
        reading.notes.say(f"Of what {source} holds, read {listing(frames, 4)}.")
    return {name * (len(frames) > 1): frame for name, frame in frames.items()}


def _frames(value: Any, name: str, texts: list[Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables and square matrices in a value. A list of `texts` beside one names its banks."""
    value = value.toarray() if scipy.sparse.issparse(value) else value
    if isinstance(value, pd.DataFrame):
        yield name, value if value.index.inferred_type == "string" else value.reset_index(drop=True)
    elif isinstance(value, dict):
        texts = texts + [
            x for x in value.values() if isinstance(x, np.ndarray) and x.dtype.kind in "OU"
        ]
        for key, item in value.items():
            yield from _frames(item, f"{name} {key}".strip(), texts)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        yield from _frames(dict(enumerate(value, 1)), name, texts)
    elif isinstance(value, np.ndarray | xarray.DataArray) and value.dtype.kind in "biuf":
        array = xarray.DataArray(value.astype(float))
        labels = [array.indexes[axis] for axis in array.dims if axis in array.indexes]
        if array.ndim == 3:
            axis = array.dims[2 if array.shape[0] == array.shape[1] else 0]
            keys = array.indexes.get(axis, range(1, array.sizes[axis] + 1))
            yield from _frames({x: array[{axis: k}] for k, x in enumerate(keys)}, name, texts)
        elif array.ndim == len(labels) == 2:
            yield name, array.to_pandas()
        elif array.ndim == 2 and 1 < len(array) == array.shape[1]:
            labels += [x for x in texts if x.shape == (len(array),) and isinstance(x[0], str)]
            banks = [str(x) for x in (labels[0] if len(labels) == 1 else range(1, len(array) + 1))]
            yield name, pd.DataFrame(array.to_numpy(), banks, banks)


def _from_r(data: bytes) -> Any:
    import rdata

    def instants(seconds: np.ndarray, attributes: Any) -> pd.DatetimeIndex:
        zone = str(attributes.get("tzone", [""])[0]) or "UTC"
        return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone)

    def days(values: np.ndarray, _: Any) -> np.ndarray:
        return np.ma.filled(values.astype(float), np.nan).astype("M8[D]").astype("M8[s]")

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": days, "POSIXct": instants}
    return rdata.conversion.convert(rdata.parser.parse_data(data), classes, default_encoding="utf8")
