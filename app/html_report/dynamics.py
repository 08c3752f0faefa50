"""The report's account of a fitted fitness model: paths, spillovers and a shock."""

import math
from typing import Any

import pandas as pd

from ...datasets._utils.words import counted, shown
from ...datasets.documents.blocks import Block, Gallery, Section, drawn
from ...datasets.network import SIDES
from ...inference.models.fitness.result import FitnessFit
from ...simulators.models.fitness.resilience import alternates
from .. import plots

SHOCK = -1.0
HORIZON = 20
BAND_DRAWS = 100
MOST_BANKS = 500  # B and the response take time and memory that grow with the square of this


def dynamics_section(fit: FitnessFit, seed: int, running: dict[str, Any]) -> Section:
    """How the banks' fitnesses moved, and what a shock to one would do."""
    blocks: list[Block] = [
        "A fitness is a bank's appetite for links: one unit more multiplies the odds of each of "
        "its links by 2.7. The banks drawn run from the highest to the lowest."
    ]
    sides = SIDES if fit.model.directed else SIDES[:1]
    figures = [drawn(plots.fitness_paths, fit, side=side, height=3.3) for side in sides]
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
        figures.append(drawn(plots.transition_matrix, fit, height=3.5, caption=caption))
        bank = fit.largest_bank(side=sides[0])
        response = fit.impulse_response(
            {bank: SHOCK}, side=sides[0], horizon=HORIZON, draws=BAND_DRAWS, seed=seed, **running
        )
        caption = _shock_in_words(bank, sides[0], response)
        figures.append(
            drawn(
                plots.impulse_response, response, statistic="density", height=3.5, caption=caption
            )
        )
    return Section("How the banks move", [*blocks, Gallery(figures)])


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
