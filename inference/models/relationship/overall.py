"""The user's own terms twice: overall, and beyond habit.

A lasting tie, such as a common country, also shaped the pair's past. So the terms of the past take
in much of it, and the main fit gives only what is left.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ....datasets._utils.arguments import tail_share
from ....datasets._utils.errors import InputError
from ....simulators.models.relationship.model import own_tables, with_coefficients
from ....simulators.models.relationship.terms import OF_THE_PAST
from ...estimate import Estimate
from ...robust import ROBUST
from ..spans import Spans
from .coefficients import Specification, estimate_coefficients
from .periods import Period

if TYPE_CHECKING:
    import xarray as xr

OVERALL, BEYOND_HABIT = "overall", "beyond habit"


def overall_group(
    wanted: Specification, periods: Sequence[Period], spans: Spans, n_banks: int
) -> xr.Dataset | None:
    """The user's terms in a second fit to the same periods, without the terms of the past."""
    import xarray as xr

    own = [name for name in own_tables(wanted.model) if name in wanted.priors]
    names = [name for name in periods[0].names if name not in OF_THE_PAST]
    if not own or len(names) == len(periods[0].names):
        return None
    wanted = replace(
        wanted,
        model=with_coefficients(wanted.model, dict.fromkeys(OF_THE_PAST, 0.0)),
        priors={name: prior for name, prior in wanted.priors.items() if name in names},
    )
    periods = [replace(period, names=names, start=None) for period in periods]
    found = estimate_coefficients(wanted, periods, spans, n_banks)
    columns = found.draws.columns
    table = {
        "median": found.draws.median().to_numpy(),
        "error": np.maximum(found.errors, found.draws.std().to_numpy()),
        "bound": columns.isin(found.bounds).astype(np.int8),
    }
    variables = {name: ("parameter", values) for name, values in table.items()}
    return xr.Dataset(variables, {"parameter": list(columns)}).sel(parameter=spans.columns(own))


def own_terms(fit: Estimate, level: float = 0.9) -> pd.DataFrame:
    """Two rows for each column of the user's terms, with robust intervals."""
    if OVERALL not in fit.groups:
        raise InputError(
            "This needs a fit with both your own terms and the terms of the past: give attributes "
            "or covariates, and at least 2 periods. If a saved fit has them, fit its data again."
        )
    overall, freedom = fit.groups[OVERALL].to_dataframe(), fit.groups[ROBUST]["freedom"].item()
    reach = overall.pop("error") * stdtrit(freedom, 1 - tail_share(level))
    overall = overall.assign(low=overall["median"] - reach, high=overall["median"] + reach)
    beyond = fit.summary(level=level, robust=True).loc[overall.index]
    beyond["bound"] = beyond.index.isin(fit.settings["bounds"])
    table = pd.concat({OVERALL: overall, BEYOND_HABIT: beyond}, names=["kind", "parameter"])
    table = table.reset_index().astype({"bound": bool})
    in_turn = np.argsort(np.tile(np.arange(len(overall)), 2), kind="stable")
    columns = ["parameter", "kind", "median", "low", "high", "bound"]
    return table.loc[in_turn, columns].reset_index(drop=True)
