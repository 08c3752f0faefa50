"""Many Monte Carlo tests at once, each of which stops drawing when it can no longer reject.

After Besag and Clifford (1991). The draws come in stages, and a test ends after the first stage
by which h of its draws were as extreme as the observation. Its p-value is the usual
(1 + extreme) / (1 + draws) at that point. This is valid: for any u, let n be the first stage with
(1 + h) / (1 + n) <= u, or the last. No earlier ending gives p <= u, and a test that goes past n
had a p-value below u there. So p <= u implies that the fixed test of n draws has p <= u too.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...datasets._utils.arguments import require_choice, require_integer
from ...datasets._utils.notices import ConvergenceWarning, Notice, warn
from ...simulators.parallel.progress import alive
from ...simulators.parallel.runner import Runner
from ..goodness.levels import require_level
from ..goodness.monte_carlo import ALTERNATIVES, monte_carlo_p
from ..goodness.ties import slack, snapped

BLOCK_DRAWS = 20
FEWEST_EXTREME = 10  # a stopped p-value is then good to about 30%
MOST_VALUES_PER_STAGE = 2**23
ROOM_FOR_UNDEFINED = 4  # times the draws needed, where some give NaN


class Block(NamedTuple):
    """Draws `first` to `first + size`, of which the tests at the positions `wanted` are needed."""

    first: int
    size: int
    wanted: np.ndarray


@dataclass(frozen=True, kw_only=True)
class MonteCarloSettings:
    """How a family of tests is run and judged. The fields are those of `null_test`."""

    alternative: str
    alpha: float
    correction: str
    draws: int
    max_draws: int | None

    def __post_init__(self) -> None:
        require_choice("alternative", self.alternative, ALTERNATIVES)
        state = vars(self)
        state["alpha"] = require_level(self.alpha, self.correction)
        state["draws"] = require_integer("draws", self.draws, at_least=2)
        if self.max_draws is not None:
            state["max_draws"] = require_integer("max_draws", self.max_draws, at_least=2)
            state["draws"] = min(self.draws, state["max_draws"])

    def threshold(self, n_tests: int) -> float:
        """The strictest level that a p-value may have to pass."""
        return self.alpha if self.correction == "none" else self.alpha / n_tests

    def record(self, n_tests: int) -> dict[str, Any]:
        """What a table's `attrs` say of the level."""
        threshold = self.threshold(n_tests)
        return {"threshold": threshold, "alpha": self.alpha, "correction": self.correction}

    def draws_needed(self, n_tests: int) -> int:
        """The fewest draws whose smallest p-value is below the threshold."""
        tails = 2 if self.alternative == "two-sided" else 1
        return math.ceil(round(tails / self.threshold(n_tests), 6))


class _Tally:
    """For each test: its defined draws, and those at or above and at or below the observation."""

    def __init__(self, observed: np.ndarray, alternatives: np.ndarray) -> None:
        self._observed, self._alternatives = observed, alternatives
        self.draws, self.above, self.below = np.zeros((3, len(observed)), np.int64)

    def add(self, wanted: np.ndarray, values: np.ndarray) -> None:
        defined = (~np.isnan(values)).sum(axis=0)
        self.draws[wanted] += defined
        for count, tail in ((self.above, "greater"), (self.below, "less")):
            # By way of the p-value, so that there is one rule for ties.
            share = monte_carlo_p(self._observed[wanted], values, tail)
            count[wanted] += np.nan_to_num(share * (1 + defined) - 1).round().astype(np.int64)

    @property
    def is_high(self) -> np.ndarray:
        two_sided = self._alternatives == "two-sided"
        return np.where(two_sided, self.above < self.below, self._alternatives == "greater")

    @property
    def extreme(self) -> np.ndarray:
        return np.where(self.is_high, self.above, self.below)

    @property
    def is_defined(self) -> np.ndarray:
        return ~np.isnan(self._observed) & (self.draws > 0)

    @property
    def is_fixed(self) -> np.ndarray:
        return (self.above == self.draws) & (self.below == self.draws) & self.is_defined

    @property
    def p_value(self) -> np.ndarray:
        tails = 1 + (self._alternatives == "two-sided")
        p_value = np.minimum(tails * (1 + self.extreme) / (1 + self.draws), 1)
        return np.where(self.is_defined, p_value, np.nan)


def run_tests(
    observed: np.ndarray,
    simulate: Callable[[Block], np.ndarray],
    rules: MonteCarloSettings,
    runner: Runner,
    *,
    is_distance: np.ndarray | bool = False,
    floor: np.ndarray | float = 0.0,
    widening: np.ndarray | float = 1.0,
) -> dict[str, np.ndarray]:
    """The columns observed, mean, sd, low, high, z, p_value, verdict and draws.

    `simulate` gives a row for each draw of a block and a column for each wanted test. Stages and
    blocks follow from the rules alone, so the result does not depend on who computes them. Only
    a large value counts against a test that `is_distance`. A draw within `floor` of the
    observation equals it. Each draw counts as `widening` times as far from the null's median, or
    for a distance from 0.
    """
    n_tests = len(observed)
    needed = rules.draws_needed(n_tests)
    goal = rules.max_draws or max(needed, rules.draws)
    limit = rules.max_draws or ROOM_FOR_UNDEFINED * goal
    loosest = rules.threshold(n_tests) if rules.correction == "bonferroni" else rules.alpha
    hopeless = max(FEWEST_EXTREME, math.ceil(loosest * (goal + 1)))
    alternatives = np.where(np.broadcast_to(is_distance, n_tests), "greater", rules.alternative)
    tally = _Tally(observed, alternatives)

    def stage(start: int, stop: int, wanted: np.ndarray) -> np.ndarray:
        firsts = range(start, stop, BLOCK_DRAWS)
        blocks = [Block(first, min(BLOCK_DRAWS, stop - first), wanted) for first in firsts]
        label = f"Draws {start + 1:,} to {stop:,} of {goal:,}, open tests: {len(wanted):,}"
        values = np.concatenate(runner.map(simulate, blocks, label=label))
        return snapped(values, observed[wanted], np.broadcast_to(floor, n_tests)[wanted])

    def widened(values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        factor = np.broadcast_to(widening, n_tests)[wanted]
        return np.where(factor > 1, centre[wanted] + factor * (values - centre[wanted]), values)

    with alive(show=runner.progress):
        wanted = np.arange(n_tests)
        values = stage(0, rules.draws, wanted)
        null = _moments(values)
        # About the mean, the draws that tie with the data at the usual value would part from it.
        centre = np.where(is_distance, 0, np.nan_to_num(null.pop("median"), posinf=0, neginf=0))
        tally.add(wanted, widened(values, wanted))
        null["low"], null["high"] = widened(np.array([null["low"], null["high"]]), wanted)
        null["sd"] *= widening
        null["mean"] *= np.where(is_distance, widening, 1)
        drawn = rules.draws
        while drawn < limit:
            is_open = tally.is_defined & (tally.extreme < hopeless) & (tally.draws < goal)
            if not is_open.any():
                break
            ahead = min(drawn, goal - drawn) if drawn < goal else min(goal // 8 + 1, limit - drawn)
            stop = drawn + min(ahead, max(BLOCK_DRAWS, MOST_VALUES_PER_STAGE // n_tests))
            wanted = np.flatnonzero(is_open)
            tally.add(wanted, widened(stage(drawn, stop, wanted), wanted))
            drawn = stop

    null["sd"][tally.is_fixed] = 0
    with np.errstate(invalid="ignore"):
        z = (observed - null["mean"]) / np.where(null["sd"] > 0, null["sd"], np.nan)
    verdict = _verdicts(tally, rules)
    _warn_if_out_of_reach(rules, verdict)
    tested = {"z": z, "p_value": tally.p_value, "verdict": verdict, "draws": tally.draws}
    return {"observed": observed, **null, **tested}


def _moments(values: np.ndarray) -> dict[str, np.ndarray]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # what is undefined is NaN
        low, median, high = np.nanquantile(values, [0.05, 0.5, 0.95], axis=0)
        mean, sd = np.nanmean(values, axis=0), np.nanstd(values, axis=0, ddof=1)
        # The mean of equal numbers can be off in its last digit, which would give an enormous z.
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        is_constant = (least == most) | (most - least <= slack(most))
    sd[is_constant], mean[is_constant] = 0, most[is_constant]
    return {"mean": mean, "sd": sd, "low": low, "high": high, "median": median}


def _verdicts(tally: _Tally, rules: MonteCarloSettings) -> np.ndarray:
    p_value = np.nan_to_num(tally.p_value, nan=1)
    if rules.correction == "fdr":
        from scipy.stats import false_discovery_control

        rejected = false_discovery_control(p_value) <= rules.alpha
    else:
        rejected = p_value < rules.threshold(len(p_value))
    cut_short = (tally.extreme == 0) & (tally.draws < rules.draws_needed(len(p_value)))
    return np.select(
        [~tally.is_defined, tally.is_fixed, rejected & tally.is_high, rejected, cut_short],
        ["undefined", "fixed", "over", "under", "undecided"],
        "normal",
    ).astype(object)


def _warn_if_out_of_reach(rules: MonteCarloSettings, verdict: np.ndarray) -> None:
    n_tests, undecided = len(verdict), int((verdict == "undecided").sum())
    threshold, needed = rules.threshold(n_tests), rules.draws_needed(n_tests)
    if rules.max_draws is not None and rules.max_draws < needed:
        effect = (
            f"So {undecided:,} of {n_tests:,} tests are undecided: raise max_draws (--max-draws)."
            if undecided
            else "No test was left undecided by this."
        )
        text = (
            f"{rules.max_draws:,} draws cannot reach the threshold of {threshold:.3g}: that takes "
            f"{needed:,}. {effect}"
        )
    elif undecided:
        text = (
            f"The statistic was undefined in so many draws that {undecided:,} of {n_tests:,} tests "
            f"are undecided: the threshold of {threshold:.3g} takes {needed:,} defined draws. "
            "Raise max_draws (--max-draws)."
        )
    else:
        return
    warn(Notice(text, ConvergenceWarning, "too_few_draws"))
