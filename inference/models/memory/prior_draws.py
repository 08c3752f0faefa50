"""The prior of each period's w, for plots that set it beside the posterior."""

import numpy as np
import pandas as pd

from ....datasets._utils.errors import InputError
from ...dimensions import columns_of
from ...estimate import Estimate
from ...priors.prior import as_prior


def prior_draws(fit: Estimate, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """The random walk of `SmoothedIndex` around a draw of the mean."""
    if not fit.settings.get("w_by_period"):
        return pd.DataFrame()
    step = fit.settings["step_sd"]
    try:
        step_sd = as_prior(step).quantile(rng.random((n, 1))) if "(" in step else float(step)
    except InputError:  # of a SciPy or PyMC prior on the steps, only the words are kept
        return pd.DataFrame()
    offsets = fit.data.offsets
    trades = np.diff(offsets.clip(offsets[fit.settings.get("warm_up", 0)]))
    walk = (step_sd * rng.normal(size=(n, len(trades)))).cumsum(axis=1)
    walk -= np.average(walk, axis=1, weights=trades)[:, None]
    w = fit.priors["w"].quantile(rng.random((n, 1))) * np.exp(walk)
    return pd.DataFrame(w, columns=columns_of("w", fit.dimensions))
