"""The fitness model's declaration: its priors, summaries, estimators and words."""

from ....simulators.models.fitness.model import FitnessModel
from ...declaration import Declaration, Method
from . import words
from .estimate import fit_fitness
from .forecast import forecaster
from .prior_draws import prior_draws
from .result import FitnessFit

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
    meaning=words.meaning,
    tables=words.tables,
    sections=words.sections,
    forecaster=forecaster,
    gives_trades=False,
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
            description=description,
            result=FitnessFit,
            sets_model=True,
            prior_draws=prior_draws,
        )
        for name, description in METHODS.items()
    },
    default_method="variational",
    # Time grows with the periods and the square of the banks. Over 12 periods, 500 banks take
    # 8 seconds and 0.3 GB, which makes 2,000 about two minutes, and a year of weeks about ten.
    max_banks=2000,
    experiments="interbank.app.reproduce.fitness",
)
