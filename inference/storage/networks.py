"""A network inside a saved file: a header for JSON, and a dataset of its rows."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...datasets.columns import MOMENT, ROW_COLUMNS, as_fields, kind_of
from ...datasets.network import FACTS, TemporalNetwork
from .encoding import decode, encode

HEADER_FIELDS = ("banks", "periods", "ordered", "tied_share", "notes", *FACTS)


def encode_network(net: TemporalNetwork) -> tuple[dict[str, Any], xr.Dataset]:
    """The network's labels and facts in JSON's types, and its rows as plain numbers."""
    header = {name: encode(getattr(net, name)) for name in HEADER_FIELDS}
    header["rows"], variables = [], {}
    for position, (name, values) in enumerate(net.rows().items()):
        variable = name if name in ROW_COLUMNS else f"kept_{position}"
        stored: dict[str, Any] = {"name": name, "variable": variable, "kind": kind_of(values)}
        if stored["kind"] == "text":
            values, texts = pd.factorize(values)
            stored["texts"] = list(texts)
        elif stored["kind"] == "date":
            values = values.view(np.int64)
        header["rows"].append(stored)
        variables[variable] = ("row", values)
    return header, xr.Dataset({**variables, "offsets": ("boundary", net.offsets)})


def decode_network(header: dict[str, Any], dataset: xr.Dataset) -> TemporalNetwork:
    """The inverse of `encode_network`. It also opens what formats 1 and 2 hold."""
    fields = {name: decode(header[name]) for name in HEADER_FIELDS if name in header}
    arrays = {str(name): values.to_numpy() for name, values in dataset.data_vars.items()}
    if "rows" not in header:
        return TemporalNetwork(**fields, **_facts_in_old_notes(fields["notes"]), **arrays)
    rows = {}
    for stored in header["rows"]:
        values = arrays[stored["variable"]]
        if stored["kind"] == "text":
            values = np.array([*stored["texts"], None], object)[values]
        elif stored["kind"] == "date":
            values = values.view(MOMENT)
        rows[stored["name"]] = values
    return TemporalNetwork(**fields, offsets=arrays["offsets"], **as_fields(rows))


def _facts_in_old_notes(notes: tuple[str, ...]) -> dict[str, Any]:
    """Formats 1 and 2 held these facts only in sentences, whose wording is frozen here."""
    text = "\n".join(notes)
    kind = re.search(r"(?m)^The amounts are (flows|stocks)", text)
    return {
        "amount_kind": kind[1] if kind else None,
        "undirected": bool(re.search(r"(?m)^The (graph|model) is undirected", text)),
    }
