"""The algorithm: simulate in a region, emulate and test, and then estimate or narrow the region."""

from typing import Literal, NamedTuple, cast

import numpy as np

from ....datasets._utils.words import number
from ....simulators.parallel.seeds import child_seed, generator
from .diagnostics import usable_columns
from .emulator import Emulator
from .likelihood import Unsuitable, by_synthetic_likelihood
from .minimum_distance import Compromise
from .misfit import REJECTED_ABOVE, misfit
from .precision import Posterior
from .region import Region
from .regression import adjusted, by_regression, nearest
from .simulations import Simulations

SMALLEST_BUDGET = 50
EXPLORING = 0.2  # the share of the budget that the first round spends on the whole prior
LATER_ROUNDS, SMALLEST_ROUND = 8, 60
# A Monte Carlo error of this share of the 90% interval is 0.3 posterior standard deviations, and
# adds 4% to the estimate's whole error.
ENOUGH = 0.09
EARLIEST_STOP = 0.35  # of the budget: after the exploring round and two more
FEWEST_TO_STOP = 200  # with fewer, the checks that justify stopping have little power
SHARE_KEPT = 0.3  # of the simulations in a region, to mark out the next one
ROOM = 2  # times the region around the adjusted draws: about 7 posterior standard deviations
WHY_LIKELIHOOD = (
    "The posterior comes from a normal model of the summaries (synthetic likelihood), which gave "
    "honest intervals for simulations that were held out."
)
WHY_REGRESSION = (
    "The posterior comes from the nearest simulations, adjusted by regression. Synthetic "
    "likelihood was not used, because {}."
)


class Outcome(NamedTuple):
    """The estimate, the branch that gave it, and why that branch was taken."""

    estimate: Posterior | Compromise
    estimator: Literal["synthetic_likelihood", "minimum_distance", "regression"]
    reason: str


def run_rounds(simulations: Simulations, budget: int, usual_budget: int, seed: int) -> Outcome:
    """Simulate until more would change little, or the budget is spent."""
    sizes, rng = _round_sizes(budget), generator(child_seed(seed, 1))
    # Whoever raises the budget wants more precision, and must get it.
    tolerance = ENOUGH * min(1, np.sqrt(usual_budget / budget))
    fewest = max(FEWEST_TO_STOP, EARLIEST_STOP * budget)
    regions, was_rejected = [Region.whole(len(simulations.problem.priors))], False
    for k, size in enumerate(sizes, 1):
        simulations.add(
            regions[0].sample(size, rng)[0], f"Fitting, round {k} of up to {len(sizes)}"
        )
        if k == 1:
            simulations.usable = usable_columns(simulations)
        is_last, has_used_the_store = k == len(sizes), len(simulations) >= simulations.n_stored
        region, rows = _first_filled(regions, simulations)
        emulator = Emulator(simulations, rows)
        if (ratio := misfit(emulator, region, rng)) > REJECTED_ABOVE:
            compromise = Compromise(simulations, rng)
            if is_last or (has_used_the_store and was_rejected and compromise.is_settled(budget)):
                return Outcome(compromise, "minimum_distance", _why_rejected(ratio, rows.sum()))
            regions, was_rejected = [compromise.region(), region], True
            continue
        while is_last or (has_used_the_store and len(simulations) >= fewest):
            outcome = _posterior(emulator, region, None if is_last else tolerance, rng)
            if outcome is None:
                break
            if not region.cuts_off(cast(Posterior, outcome.estimate).levels):
                return outcome
            # Noise misplaced the region. The earlier rounds have simulations beyond it.
            region, rows = _first_filled([region.doubled()], simulations)
            emulator = Emulator(simulations, rows)
        regions, was_rejected = [*_narrowed(emulator, rng), region], False
    raise AssertionError("The last round always gives an estimate.")


def _posterior(
    emulator: Emulator, region: Region, tolerance: float | None, rng: np.random.Generator
) -> Outcome | None:
    """By synthetic likelihood. The last round has no `tolerance`, and falls back on regression."""
    try:
        found = by_synthetic_likelihood(emulator, region, tolerance or np.inf, rng)
    except Unsuitable as obstacle:
        if tolerance is not None:
            return None
        return Outcome(by_regression(emulator, rng), "regression", WHY_REGRESSION.format(obstacle))
    return Outcome(found, "synthetic_likelihood", WHY_LIKELIHOOD)


def _first_filled(regions: list[Region], simulations: Simulations) -> tuple[Region, np.ndarray]:
    """The region just drawn from and its simulations, unless they are too few to emulate.

    That happens if most of them failed, or came from a store that was filled in other rounds.
    """
    for region in regions:
        rows = simulations.defined & region.contains(simulations.levels)
        if rows.sum() >= SMALLEST_BUDGET:
            break
    return region, rows


def _why_rejected(ratio: float, n: int) -> str:
    return (
        f"The data is at least {number(min(ratio, 100), 2)} times as far from the model as any of "
        f"its own {n:,} simulations near the estimate, so this is a minimum-distance estimate."
    )


def _narrowed(emulator: Emulator, rng: np.random.Generator) -> list[Region]:
    """Regions around the nearest simulations and around their adjusted draws, the smaller first."""
    simulations, (levels, summaries) = emulator.simulations, nearest(emulator, SHARE_KEPT)
    regions = [Region.around(levels)]
    if not simulations.whole.any():
        regions.append(Region.around(adjusted(levels, summaries, simulations.observed), ROOM))
    return sorted(regions, key=lambda region: region.sample(1, rng)[1])


def _round_sizes(budget: int) -> list[int]:
    """The exploring round, and the rest of the budget in equal rounds."""
    first = max(SMALLEST_BUDGET, int(EXPLORING * budget))
    n_later = min(LATER_ROUNDS, -(-(budget - first) // SMALLEST_ROUND))
    return [first, *np.diff(np.linspace(first, budget, n_later + 1).round().astype(int)).tolist()]
