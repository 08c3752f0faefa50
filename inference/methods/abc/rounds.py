"""The ABC loop: simulate, see what that tells, and narrow the proposal or stop."""

import numpy as np

from ....simulators.parallel.seeds import child_seed, generator
from .acceptance import Acceptance
from .compromise import Compromise
from .diagnostics import usable_columns
from .distance import is_out_of_reach
from .posterior import Posterior, by_local_model, by_regression
from .region import Proposal, Region
from .simulations import Simulations

SMALLEST_BUDGET = 50
# A Monte Carlo error of this share of the 90% interval is 0.3 posterior standard deviations, and
# adds 4% to the estimate's whole error.
ENOUGH = 0.09
EARLIEST_STOP = 0.35  # of the budget: after the exploring round and two more
FEWEST_AT_A_VALUE = 25  # to rule out a whole number
FEWEST_TO_STOP = 200  # with fewer, the checks that justify stopping have little power


def run_rounds(
    done: Simulations, budget: int, usual_budget: int, seed: int, focus: bool
) -> tuple[Posterior | Compromise, list[str]]:
    """What the simulations say, and warnings on summaries that were left out."""
    sizes, proposal = _round_sizes(budget), Proposal(generator(child_seed(seed, 1)))
    rng, label = generator(child_seed(seed, 2)), f"Fitting, round {{}} of up to {len(sizes)}".format
    # Whoever raises the budget wants more precision, and must get it.
    enough = ENOUGH * min(1, np.sqrt(usual_budget / budget))
    region = Region.whole(len(done.problem.priors))
    done.run(proposal.draw(region, sizes[0]), label(1))
    done.usable, warnings = usable_columns(done)
    acceptance, compromise, was_reached = Acceptance(done, budget, focus), None, False
    for number, size in enumerate([*sizes[1:], 0], 2):
        may_stop = not size or len(done) >= max(FEWEST_TO_STOP, EARLIEST_STOP * budget)
        if compromise is None:
            acceptance.tighten()
        if _is_beyond(acceptance) and not (was_reached and size):
            first_look, compromise = compromise is None, Compromise(done, rng)
            if not size:
                return compromise, warnings
            if first_look or is_out_of_reach(compromise.closest_summaries(), *_reach(done)):
                if may_stop and not first_look and compromise.is_settled(budget):
                    return compromise, warnings
                points = compromise.region().sample(size, rng)[0][:size]
                acceptance.ignore(len(done), size)
                done.run(points, label(number))
                continue
            # The early simulations were merely too far apart to surround the data.
            compromise, was_reached = None, True
        elif may_stop and (
            found := by_local_model(acceptance, region, enough if size else np.inf, rng)
        ):
            return found, warnings
        if size:
            region = acceptance.region
            done.run(proposal.draw(region, size), label(number))
    return by_regression(acceptance, rng), warnings


def _reach(done: Simulations) -> tuple[np.ndarray, np.ndarray]:
    return done.observed, done.compared


def _is_beyond(acceptance: Acceptance) -> bool:
    done = acceptance.done
    if is_out_of_reach(done.compared[acceptance.rows], *_reach(done)):
        return True
    if not done.whole.all():
        return False
    # The simulations of two whole numbers can lie on either side of data that neither produces.
    values, defined = done.values(done.levels), np.isfinite(done.compared).all(axis=1)
    for value in np.unique(values[acceptance.rows], axis=0):
        same = done.compared[defined & (values == value).all(axis=1)]
        if len(same) < FEWEST_AT_A_VALUE or not is_out_of_reach(same, *_reach(done)):
            return False
    return True


def _round_sizes(budget: int) -> list[int]:
    """A fifth of the budget to explore the prior, and the rest in equal rounds."""
    first = max(SMALLEST_BUDGET, budget // 5)
    n_later = min(8, -(-(budget - first) // 60))
    return [
        first,
        *(len(part) for part in np.array_split(range(budget - first), n_later or 1) if len(part)),
    ]
