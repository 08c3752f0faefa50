"""Opening a saved fit. A file names its model by a registered name, never by code to import."""

import dataclasses
import json
from typing import Any

import pandas as pd
import xarray as xr

from ..datasets._utils.errors import InputError
from ..datasets._utils.files import FIT_FILE, PathLike, user_path
from ..datasets._utils.notices import CATEGORIES, InterbankWarning, ModelWarning, Notice
from ..datasets._utils.pseudonym_key import ACTIVE_KEY
from ..datasets.network import TemporalNetwork
from ..simulators.registry import SHIPPED, entry_named, model_names
from .compromise import COMPROMISE
from .declaration import declaration_of
from .dimensions import Dimension
from .result import Fit
from .storage.encoding import decode
from .storage.networks import decode_network
from .storage.saving import FORMAT_VERSION, variable_names


def load(path: PathLike, *, model: Any = None) -> Fit:
    """Read a fit written by `Fit.save`. It can simulate and be checked as before.

    Parameters
    ----------
    path : str or path
        The file, or the folder that ``interbank fit --out`` wrote.
    model : type or model, optional
        For a model of your own that is not registered, its class or an instance.

    Returns
    -------
    Fit
        The fit, with its data.

    Raises
    ------
    InputError
        If the file is no saved fit, is damaged, or comes from a later release.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=2, seed=1)
    >>> ib.fit("memory", market, simulations=100, seed=1).save("fit.nc")
    >>> ib.load("fit.nc").data == market
    True
    """
    path = user_path(path)
    if path.is_dir():
        path /= FIT_FILE
    if not path.is_file():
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
    posterior = tree["posterior"]
    names = variable_names(header["columns"], int(tree.attrs["interbank_format"]))
    draws = {
        column: posterior[name].to_numpy().ravel()
        for column, name in zip(header["columns"], names, strict=True)
    }
    model = _model(header["model"], path, own_model)
    method = declaration_of(model).methods.get(values["method"])
    kind: Any = method.result if method and method.result else Fit
    data = decode_network(header["network"], tree["network"].to_dataset())
    if (key := ACTIVE_KEY.get()) and not set(data.banks) <= set(key.pseudonyms.values()):
        raise InputError(
            f"{path} was not fitted under this key of pseudonyms, so it may hold real labels. "
            "Fit the data again with the key."
        )
    if "notices" in header:
        categories = {category.__name__: category for category in CATEGORIES}
        values["warnings"] = [
            Notice(text, categories.get(category, InterbankWarning), *facts)
            for text, (category, *facts) in zip(values["warnings"], header["notices"], strict=True)
        ]
        values["dimensions"] = {k: Dimension(*x) for k, x in decode(header["dimensions"]).items()}
    else:
        values |= _facts_before_format_3(values, header["groups"], data)
    return kind(
        model=model,
        data=data,
        draws=pd.DataFrame(draws),
        n_chains=posterior.sizes.get("chain", 1),
        groups={name: tree[name].to_dataset() for name in header["groups"]},
        **values,
    )


def _facts_before_format_3(
    values: dict[str, Any], groups: list[str], data: TemporalNetwork
) -> dict[str, Any]:
    """Those formats have no codes or dimensions. A compromise's first warning says that it is."""
    warnings = list(values["warnings"])
    if COMPROMISE in groups and warnings:
        warnings[0] = Notice(warnings[0], ModelWarning, "best_compromise", "headline")
    varies = values["settings"].get("w_by_period")
    dimensions = {"w": Dimension("period", data.periods)} if varies else {}
    return {"warnings": warnings, "dimensions": dimensions}


def _model(stored: dict[str, Any], path: PathLike, own_model: Any) -> Any:
    parameters = {name: decode(value) for name, value in stored["parameters"].items()}
    name = stored["name"]
    if own_model is None and (stored["builtin"] or name in set(model_names()) - set(SHIPPED)):
        own_model = entry_named(name).model_class
    if not dataclasses.is_dataclass(own_model):
        raise InputError(
            f"{path} holds a fit of your own model, and files hold no code. Pass its class: "
            f"interbank.load(path, model={name}), or install or register it under that name."
        )
    cls: Any = own_model if isinstance(own_model, type) else type(own_model)
    try:
        return cls(**getattr(cls, "defaults_of_older_files", {}) | parameters)
    except TypeError as error:
        raise InputError(f"{path} holds a {name}, not a {cls.__name__}: {error}.") from None
