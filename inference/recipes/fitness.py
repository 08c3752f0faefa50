"""The fitness model's words for reports. Its estimators are in `interbank.inference.fitness`."""

import math

import pandas as pd

from interbank.datasets.wording import number
from interbank.inference.recipes import Recipe


def _half_life(rate: float) -> str:
    if rate <= 0.5:
        return "within a period"
    return "never" if rate >= 1 else f"in about {number(math.log(0.5) / math.log(rate), 2)} periods"


def _halves(summary: pd.DataFrame, name: str) -> str:
    median, low, high = summary.loc[name][["median", "low", "high"]]
    soonest, latest = _half_life(max(low, -high, 0)), _half_life(max(-low, high))
    if soonest == latest:
        return f"halves {latest}"
    return f"halves {_half_life(abs(median))} (90% interval: soonest {soonest}, latest {latest})"


def _meaning(summary: pd.DataFrame) -> str:
    if "a" not in summary.index:
        return ""
    own = f"A change in one bank's appetite for links {_halves(summary, 'a')}"
    if "persistence" not in summary.index:
        return f"{own}."
    return f"{own}; one shared by the whole market {_halves(summary, 'persistence')}."


RECIPE = Recipe(
    meaning=_meaning,
    parameters={
        "a": "share of a bank's change in fitness that is left a period later",
        "b": "spillover of that change to each other fitness",
        "mu": "intercept of the fitnesses, which sets the density",
        "sigma2": "variance of a fitness's own shocks in a period",
        "sigma2_common": "variance of market-wide shocks, times the number of fitnesses",
        "persistence": "share of a market-wide change that is left a period later",
    },
)
