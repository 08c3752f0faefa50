"""Intervals that stay valid when the model is wrong.

An estimator that can measure its error without trusting the model stores `robust_errors(...)` in
the fit's groups under `ROBUST`. Summaries, printed fits and reports then show it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

if TYPE_CHECKING:
    import xarray as xr

ROBUST = "robust"


def robust_errors(
    parameters: Sequence[str],
    errors: Mapping[str, tuple[ArrayLike, float]],
    *,
    logged: Collection[str] = (),
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> xr.Dataset:
    """The group from which a fit's robust intervals are made, at any level.

    Parameters
    ----------
    parameters
        Columns of the fit's draws.
    errors
        For each way to group the data, such as "bank": a standard error for each parameter (NaN
        where it gives none), and the degrees of freedom of Student's t (infinite for the normal).
    logged
        The parameters whose standard errors are those of their logarithms.
    bounds
        The least and the most that a parameter can be, for those that have limits.

    Returns
    -------
    xarray.Dataset
        `error` by grouping and parameter, `freedom` by grouping, and `logged`, `least` and `most`
        by parameter.

    Examples
    --------
    >>> robust_errors(["habit"], {"bank": ([0.4], 49)})["error"].item()
    0.4
    """
    import xarray as xr

    table = np.array([error for error, _ in errors.values()], float)
    limits = np.array([(bounds or {}).get(name, (-np.inf, np.inf)) for name in parameters], float)
    return xr.Dataset(
        {
            "error": (("grouping", "parameter"), table.reshape(len(errors), len(parameters))),
            "freedom": ("grouping", np.array([freedom for _, freedom in errors.values()], float)),
            "logged": ("parameter", np.array([name in logged for name in parameters], np.int8)),
            "least": ("parameter", limits[:, 0]),
            "most": ("parameter", limits[:, 1]),
        },
        {"grouping": list(errors), "parameter": list(parameters)},
    )


def widened(own: pd.DataFrame, draws: pd.DataFrame, group: xr.Dataset, tail: float) -> pd.DataFrame:
    """The summary with the widest of the model's own interval and those of each grouping."""
    names = list(group["parameter"].to_numpy())
    errors, freedom = np.nan_to_num(group["error"].to_numpy(), posinf=np.inf), group["freedom"]
    reach = (errors * stdtrit(freedom.to_numpy(), 1 - tail)[:, None]).max(axis=0, initial=0)
    logged, median = group["logged"].to_numpy() > 0, own.loc[names, "median"].to_numpy()
    steps = np.outer([-1, 1], reach)
    with np.errstate(over="ignore", invalid="ignore"):
        ends = np.where(logged, median * np.exp(steps), median + steps)
    low, high = np.clip(ends, group["least"].to_numpy(), group["most"].to_numpy())
    own_error = _on_scale(draws, group).std(axis=0, ddof=1)
    factor = np.divide(
        errors.max(axis=0, initial=0), own_error, out=np.ones(len(names)), where=own_error > 0
    )
    summary = own.copy()
    summary.loc[names, "sd"] *= np.maximum(factor, 1)
    summary.loc[names, "low"] = np.minimum(low, own.loc[names, "low"])
    summary.loc[names, "high"] = np.maximum(high, own.loc[names, "high"])
    return summary


def width_ratios(own: pd.DataFrame, robust: pd.DataFrame, group: xr.Dataset) -> pd.Series:
    """Each robust interval's width over the model's own, on the scale of its standard error."""
    wide, narrow = (
        np.diff(_on_scale(summary[["low", "high"]].T, group), axis=0)[0]
        for summary in (robust, own)
    )
    ratios = np.divide(wide, narrow, out=np.ones(len(wide)), where=narrow > 0)
    return pd.Series(ratios, group["parameter"].to_numpy())


def _on_scale(values: pd.DataFrame, group: xr.Dataset) -> np.ndarray:
    table = values[list(group["parameter"].to_numpy())].to_numpy(float, copy=True)
    with np.errstate(divide="ignore"):
        return np.log(table, out=table, where=group["logged"].to_numpy() > 0)
