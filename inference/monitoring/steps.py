"""The lasting steps, trend and unusual periods of one series. Dates are positions in it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .noise import SHORTEST_LEVEL, Regression, step_p_value

FEWEST_PERIODS = 8
MOST_STEPS = 8
DATE_SET = 5.94  # the 90% point of the likelihood ratio for a date (Siegmund 1988)
SPIKE = 2.5  # robust standard deviations of the differences
NEAR = 6  # periods on each side of a step, which fix its levels
SEVERAL_STEPS = 5  # multiplies their p-values, since each is tested given dates that were chosen


class Step(NamedTuple):
    """A lasting change of level. `date` is the first period of the new one."""

    date: int
    earliest: int
    latest: int
    before: float
    after: float
    p_value: float


class Pattern(NamedTuple):
    """What a series did. `p_value` is that of its clearest step, found or not."""

    steps: list[Step]
    p_value: float
    slope: float
    slope_p_value: float
    unusual: list[int]


@dataclass
class Search:
    """A search of `values`, which may have gaps, whose shocks have at least the variance `floor`.

    A lone step is kept at the level `alpha`, so that the caller can correct for `n_series` by
    Holm's method. All else is corrected here, by Bonferroni's.
    """

    values: np.ndarray
    floor: float
    alpha: float
    n_series: int
    seed: int

    def pattern(self) -> Pattern:
        """Set spikes and short-lived levels aside, and find the steps of what is left."""
        known = np.flatnonzero(np.isfinite(self.values))
        times = known[~_spikes(self.values[known], self.floor)]
        while len(times) >= 2 * SHORTEST_LEVEL:
            dates, p_value = self._dates(times)
            levels = np.split(times, np.searchsorted(times, list(dates)))
            lasting = [level for level in levels if len(level) >= SHORTEST_LEVEL]
            if len(lasting) == len(levels):
                break
            times = np.concatenate([times[:0], *lasting])
        else:
            times, dates, p_value = known, {}, 1.0
        steps = [self._step(times, dates, date) for date in dates]
        slope, _, slope_p = Regression(times, list(dates)).estimate(self._at(times), self.floor, 1)
        threshold = self.alpha / (len(known) * self.n_series)
        unusual = [
            int(t)
            for t in np.setdiff1d(known, times)
            if not self._is_on_the_way(times, t) and self.surprise(times, steps, t)[2] <= threshold
        ]
        return Pattern(steps, p_value, slope, slope_p, unusual)

    def surprise(self, times: np.ndarray, steps: list[Step], t: int) -> tuple[float, float, float]:
        """How far period t lies from what `times` predict, with its error and p-value."""
        times = np.union1d(times, [t])
        regression = Regression(times, [step.date for step in steps], [t])
        return regression.estimate(self._at(times), self.floor, -1)

    def _at(self, times: np.ndarray) -> np.ndarray:
        return self.values[times] - self.values[times[0]]  # a large level would cost precision

    def _ratios(self, times: np.ndarray, others: list[int]) -> np.ndarray:
        return Regression(times, others).step_ratios(self._at(times), self.floor)

    def _best(self, times: np.ndarray, others: list[int]) -> tuple[int, float]:
        """The best date for a step beside the others, and its p-value."""
        ratios = self._ratios(times, others)
        ratios[np.isin(times, [times[0], *others])] = -np.inf
        p_value = step_p_value(ratios.max(), len(times) - len(others), self.seed)
        return int(times[ratios.argmax()]), p_value

    def _dates(self, times: np.ndarray) -> tuple[dict[int, float], float]:
        """The steps' dates with their p-values, and the p-value of the series.

        A fall and a recovery hide each other, so steps are added until two in a row are weak.
        Then the weakest is dropped until each holds beside the others.
        """
        strict = self.alpha / (SEVERAL_STEPS * self.n_series)
        most = min(MOST_STEPS, len(times) // SHORTEST_LEVEL - 1)
        lone, lone_p = self._best(times, [])
        dates, weak = [lone], int(lone_p > strict)
        while len(dates) < most and weak < 2:
            date, p_value = self._best(times, dates)
            dates.append(date)
            weak = weak + 1 if p_value > strict else 0
        while len(dates) > 1:
            p_values = np.ones(len(dates))
            for k in range(len(dates)):
                dates[k], p_values[k] = self._best(times, dates[:k] + dates[k + 1 :])
            if p_values.max() <= strict:
                p_values *= SEVERAL_STEPS
                return dict(sorted(zip(dates, p_values, strict=True))), p_values.min()
            del dates[p_values.argmax()]
        return {lone: lone_p} if lone_p <= self.alpha else {}, lone_p

    def _step(self, times: np.ndarray, dates: dict[int, float], date: int) -> Step:
        others = [other for other in dates if other != date]
        between = np.searchsorted(others, times, "right") == np.searchsorted(others, date)
        ratios = np.where(between, self._ratios(times, others), -np.inf)
        likely = 1 + np.flatnonzero(ratios[1:] >= ratios.max() - DATE_SET)

        regression = Regression(times, [*others, date])
        slope, size = (regression.estimate(self._at(times), self.floor, k)[0] for k in (1, -1))
        place = int(np.searchsorted(times, date))
        near = times[between & (np.abs(np.arange(len(times)) - place + 0.5) < NEAR)]
        before = np.mean(self.values[near] - slope * (near - date + 0.5) - size * (near >= date))

        # The step may lie among periods that were set aside: take their largest move its way.
        passage = np.arange(times[place - 1], date + 1)
        passage = passage[np.isfinite(self.values[passage])]
        first = passage[1 + np.argmax(np.sign(size) * np.diff(self.values[passage]))]
        earliest, latest = times[likely[0] - 1] + 1, times[likely[-1]]
        return Step(int(first), int(earliest), int(latest), before, before + size, dates[date])

    def _is_on_the_way(self, times: np.ndarray, t: int) -> bool:
        """Whether period t lies between the levels on its two sides."""
        place = int(np.searchsorted(times, t))
        sides = self.values[times[max(place - 1, 0) : place + 1]]
        return bool(sides.min() < self.values[t] < sides.max())


def _spikes(values: np.ndarray, floor: float) -> np.ndarray:
    """Where a value is far from the median of itself and its two nearest neighbours."""
    level = values - np.median(np.diff(values)) * np.arange(len(values))
    spread = max(1.4826 * np.median(np.abs(np.diff(level))), np.sqrt(2 * floor))
    medians = np.median([level[:-2], level[1:-1], level[2:]], axis=0)
    return np.abs(level - np.pad(medians, 1, "edge")) > SPIKE * spread
