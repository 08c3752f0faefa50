"""Which interval of a fit to quote, and how to read it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...datasets._utils.words import listing, number
from ..compromise import SIMULATION_ERROR
from ..dimensions import parameters_by_column
from ..estimate import Estimate
from ..robust import ROBUST, width_ratios

MUCH_WIDER = 2
"""The ratio of widths that is pointed out. A true model gives about 1.15."""


@dataclass(frozen=True)
class Interval:
    """A kind of interval: its name in files, its heading, its words in a sentence, its meaning."""

    name: str
    heading: str
    phrase: str
    meaning: str


OF_CHOICES = Interval(
    "choices",
    "Range of choices",
    "is put at {median}; taken alone, the fitted statistics would choose {range}",
    "No value reproduces the data, so the estimate is the one that makes the gaps smallest. The "
    "range is not an interval of uncertainty. It spans the values that the fitted statistics "
    "would choose alone.",
)
OF_SAMPLING = Interval(
    "robust",
    "Robust 90% interval",
    "is estimated at {median}, with a robust 90% interval of {range}",
    "Quote the robust interval. It is measured by how much the parts of the data disagree, so it "
    "also allows for banks or periods that differ in ways that the model leaves out. It does not "
    "allow for a missing cause.",
)
OF_THE_MODEL = Interval(
    "model",
    "90% interval if the model is right",
    "is estimated at {median}, with a 90% interval of {range} if the model is right",
    "The interval holds the parameter with 90% probability, provided that the model is right.",
)


def quoted_interval(fit: Estimate) -> Interval:
    """The kind of interval that a reader should quote."""
    if fit.is_compromise:
        return OF_CHOICES
    return OF_SAMPLING if ROBUST in fit.groups else OF_THE_MODEL


def quoted_summary(fit: Estimate, level: float = 0.9) -> pd.DataFrame:
    """The summary with the intervals to quote."""
    return fit.summary(level=level, robust=quoted_interval(fit) is OF_SAMPLING)


def about_width(fit: Estimate) -> str:
    """Where the robust interval is much wider than the model's own. Often nothing."""
    if quoted_interval(fit) is not OF_SAMPLING:
        return ""
    ratios = width_ratios(fit.summary(), fit.summary(robust=True), fit.groups[ROBUST])
    # A parameter that varies counts by its middle entry, since one of many is wide by chance.
    ratios = ratios.groupby(parameters_by_column(fit.draws, fit.dimensions), sort=False).median()
    times = listing(
        f"{number(ratio, 2) if np.isfinite(ratio) else 'many'} times as wide for {name}"
        for name, ratio in ratios[ratios > MUCH_WIDER].items()
    )
    if not times:
        return ""
    return (
        f"Against the model's own interval, the robust one is {times}. That happens when banks or "
        "periods differ more than the model allows, or when there are few of them."
    )


def about_seeds(fit: Estimate) -> str:
    """The Monte Carlo error of an ABC posterior in words. Empty for any other fit."""
    if SIMULATION_ERROR not in fit.groups or quoted_interval(fit) is OF_CHOICES:
        return ""
    moves = [
        f"{name} by about {number(median, 2)} and its interval's ends by {number(max(ends), 2)}"
        for name, (median, *ends) in fit.simulation_error().iterrows()
        if max(median, *ends) > 0
    ]
    return f"Another seed would move {'; '.join(moves)}." if moves else ""
