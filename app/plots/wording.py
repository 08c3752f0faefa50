"""Plain words for statistics, where their names would not do."""

from ...datasets._utils.words import capitalised
from ...validation.statistics.statistic import OWN, Statistic

UNITS = {
    "share": "Share",
    "overlap": "Jaccard index (1 is identical)",
    "correlation": "Correlation",
    "total": "Amount",
    "likeness": "Centralisation (1 is a star)",
    "tail": "Exponent",
}
"""By the first word of a statistic's description."""

SIZES = {
    "out_degree_ccdf": "Number of borrowers",
    "in_degree_ccdf": "Number of lenders",
    "out_strength_ccdf": "Amount lent",
    "in_strength_ccdf": "Amount borrowed",
    "exposure_ccdf": "Exposure",
    **dict.fromkeys(("trades_out_ccdf", "trades_in_ccdf", "link_trades_ccdf"), "Number of trades"),
}


def spelled(name: str) -> str:
    """A name such as core_leverage as words."""
    return capitalised(str(name).replace("_", " "))


def title_of(statistic: Statistic) -> str:
    """What it measures. A user's statistic may have only its name."""
    described = statistic.description != OWN
    return capitalised(statistic.description) if described else spelled(statistic.name)


def unit_of(statistic: Statistic, *, whole: bool = False) -> str:
    """What its values are, for an axis under `title_of`."""
    if statistic.kind == "sample":
        return SIZES.get(statistic.name, spelled(statistic.name.removesuffix("_ccdf")))
    if statistic.description == OWN:
        return "Value"
    return UNITS.get(statistic.description.partition(" ")[0], "Number" if whole else "Value")
