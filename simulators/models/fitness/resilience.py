"""The peak and recovery of an impulse response, and the tables that carry them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....datasets._utils.arguments import require_number
from ....datasets._utils.errors import InputError
from ....datasets.labels import Label

if TYPE_CHECKING:
    import pandas as pd


class Resilience(NamedTuple):
    """The largest response, when it comes, and when it has faded (inf: not within the horizon)."""

    peak: float
    peak_time: int
    recovery_time: float


def peak_and_recovery(
    response: ArrayLike | pd.DataFrame, *, share: float = 0.1, threshold: float | None = None
) -> Resilience:
    """The peak of a response, and the first t from which it stays small.

    Parameters
    ----------
    response
        The table of `impulse_response`, or the values at t = 0, 1, 2 and so on.
    share, threshold
        Small means at most this share of the peak or, if a threshold is given, at most that size.

    Returns
    -------
    Resilience
        The `peak`, its `peak_time`, and the `recovery_time`, which is inf if the horizon ends
        first.

    Examples
    --------
    >>> peak_and_recovery([-0.5, -1.0, -0.4, -0.05, -0.01])
    Resilience(peak=-1.0, peak_time=1, recovery_time=3.0)
    """
    import pandas as pd

    if isinstance(response, pd.DataFrame):
        response = response.get("response", [])
    values = np.asarray(response, float)
    if values.ndim != 1 or not np.isfinite(values).any():
        raise InputError("response must be a number for each t, or a table of impulse_response.")
    sizes = np.abs(values)
    peak_time = int(np.nanargmax(sizes))
    if threshold is None:
        threshold = require_number("share", share, above=0, below=1) * sizes[peak_time]
    large = np.flatnonzero(sizes > require_number("threshold", threshold, at_least=0))
    recovery = large[-1] + 1 if len(large) else 0
    recovery_time = float(recovery) if recovery < len(sizes) else math.inf
    return Resilience(float(values[peak_time]), peak_time, recovery_time)


def alternates(response: pd.Series) -> bool:
    """Whether a response changes direction in each of its first periods."""
    steps = np.diff(response.to_numpy()[:4])
    return len(steps) == 3 and bool((steps[1:] * steps[:-1] < 0).all())


def response_table(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A response as a table indexed by t, with its peak and recovery in `attrs`."""
    import pandas as pd

    table = pd.DataFrame(columns).rename_axis("t")
    table.attrs.update(peak_and_recovery(table)._asdict())
    return table


def ranking_table(banks: list[Label], responses: np.ndarray, **extra: np.ndarray) -> pd.DataFrame:
    """A row for each bank, the one whose shock moves the market most first."""
    import pandas as pd

    table = pd.DataFrame(map(peak_and_recovery, responses), index=pd.Index(banks, name="bank"))
    totals = pd.DataFrame({"total": responses.sum(axis=1), **extra}, index=table.index)
    return totals.join(table).sort_values("total", key=abs, ascending=False, kind="stable")
