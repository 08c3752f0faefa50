"""The fitness model's words for reports. Its estimators are in `interbank.inference.fitness`."""

import math
from collections.abc import Mapping

from interbank.inference.recipes import Recipe


def _half_life(coefficient: float) -> str:
    if abs(coefficient) <= 0.5:
        return "within a period"
    if abs(coefficient) >= 1:
        return "never"
    return f"in about {math.log(0.5) / math.log(abs(coefficient)):.3g} periods"


def _meaning(medians: Mapping[str, float]) -> str:
    if "a" not in medians:
        return ""
    own = f"A change in one bank's appetite for links halves {_half_life(medians['a'])}"
    if "persistence" not in medians:
        return f"{own}."
    return f"{own}; one shared by the whole market halves {_half_life(medians['persistence'])}."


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
