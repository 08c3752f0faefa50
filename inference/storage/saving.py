"""Saved fits: netCDF files of arrays and one JSON header. Nothing in them is executed."""

import io
import json
import re
from collections.abc import Iterable

import numpy as np
import xarray as xr

from ...datasets._utils.files import PathLike, replacing
from ...datasets._utils.version import VERSION
from ..estimate import Estimate
from .encoding import encode, encode_model
from .networks import encode_network

FORMAT_VERSION = 3
NOT_IN_NETCDF = re.compile(r"[/\x00-\x1f\x7f]")
FIT_FIELDS = ("method", "seed", "n_simulations", "warnings", "priors", "fitted", "settings")


def save(fit: Estimate, path: PathLike) -> None:
    """Write the fit, with its model and data."""
    network_header, network = encode_network(fit.data)
    header = {
        "model": encode_model(fit.model),
        "fit": {name: encode(getattr(fit, name)) for name in FIT_FIELDS},
        "network": network_header,
        "notices": [[x.category.__name__, x.code, x.level, x.about] for x in fit.warnings],
        "dimensions": encode(fit.dimensions),
        "columns": list(fit.draws.columns),
        "groups": list(fit.groups),
    }
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    names = variable_names(fit.draws, FORMAT_VERSION)
    draws = {
        name: (("chain", "draw"), column.to_numpy().reshape(fit.n_chains, -1))
        for name, (_, column) in zip(names, fit.draws.items(), strict=True)
    }
    n_draws = len(fit.draws) // fit.n_chains
    versions = {"interbank_format": FORMAT_VERSION, "interbank_version": VERSION}
    groups = {
        "/": xr.Dataset(attrs=versions),
        "header": xr.Dataset({"json": ("byte", text)}),
        "posterior": xr.Dataset(draws, {"chain": range(fit.n_chains), "draw": range(n_draws)}),
        "network": network,
        **fit.groups,
    }
    packed = {"zlib": True, "complevel": 1}
    encoding = {"/header": {"json": packed}}
    if len(fit.data.lender):
        encoding["/network"] = dict.fromkeys(map(str, network), packed)
    # By way of memory, since HDF5 crashes the process when a disk is full.
    contents = io.BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(contents, engine="h5netcdf", encoding=encoding)
    with replacing(path) as scratch:
        scratch.write_bytes(contents.getbuffer())


def variable_names(columns: Iterable[object], version: int) -> list[str]:
    """What the draws' columns are called in the file, where ArviZ can see them.

    Format 1 numbered those that were not plain names. Later ones keep "w[2010-01]" and the like.
    """
    names: list[str] = []
    for position, column in enumerate(map(str, columns)):
        name = NOT_IN_NETCDF.sub("-", column) if version > 1 else column
        is_usable = (name.partition("[")[0] if version > 1 else name).isidentifier()
        is_taken = name in ("chain", "draw") or (version > 1 and name in names)
        names.append(name if is_usable and not is_taken else f"column_{position}")
    return names
