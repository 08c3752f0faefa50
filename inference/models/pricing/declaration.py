"""The pricing model's declaration: its estimator, its checks and its words."""

import pandas as pd

from ....datasets.network import TemporalNetwork
from ....simulators.models.pricing.model import PricingModel, priced_periods
from ....validation.statistics.registry import all_statistics
from ....validation.tables import bank_table
from ...declaration import Declaration, Method
from . import words
from .estimate import METHOD, fit_pricing
from .result import PricingFit, preference_indices

OF_THE_EFFECTS = ("mean_rate", "premium_dispersion", "spread_paid_ccdf", "spread_earned_ccdf")


def _copied(model: PricingModel, net: TemporalNetwork) -> list[str]:
    """The loans are the data's, and so are the effects."""
    return [*OF_THE_EFFECTS, *(s.name for s in all_statistics() if "rates" not in s.needs)]


def _copied_periods(model: PricingModel, net: TemporalNetwork) -> list[int]:
    return sorted(set(range(net.n_periods)) - set(priced_periods(model, net)))


def _files(fit: PricingFit) -> dict[str, pd.DataFrame]:
    """The loans with their indices, the banks' spreads and premia, and any differences."""
    banks = bank_table(fit.data)[["period", "bank", "spread_paid", "spread_earned", "premium"]]
    loans = preference_indices(fit.data, half_life=fit.model.half_life)
    files = {"preferences.csv": loans, "premia.csv": banks}
    return files | {"differences.csv": fit.differences()} if fit.dimensions else files


PRICING = Declaration(
    model_class=PricingModel,
    description=(
        "The pricing model takes the loans as they were made, and describes their rates: by the "
        "day and maturity, by the lender and the borrower in each period, and by how much the two "
        "have relied on each other. It is a statistical description, not a mechanism."
    ),
    parameters=words.PARAMETERS,
    summaries=lambda *_: ["new_link_spread", "spread_persistence", "spread_dispersion"],
    copied=_copied,
    copied_periods=_copied_periods,
    methods={
        METHOD: Method(
            estimator=fit_pricing,
            description=(
                "The coefficients are those of least squares, in which every loan counts once. "
                "Each standard error is the largest of three: the plain one, and those from "
                "leaving out one lender, or one borrower, at a time (the jackknife)."
            ),
            result=PricingFit,
            sets_model=True,
        )
    },
    default_method=METHOD,
    checks=("spread_dispersion", "new_link_spread", "spread_persistence"),
    is_compared=False,
    market_topic="Prices",
    files=_files,
    findings=words.findings,
    figures=words.figures,
    tables=words.tables,
    sections=words.sections,
)
