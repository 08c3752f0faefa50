"""A fit to data that is out of the model's reach: one best compromise, and no posterior."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import xarray as xr

COMPROMISE = "compromise"
"""The group of such a fit: a row for each fitted statistic and parameter."""

SIMULATION_ERROR = "simulation_error"
"""The group that says how far an ABC fit's numbers would move with the seed."""

COLUMNS = ("statistic", "parameter", "alone", "observed", "model", "gap")


def choices_in(groups: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """The table of `Fit.compromise`. Empty for a fit that has a posterior."""
    if COMPROMISE not in groups:
        return pd.DataFrame(columns=list(COLUMNS))
    return pd.DataFrame({name: groups[COMPROMISE][name].to_numpy() for name in COLUMNS})


def undetermined(groups: Mapping[str, xr.Dataset]) -> list[str]:
    """The parameters whose compromise moves with the seed, and so must not be interpreted."""
    if COMPROMISE not in groups:
        return []
    rows = groups[COMPROMISE].to_dataframe()
    return list(dict.fromkeys(rows["parameter"][~rows["determined"].astype(bool)]))


def with_range_of_choices(summary: pd.DataFrame, choices: pd.DataFrame) -> pd.DataFrame:
    """The summary of a compromise: from the lowest to the highest choice, itself among them."""
    alone = choices.groupby("parameter")["alone"]
    low, high = (ends.reindex(summary.index) for ends in (alone.min(), alone.max()))
    value = summary["median"]
    return summary.assign(sd=np.nan, low=np.fmin(low, value), high=np.fmax(high, value))
