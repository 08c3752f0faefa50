"""Models and priors as JSON, so that nothing stored is ever code."""

import base64
import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...datasets._utils.errors import InputError
from ...datasets.balance_sheets import BalanceSheets
from ...simulators.base import model_name, parameters_of
from ...simulators.registry import SHIPPED, registered_name
from ..priors.prior import TABLE_LEVELS, Prior, described


def encode_model(model: Any) -> dict[str, Any]:
    """A model's name and parameters."""
    parameters = {}
    for name, value in parameters_of(model).items():
        try:
            parameters[name] = encode(value)
        except TypeError as error:
            raise InputError(
                f"The parameter {name} of {model_name(model)} cannot be stored: it holds a "
                f"{error}. Use numbers, text, tuples, dicts or NumPy arrays."
            ) from None
    is_ours = registered_name(type(model)) in SHIPPED
    return {"name": model_name(model), "builtin": is_ours, "parameters": parameters}


def encode(value: Any) -> Any:
    """A value in JSON's types. Containers are tagged, so that they come back as they were."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, bool | int | float | str | None):
        return value
    if isinstance(value, tuple | list):
        return {"tuple" if isinstance(value, tuple) else "list": [encode(item) for item in value]}
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        data = base64.b64encode(value.tobytes()).decode()
        return {"array": {"dtype": value.dtype.str, "shape": value.shape, "data": data}}
    if isinstance(value, BalanceSheets):
        columns = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
        return {"sheets": {name: encode(x) for name, x in columns.items() if x is not None}}
    if isinstance(value, Prior):
        table = None if value.family else encode(value.quantile(TABLE_LEVELS))
        return {"prior": [value.text, value.family, list(value.arguments), table]}
    raise TypeError(type(value).__name__)


def decode(stored: Any) -> Any:
    """The inverse of `encode`."""
    match stored:
        case {"tuple": items}:
            return tuple(decode(item) for item in items)
        case {"list": items}:
            return [decode(item) for item in items]
        case {"dict": pairs}:
            return {decode(key): decode(item) for key, item in pairs}
        case {"array": {"dtype": dtype, "shape": shape, "data": data}}:
            return np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()
        case {"sheets": columns}:
            return BalanceSheets(**{name: decode(column) for name, column in columns.items()})
        case {"prior": [text, family, arguments, table]}:
            prior = Prior(text, family, tuple(arguments), table=decode(table))
            return described(prior) if text.startswith(("scipy ", "PyMC ")) else prior  # format 1
    return stored
