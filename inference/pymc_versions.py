"""Everything that differs between ArviZ 0.23 with PyMC 5 and ArviZ 1 with PyMC 6."""

from __future__ import annotations

import importlib
import itertools
import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import xarray as xr

SAMPLE_DIMS = ("chain", "draw")


def import_arviz() -> Any:
    """ArviZ, without its notice of coming changes."""
    return _import_quietly("arviz")


def import_pymc() -> Any:
    """PyMC, without ArviZ's notice or PyTensor's complaint that there is no C compiler."""
    return _import_quietly("pymc")


def _import_quietly(name: str) -> Any:
    with warnings.catch_warnings(), silenced("pytensor.configdefaults", "arviz"):
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        return importlib.import_module(name)


@contextmanager
def silenced(*loggers: str) -> Iterator[None]:
    """Keep these loggers to errors for a while."""
    levels = {logger: logger.level for logger in map(logging.getLogger, loggers)}
    for logger in levels:
        logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _is_arviz_1() -> bool:
    return not import_arviz().__version__.startswith("0.")


def to_inference_data(groups: Mapping[str, xr.Dataset]) -> Any:
    """An `InferenceData` under ArviZ 0.23 and a `DataTree` under ArviZ 1."""
    import xarray as xr

    if _is_arviz_1():
        return xr.DataTree.from_dict(dict(groups))
    return import_arviz().InferenceData(**groups)


def can_draw_predictions(observed: xr.DataArray, simulated: xr.DataArray) -> bool:
    """ArviZ 0.23 smooths each simulation's fractions, and fails if one has no two that differ."""
    if _is_arviz_1() or observed.dtype.kind == "i":
        return True
    rows = np.vstack([observed, simulated[0]])
    spread = np.ma.masked_invalid(rows).ptp(axis=1).filled(0)
    return bool((spread > 1e-9 * np.ma.masked_invalid(np.abs(rows)).max()).all())


def group_of(result: Any, name: str) -> xr.Dataset:
    """A group of an `InferenceData` or a `DataTree`, without the attributes that PyMC adds."""
    group = result[name]
    return (group.to_dataset() if _is_arviz_1() else group).drop_attrs()


def scalar_draws(posterior: xr.Dataset) -> dict[str, np.ndarray]:
    """A (chain, draw) array for each scalar, named like `w` or `w[2010-01]`."""
    scalars = {}
    for name, variable in posterior.data_vars.items():
        ordered = variable.transpose(*SAMPLE_DIMS, ...)
        labels = itertools.product(*(ordered[dim].values.tolist() for dim in ordered.dims[2:]))
        columns = ordered.values.reshape(*ordered.shape[:2], -1)
        for k, label in enumerate(labels):
            scalars[f"{name}[{', '.join(map(str, label))}]" if label else name] = columns[:, :, k]
    return scalars


def convergence(posterior: xr.Dataset) -> pd.DataFrame:
    """r_hat, ess_bulk and ess_tail, indexed by scalar parameter. One chain has no r_hat."""
    import xarray as xr

    az, scalars = import_arviz(), scalar_draws(posterior)
    stacked = np.stack(list(scalars.values()), axis=-1).astype(float)
    draws = xr.Dataset({"x": ((*SAMPLE_DIMS, "parameter"), stacked)})
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = {
            "r_hat": az.rhat(draws)["x"].values if len(stacked) > 1 else np.nan,
            "ess_bulk": az.ess(draws, method="bulk")["x"].values,
            "ess_tail": az.ess(draws, method="tail", prob=(0.05, 0.95))["x"].values,
        }
    return pd.DataFrame(columns, index=pd.Index(list(scalars), name="parameter"))


def pointwise_loo(log_likelihood: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's expected log predictive density when left out, and its Pareto k."""
    import xarray as xr

    ordered = log_likelihood.transpose(*SAMPLE_DIMS, ...)
    values = ordered.values.reshape(*ordered.shape[:2], -1)
    # Smoothing fails on an observation that no parameter touches, and has nothing to do there.
    varies = np.ptp(values, axis=(0, 1)) > 1e-9
    elpd, pareto_k = values[0, 0].copy(), np.zeros(values.shape[2])
    if varies.any():
        group = xr.Dataset({"y": ((*SAMPLE_DIMS, "observation"), values[:, :, varies])})
        result = to_inference_data({"posterior": group, "log_likelihood": group})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # callers judge Pareto k themselves
            loo = import_arviz().loo(result, pointwise=True, reff=1.0)
        elpd[varies] = loo.elpd_i if _is_arviz_1() else loo.loo_i
        pareto_k[varies] = loo.pareto_k
    return elpd, pareto_k
