"""The strength of habit in each period, as a series in which to look for changes."""

import numpy as np
import pandas as pd

from ....datasets.network import TemporalNetwork
from ....simulators.models.fitness.static import is_symmetric
from ....simulators.models.relationship.model import RelationshipModel
from ....simulators.parallel.worker import one_blas_thread
from .maximum import Search
from .periods import periods_of
from .posterior import PRIOR_SD, default_prior, stand_in

# A standard error beyond this is mostly the prior's: habit hardly varies, or foretells every link.
LARGEST_ERROR = 0.3 * PRIOR_SD


def habit_by_period(
    net: TemporalNetwork, *, half_life: float = 3.0, warm_up: int | None = None
) -> pd.DataFrame:
    """Each period's own coefficient of `habit` alone, with bank effects, on the whole history.

    The table has a row for every period, and the columns `habit` and its standard error `sd`. Both
    are NaN in the warm-up, and where the period cannot measure habit. The estimate is the plain
    one, without the correction of bias, which would cost more than all the rest.
    """
    model = RelationshipModel(half_life=half_life, warm_up=warm_up)
    prior, start = stand_in({"habit": default_prior()}), np.zeros(1)
    values = np.full((net.n_periods, 2), np.nan)
    with one_blas_thread():
        for period in periods_of(model, net, ["habit"], not is_symmetric(net)):
            found = Search([period], np.zeros(1), [0], prior, np.ones(1)).plain(start)
            if found.converged and found.sd[0] < LARGEST_ERROR:
                values[period.code], start = (found.mean[0], found.sd[0]), found.mean
    return pd.DataFrame(values, pd.Index(net.periods, name="period"), ["habit", "sd"])
