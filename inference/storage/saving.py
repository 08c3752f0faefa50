"""Saved fits: netCDF files of arrays and one JSON header. Nothing in them is executed."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ...datasets._utils.files import PathLike, replacing
from ...datasets._utils.version import VERSION
from ...datasets.network import ROW_COLUMNS
from ..estimate import Estimate
from .encoding import encode, encode_model

FORMAT_VERSION = 1
FIT_FILE = "fit.nc"
FIT_FIELDS = ("method", "seed", "n_simulations", "warnings", "priors", "fitted", "settings")
NETWORK_FIELDS = ("banks", "periods", "ordered", "tied_share", "notes")


def save(fit: Estimate, path: PathLike) -> None:
    """Write the fit, with its model and data."""
    header = {
        "model": encode_model(fit.model),
        "fit": {name: encode(getattr(fit, name)) for name in FIT_FIELDS},
        "network": {name: encode(getattr(fit.data, name)) for name in NETWORK_FIELDS},
        "columns": list(fit.draws.columns),
        "groups": list(fit.groups),
    }
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    rows = {name: getattr(fit.data, name) for name in ROW_COLUMNS}
    network = {name: ("row", column) for name, column in rows.items() if column is not None}
    draws = {
        variable_name(name, k): (("chain", "draw"), column.to_numpy().reshape(fit.n_chains, -1))
        for k, (name, column) in enumerate(fit.draws.items())
    }
    versions = {"interbank_format": FORMAT_VERSION, "interbank_version": VERSION}
    groups = {
        "/": xr.Dataset(attrs=versions),
        "header": xr.Dataset({"json": ("byte", text)}),
        "posterior": xr.Dataset(draws),
        "network": xr.Dataset({**network, "offsets": ("boundary", fit.data.offsets)}),
        **fit.groups,
    }
    packed = {"zlib": True, "complevel": 1}
    encoding = {"/header": {"json": packed}}
    if len(fit.data.lender):
        encoding["/network"] = dict.fromkeys(network, packed)
    with replacing(path) as scratch:
        xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def variable_name(column: Any, position: int) -> str:
    # Columns can hold period labels, with characters that netCDF names cannot.
    usable = str(column).isidentifier() and column not in ("chain", "draw")
    return str(column) if usable else f"column_{position}"
