"""R's classes as pandas types. The numbers inside a class that is not known mean nothing alone."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import rdata
from rdata.parser import RObject, RObjectType

from ..._utils.errors import InputError
from ..reading import Reading, flag
from .coded_columns import has_role, with_value_labels

# These leave the meaning of the values as it is.
PLAIN = {"numeric", "double", "integer", "logical", "list", "AsIs", "labelled"}
PLAIN |= {"matrix", "array", "table", "xtabs"}
DAY, HOUR = 86_400, 3_600
SECONDS_IN = {"secs": 1, "mins": 60, "hours": HOUR, "days": DAY, "weeks": 7 * DAY}


class Foreign(NamedTuple):
    """An object of a class that is not known."""

    name: str


class _Labelled(NamedTuple):
    codes: np.ndarray
    labels: dict[float, str]


def from_r(data: bytes, source: str, reading: Reading) -> Any:
    """What an .rds or .RData file holds."""
    parsed = rdata.parser.parse_data(data)
    _unname_twin_axes(parsed.object)
    known = rdata.conversion.DEFAULT_CLASS_MAP
    constructors: dict[str, Callable[[Any, Mapping[str, Any]], Any]] = {
        "data.frame": lambda columns, about: _frame(columns, about, source, reading),
        "factor": known["factor"],
        "ordered": known["ordered"],
        "haven_labelled": _labelled,
        "integer64": _integers,
        "Date": lambda days, _: _floats(days).astype("M8[D]").astype("M8[s]"),
        "POSIXct": lambda seconds, about: _instants(seconds, about, source, reading),
        "yearqtr": lambda years, _: _parts_of_years(years, 4, "{}Q{}"),
        "yearmon": lambda years, _: _parts_of_years(years, 12, "{}-{:02}"),
        "hms": lambda seconds, _: pd.to_timedelta(_floats(seconds), unit="s"),
        "ITime": lambda seconds, _: pd.to_timedelta(_floats(seconds), unit="s"),
        "difftime": lambda spans, about: _floats(spans) * SECONDS_IN[about["units"][0]] / DAY,
    }

    def construct(values: Any, about: Mapping[str, Any]) -> Any:
        classes = [str(name) for name in about["class"] if name not in PLAIN]
        for name in filter(constructors.get, classes):
            return constructors[name](values, about)
        is_text = isinstance(values, np.ndarray) and values.dtype.kind in "OU"
        return Foreign(classes[0]) if classes and not is_text else _labelled(values, about)

    # rdata looks each class up, and gives the raw values of those that it does not find.
    every_class: Any = SimpleNamespace(get=lambda *_: construct)
    return rdata.conversion.convert(parsed, every_class, default_encoding="utf8")


def _frame(columns: Any, about: Mapping[str, Any], source: str, reading: Reading) -> pd.DataFrame:
    labels = {}
    for name, values in columns.items() if isinstance(columns, dict) else ():
        if isinstance(values, _Labelled):
            columns[name], labels[name] = values
        elif isinstance(values, Foreign):
            fault = (
                f"The column {name} of {source} has the R class {values.name}, which is not known"
            )
            if has_role(name, reading):
                raise InputError(f"{fault}. Convert it with as.character, as.numeric or as.Date.")
            reading.notes.doubt(f"{fault}, so it was read as empty.", "unknown_class")
            columns[name] = None
    frame = rdata.conversion.DEFAULT_CLASS_MAP["data.frame"](columns, about)
    return with_value_labels(frame, labels, reading)


def _labelled(codes: Any, about: Mapping[str, Any]) -> Any:
    labels: Any = about.get("labels")
    if not hasattr(labels, "to_series"):
        return codes
    return _Labelled(_floats(codes), {code: str(x) for x, code in labels.to_series().items()})


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.asanyarray(values).astype(float), np.nan)


def _integers(bits: Any, _: object) -> Any:
    values = np.array(bits, np.float64).view(np.int64)
    if values.ndim > 1:
        return Foreign("integer64")
    return pd.arrays.IntegerArray(values, values == np.iinfo(np.int64).min)


def _parts_of_years(years: Any, n_parts: int, form: str) -> list[str | None]:
    parts = (None if np.isnan(x) else divmod(round(x * n_parts), n_parts) for x in _floats(years))
    return [part and form.format(part[0], part[1] + 1) for part in parts]


def _instants(values: Any, about: Mapping[str, Any], source: str, reading: Reading) -> Any:
    """With no zone, R means the local time of the computer that saved them, which is not known."""
    instants = pd.to_datetime(seconds := _floats(values), unit="s", utc=True)
    if zone := str(about.get("tzone", [""])[0]) or reading.timezone:
        return instants.tz_convert(zone)
    from_midnight = (seconds[~np.isnan(seconds)] + DAY / 2) % DAY - DAY / 2
    # Summer time moves midnight by an hour.
    are_dates = not (from_midnight % (HOUR / 4)).any() and np.ptp([*from_midnight] or 0) <= HOUR
    if from_midnight.any():
        taken = "midnights there, and so as the nearest dates" if are_dates else "times in UTC"
        reading.notes.doubt(
            f"{source} has times in the zone of the computer that saved it, and does not name the "
            f"zone. They were taken as {taken}. Name it with {flag('timezone')}.",
            "zone_unknown",
        )
    return instants.round("D").tz_localize(None) if are_dates else instants


def _unname_twin_axes(value: Any) -> None:
    """R's `table` gives both axes the name "", and rdata would keep only one of them."""
    while isinstance(value, RObject) and value.info.type is RObjectType.LIST:
        tag = value.tag and (value.tag.referenced_object or value.tag).value.value
        item, value = value.value
        if tag == b"dimnames" and item.attributes:
            names = [name.value for name in item.attributes.value[0].value]
            item.attributes = item.attributes if len(set(names)) == len(names) else None
        _unname_twin_axes(item)
    if isinstance(value, RObject):
        for item in [
            value.attributes,
            *(value.value if value.info.type is RObjectType.VEC else ()),
        ]:
            _unname_twin_axes(item)
