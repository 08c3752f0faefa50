"""The fitness model's declaration: its priors, summaries, estimators and words."""

import math

import pandas as pd

from ....datasets._utils.words import number
from ....simulators.models.fitness.model import FitnessModel
from ...declaration import Declaration, Method
from .estimate import fit_fitness
from .prior_draws import prior_draws
from .result import FitnessFit


def _half_life(rate: float) -> str:
    if rate <= 0.5:
        return "within a period"
    if rate >= 1:
        return "never"
    periods = number(math.log(0.5) / math.log(rate), 2)
    return f"in about {periods} period{'s' * (periods != '1')}"


def _halves(summary: pd.DataFrame, name: str) -> str:
    median, low, high = summary.loc[name][["median", "low", "high"]]
    soonest, latest = _half_life(max(low, -high, 0)), _half_life(max(-low, high))
    fading = f"halves {latest}"
    if soonest != latest:
        fading = (
            f"halves {_half_life(abs(median))} (90% interval: soonest {soonest}, latest {latest})"
        )
    if median >= 0:
        return fading
    surely = "" if high < 0 else "probably "
    return f"{surely}alternates, changing sign each period, while its size {fading}"


def _meaning(summary: pd.DataFrame) -> str:
    if "a" not in summary.index:
        return ""
    own = f"A change in one bank's appetite for links {_halves(summary, 'a')}"
    if "persistence" not in summary.index:
        return f"{own}."
    return f"{own}; one shared by the whole market {_halves(summary, 'persistence')}."


METHODS = {
    "variational": (
        "The banks' fitnesses and the rules by which they move were estimated together from the "
        "links of all periods, by a fast approximation to the likelihood (variational Bayes)."
    ),
    "kf-ssi": (
        "Each period's fitnesses were estimated from its own links. A Kalman filter then separated "
        "their real movement from the noise of those estimates."
    ),
    "n-ssi": (
        "Each period's fitnesses were estimated from its own links, and regressed on those of the "
        "period before. This ignores their noise, and so tends to understate persistence."
    ),
    "nuts": (
        "The banks' fitnesses and the rules by which they move were estimated together from the "
        "links of all periods, by sampling from the exact posterior (NUTS)."
    ),
}
FITNESS = Declaration(
    model_class=FitnessModel,
    description=(
        "In the fitness model, each bank has an appetite for lending and one for borrowing, its "
        "fitnesses, which set the chance of each link and drift from period to period."
    ),
    meaning=_meaning,
    parameters={
        "a": "share of a bank's own change left a period later (negative: it alternates)",
        "b": "spillover of that change to each other fitness",
        "mu": "intercept of the fitnesses, which sets the density",
        "sigma2": "variance of a fitness's own shocks in a period",
        "sigma2_common": "variance of market-wide shocks, times the number of fitnesses",
        "persistence": "share of a market's change left a period later (negative: it alternates)",
    },
    methods={
        name: Method(
            estimator=fit_fitness,
            description=words,
            result=FitnessFit,
            sets_model=True,
            prior_draws=prior_draws,
        )
        for name, words in METHODS.items()
    },
    default_method="variational",
    # Time grows with the periods and the square of the banks. Over 12 periods, 500 banks take
    # 8 seconds and 0.3 GB, which makes 2,000 about two minutes, and a year of weeks about ten.
    max_banks=2000,
    experiments="interbank.app.reproduce.fitness",
)
