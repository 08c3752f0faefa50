"""The relationship model's declaration: its priors, its estimator, and what it copies."""

from collections.abc import Sequence
from dataclasses import replace

from ....datasets.network import TemporalNetwork
from ....simulators.models.relationship.model import RelationshipModel, warm_up_periods
from ....simulators.models.relationship.terms import COEFFICIENTS
from ...declaration import Declaration, Method
from ...priors.prior import as_prior
from ..shared import OF_ROLES
from . import report, words
from .estimate import METHOD, fit_relationship
from .forecast import relationship_forecaster
from .posterior import default_prior
from .result import RelationshipFit

OF_DEGREES = (
    *OF_ROLES,
    "links",
    "max_out_degree",
    "max_in_degree",
    "out_degree_ccdf",
    "in_degree_ccdf",
    "out_degree_exponent",
    "in_degree_exponent",
    "client_hhi",
    "clients_acf1",
    "clients_acf5",
    "clients_acf20",
    "shared_lender",
    "lender_cv",
    "core_size",
    "core_errors",
)
# These follow from the degrees too, or nearly from the banks' total amounts, which are copied.
OF_BARE_DEGREES = ("dependence_on_lender", "dependence_on_borrower", "net_lending_share")


def _copied(model: RelationshipModel, net: TemporalNetwork) -> list[str]:
    """The degrees are copied, and the fit aims straight at reciprocity and persistence."""
    return [*OF_DEGREES, *OF_BARE_DEGREES, "volume", "reciprocity", "jaccard", "weighted_jaccard"]


def _with_warm_up(
    model: RelationshipModel, net: TemporalNetwork
) -> tuple[RelationshipModel, Sequence[str]]:
    return replace(model, warm_up=len(warm_up_periods(model, net)) or 1), ()


def _summaries(model: RelationshipModel, net: TemporalNetwork, free: Sequence[str]) -> list[str]:
    lags = [f"jaccard_lag{lag}" for lag in (2, 3) if lag < net.n_periods]
    return ["reciprocity", "jaccard", *lags, "transitivity", "directed_assortativity"]


RELATIONSHIP = Declaration(
    model_class=RelationshipModel,
    description=(
        "The relationship model keeps how many partners each bank has in each period, and "
        "describes which ones it has: pairs repeat their loans, answer each other's, and share "
        "partners. It is a statistical description, not a mechanism."
    ),
    parameters={**words.PARAMETERS, "half_life": "periods after which a link counts half"},
    meaning=words.meaning,
    priors=dict.fromkeys(COEFFICIENTS, default_prior()),
    optional_priors={"half_life": as_prior("loguniform(0.5, 20)")},
    summaries=_summaries,
    prepare=_with_warm_up,
    copied=_copied,
    copied_periods=warm_up_periods,
    methods={
        METHOD: Method(
            estimator=fit_relationship,
            description=(
                "The coefficients are those under which the observed links are likeliest, given "
                "each bank's number of partners in each period, with a correction for the bias "
                "that this brings (the modified profile likelihood)."
            ),
            result=RelationshipFit,
            sets_model=True,
        )
    },
    default_method=METHOD,
    max_banks=5000,  # with 5 periods, a fit then takes about 90 seconds and 2.4 GB
    is_benchmark=True,
    forecaster=relationship_forecaster,
    findings=report.findings,
    figures=report.figures,
    tables=report.tables,
    files=report.files,
    sections=report.sections,
    market_topic="Relationships",
)
