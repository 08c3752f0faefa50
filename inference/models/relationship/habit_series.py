"""The strength of habit in each period, as a series in which to look for changes."""

import numpy as np
import pandas as pd

from ....datasets.network import TemporalNetwork
from ....simulators.models.fitness.static import is_symmetric
from ....simulators.models.relationship.model import RelationshipModel
from ....simulators.parallel.worker import one_blas_thread
from .likelihood import periods_of
from .maximum import Search, inestimable
from .posterior import default_prior, stand_in


def habit_by_period(
    net: TemporalNetwork, *, half_life: float = 3.0, warm_up: int | None = None
) -> pd.DataFrame:
    """Each period's own coefficient of `habit` alone, with bank effects, on the whole history.

    The table has a row for every period, and the columns `habit` and its standard error `sd`. Both
    are NaN in the warm-up, and where the period cannot measure habit.
    """
    model, prior = RelationshipModel(half_life=half_life), stand_in({"habit": default_prior()})
    observed = np.flatnonzero(np.diff(net.offsets))
    if warm_up is None:
        warm_up = max(1, int(min(2 * half_life, len(observed) // 3)))
    values = np.full((net.n_periods, 2), np.nan)
    with one_blas_thread():
        for period in periods_of(model, net, ["habit"], not is_symmetric(net)):
            if period.code in observed[:warm_up] or inestimable([period], ["habit"], ["habit"]):
                continue
            found = Search([period], np.zeros(1), [0], prior, np.ones(1)).plain()
            values[period.code] = found.mean[0], found.sd[0]
    return pd.DataFrame(values, pd.Index(net.periods, name="period"), ["habit", "sd"])
