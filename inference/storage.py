"""Saved fits: netCDF files of arrays and one JSON header. Nothing in them is executed."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from interbank.datasets.errors import InputError
from interbank.datasets.files import PathLike, replacing
from interbank.datasets.network import ROW_COLUMNS, TemporalNetwork
from interbank.datasets.version import VERSION
from interbank.inference.encoding import decode, encode, encode_model
from interbank.inference.fitting import GENERAL_METHODS
from interbank.inference.result import Fit
from interbank.simulators.model import model_class

FORMAT_VERSION = 1
FIT_FILE = "fit.nc"
FIT_FIELDS = ("method", "seed", "n_simulations", "warnings", "priors", "fitted", "settings")
NETWORK_FIELDS = ("banks", "periods", "ordered", "tied_share", "notes")


def save(fit: Fit, path: PathLike) -> None:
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
        _variable_name(name, k): (("chain", "draw"), column.to_numpy().reshape(fit.n_chains, -1))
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


def load(path: PathLike, *, model: Any = None) -> Fit:
    """Read a fit written by `Fit.save`. It can simulate and be checked as before.

    Args:
        path: the file, or the folder that `interbank fit --out` wrote.
        model: for a model of your own, its class or an instance. Files hold no code.
    """
    if Path(path).is_dir():
        path = Path(path) / FIT_FILE
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            tree.load()
        if (version := int(tree.attrs["interbank_format"])) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format {version}, and this release reads up to {FORMAT_VERSION}. "
                "Upgrade interbank."
            )
        return _rebuild(tree, path, model)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not a fit saved by interbank, or it is damaged. Give a file written by "
            "Fit.save or `interbank fit`."
        ) from error


def _rebuild(tree: Any, path: PathLike, own_model: Any) -> Fit:
    header = json.loads(tree["header/json"].to_numpy().tobytes())
    values = {name: decode(stored) for name, stored in header["fit"].items()}
    network = {name: decode(stored) for name, stored in header["network"].items()}
    network |= {name: column.to_numpy() for name, column in tree["network"].data_vars.items()}
    posterior = tree["posterior"]
    draws = {
        name: posterior[_variable_name(name, k)].to_numpy().ravel()
        for k, name in enumerate(header["columns"])
    }
    kind = Fit
    if header["model"]["name"] == "fitness" and values["method"] not in GENERAL_METHODS:
        from interbank.inference.fitness.result import FitnessFit

        kind = FitnessFit
    return kind(
        model=_model(header["model"], path, own_model),
        data=TemporalNetwork(**network),
        draws=pd.DataFrame(draws),
        n_chains=posterior.sizes.get("chain", 1),
        groups={name: tree[name].to_dataset() for name in header["groups"]},
        **values,
    )


def _model(stored: dict[str, Any], path: PathLike, own_model: Any) -> Any:
    parameters = {name: decode(value) for name, value in stored["parameters"].items()}
    if stored["builtin"] and own_model is None:
        return model_class(stored["name"])(**parameters)
    if not dataclasses.is_dataclass(own_model):
        raise InputError(
            f"{path} holds a fit of your own model, and files hold no code. Pass its class: "
            f"interbank.load(path, model={stored['name']})."
        )
    cls: Any = own_model if isinstance(own_model, type) else type(own_model)
    try:
        return cls(**parameters)
    except TypeError as error:
        raise InputError(
            f"{path} holds a {stored['name']}, not a {cls.__name__}: {error}."
        ) from None


def _variable_name(column: Any, position: int) -> str:
    # Columns can hold period labels, with characters that netCDF names cannot.
    usable = str(column).isidentifier() and column not in ("chain", "draw")
    return str(column) if usable else f"column_{position}"
