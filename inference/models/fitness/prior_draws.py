"""The prior of the scalar parameters, for plots that set it beside the posterior."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...estimate import Estimate
from .posterior import Posterior, gaussian_draws
from .result import GROUP
from .scoring import PRIOR_MEAN, PRIOR_SD


def prior_draws(fit: Estimate, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """The paper's estimators have no prior, and give no columns."""
    if fit.method not in ("variational", "nuts"):
        return pd.DataFrame()
    structure, precision = fit.settings["structure"], np.diag(PRIOR_SD**-2.0)
    if structure != "scalar" and (coupling_sd := fit.settings.get("coupling_sd")):
        gap = np.array([-1.0, 1.0, 0.0, 0.0]) / coupling_sd
        precision += np.outer(gap, gap)
    scales = gaussian_draws(PRIOR_MEAN, np.linalg.inv(precision), n, rng)
    return replace(Posterior.from_dataset(fit.groups[GROUP]), scale_draws=scales).table(structure)
