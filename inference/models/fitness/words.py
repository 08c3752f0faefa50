"""A fitted fitness model in words: how long changes last, paths, spillovers and a shock."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ....datasets._utils.words import counted, number, shown
from ....datasets.documents.blocks import Block, Gallery, Section, drawn
from ....datasets.network import SIDES
from ....simulators.models.fitness.resilience import alternates
from .result import FitnessFit

SHOCK = -1.0
HORIZON = 20
BAND_DRAWS = 100
MOST_BANKS = 500  # B and the response take time and memory that grow with the square of this


def tables(fit: Any) -> list[Section]:
    """The form that was fitted, which may have been chosen by the size of the data."""
    if not isinstance(fit, FitnessFit):
        return []
    kind = "directed" if fit.model.directed else "undirected"
    return [Section("The form of the model", [f"Structure: {fit.structure}, {kind}."])]


def sections(fit: Any, seed: int, running: Mapping[str, Any]) -> list[Section]:
    """How the banks' fitnesses moved, and what a shock to one would do."""
    if not isinstance(fit, FitnessFit):  # ABC and SMC give no paths
        return []
    blocks: list[Block] = [
        "A fitness is a bank's appetite for links: one unit more multiplies the odds of each of "
        "its links by 2.7. The banks drawn run from the highest to the lowest."
    ]
    sides = SIDES if fit.model.directed else SIDES[:1]
    figures = [drawn("fitness.fitness_paths", fit, side=side, height=3.3) for side in sides]
    if fit.data.n_banks > MOST_BANKS:
        blocks.append(
            f"With more than {MOST_BANKS} banks, the matrix B and the response to a shock are not "
            "drawn here. The command interbank shock gives the response."
        )
    else:
        caption = (
            "The diagonal is how much of a bank's own change is left a period later, and the rest "
            f"is what spills over to others. The form fitted is {fit.structure}."
        )
        figures.append(drawn("fitness.transition_matrix", fit, height=3.5, caption=caption))
        bank = fit.largest_bank(side=sides[0])
        response = fit.impulse_response(
            {bank: SHOCK}, side=sides[0], horizon=HORIZON, draws=BAND_DRAWS, seed=seed, **running
        )
        caption = _shock_in_words(bank, sides[0], response)
        figures.append(
            drawn(
                "fitness.impulse_response",
                response,
                statistic="density",
                height=3.5,
                caption=caption,
            )
        )
    return [Section("How the banks move", [*blocks, Gallery(figures)], page_only=True)]


def _shock_in_words(bank: object, side: str, response: pd.DataFrame) -> str:
    peak, recovery = response.attrs["peak"], response.attrs["recovery_time"]
    fading = (
        f"has not fallen to a tenth after {HORIZON} periods"
        if math.isinf(recovery)
        else f"falls to a tenth within {counted(int(recovery), 'period')}"
    )
    if alternates(response["response"]):
        fading = f"alternates, up one period and down the next, and {fading}"
    return (
        f"{bank} is the largest {side} whose links have room to move. If it loses "
        f"{-SHOCK:g} unit of fitness, the model's peak change in the share of possible links that "
        f"exist is {shown(peak, 2)}. The effect {fading}. The band holds it with 90% probability."
    )


def _half_life(rate: float) -> str:
    if rate <= 0.5:
        return "within a period"
    if rate >= 1:
        return "never"
    periods = number(math.log(0.5) / math.log(rate), 2)
    return "in about 1 period" if periods == "1" else f"in about {periods} periods"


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


def meaning(summary: pd.DataFrame) -> str:
    """How long a change lasts."""
    if "a" not in summary.index:
        return ""
    own = f"A change in one bank's appetite for links {_halves(summary, 'a')}"
    if "persistence" not in summary.index:
        return f"{own}."
    return f"{own}; one shared by the whole market {_halves(summary, 'persistence')}."
