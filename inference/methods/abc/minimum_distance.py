"""Stage 3 for data that the model cannot produce: the minimum-distance estimate, or compromise.

It minimises the sum of the statistics' squared gaps, each in its own terms. That scale is not
learnt from the simulations, so it cannot extrapolate or move with the seed, and no simulation is
ever excluded.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ...checks.gaps import Gap
from .emulator import Emulator
from .precision import QUANTILES, on_halves, standard_error
from .region import Region, search
from .ridge import Ridge
from .simulations import Simulations

SEARCH = 400  # points all over the prior, for each parameter
END = 0.001  # the search stops this far from the end of a prior, which may be infinite
NEAREST = 6  # one simulation in so many counts as near the compromise
FEWEST_NEAR = 10  # for each parameter and one more
STEADY = 0.025  # the relative error at which five seeds stay within about a tenth of each other
STEADY_WHOLE = 0.3  # the same for a whole number, in steps
SETTLED = 0.5  # of those errors
NEARLY_AS_GOOD = 1.02  # times the least sum of squared gaps, which is 1% in a typical gap
FLAT = 0.5  # of the prior: if that much of it is nearly as good, the best means nothing
MOVES = 0.02  # a gap must move by this beyond its noise, or the surface's wiggles would choose
PLATEAU = 0.25  # of a statistic's noise, within which a missed statistic is indifferent


class Compromise:
    """The point at which the emulator of all simulations comes closest to the data.

    Attributes:
        statistics: the names of the fitted statistics.
        point: the best compromise, as prior levels.
        error: the Monte Carlo error of each parameter's value.
        as_good: the lowest and the highest values that the simulations cannot tell from the best.
        determined: which values stay put with the seed, and do clearly better than most others.
    """

    def __init__(self, simulations: Simulations, rng: np.random.Generator) -> None:
        self._simulations, summaries = simulations, simulations.problem.summaries
        self._emulator = emulator = Emulator(simulations, simulations.defined)
        self._owners = np.array(summaries.owners)[simulations.usable]
        self._at = np.concatenate(
            [
                np.full(summaries.owners.count(s.name), np.nan) if at is None else at
                for s, at in zip(summaries.statistics, summaries.points, strict=True)
            ]
        )[simulations.usable]
        self.statistics = list(dict.fromkeys(self._owners.tolist()))
        gaps = self._signed_gaps(emulator.summaries)
        self._surface = emulator.ridge.fit(gaps)
        n, d = emulator.levels.shape
        tried, losses = search(
            lambda levels: self._loss(emulator.predict(self._surface, levels)),
            np.vstack([emulator.levels, rng.uniform(END, 1 - END, (SEARCH * d, d))]),
            lambda levels: (
                (np.abs(levels - 0.5) <= 0.5 - END).all(axis=1) & simulations.runs_at(levels)
            ),
            rng,
        )
        self.point, features = tried[losses.argmin()], emulator.features_at(tried)

        def best(rows: np.ndarray) -> np.intp:
            return self._loss(Ridge(emulator.features[rows]).fit(gaps[rows])(features)).argmin()

        of_halves = on_halves(best, n, rng)
        self._rivals = tried[of_halves.ravel()]
        # Halves lose twice as much by their errors as the whole does.
        self._loses_little = (losses[of_halves].mean() + losses.min()) / 2 <= (
            NEARLY_AS_GOOD * losses.min()
        )
        self.error = standard_error(simulations.values(tried[of_halves]))
        size = np.abs(simulations.values(self.point))
        self._steady_error = np.maximum(STEADY * size, STEADY_WHOLE * simulations.whole)
        good = np.vstack([tried[losses <= NEARLY_AS_GOOD * losses.min()], self._rivals])
        self.as_good = simulations.values(np.array([good.min(axis=0), good.max(axis=0)]))
        priors = zip(simulations.problem.priors.values(), self.as_good.T, strict=True)
        shares = np.array([np.ptp(prior.cdf(ends)) for prior, ends in priors])
        self.determined = (self.error <= self._steady_error) & (shares < FLAT)
        self._n_near = min(max(FEWEST_NEAR * (d + 1), n // NEAREST), n // 2)

    def _signed_gaps(self, simulated: np.ndarray) -> np.ndarray:
        """The difference over the mean size of the two values, which is close to a log ratio.

        As in `Gap`, it is the plain difference for a CCDF and for what can be 0 or negative.
        """
        observed = self._simulations.observed
        can_be_negative = np.minimum(self._emulator.summaries.min(axis=0), observed) < 0
        size = (np.abs(simulated) + np.abs(observed)) / 2
        plain = can_be_negative | (observed == 0) | np.isfinite(self._at)
        return (simulated - observed) / np.where(plain, np.maximum(size, 1), size)

    def _by_statistic(self, gaps: np.ndarray) -> np.ndarray:
        """A statistic with several entries counts once, by the widest of their gaps."""
        return np.column_stack(
            [np.abs(gaps[:, self._owners == name]).max(axis=1) for name in self.statistics]
        )

    def _loss(self, gaps: np.ndarray) -> np.ndarray:
        return (self._by_statistic(gaps) ** 2).sum(axis=1)

    def is_settled(self, budget: int) -> bool:
        """Whether each value is steady, or would not become so with the rest of the budget."""
        steady = self.error <= SETTLED * self._steady_error
        hopeless = self.error > np.sqrt(budget / len(self._simulations)) * self._steady_error
        return bool(steady.all() or ((steady | hopeless).all() and self._loses_little))

    def region(self) -> Region:
        """Where more simulations would sharpen the compromise."""
        losses = self._loss(self._surface(self._emulator.features))
        best = self._emulator.levels[np.argsort(losses, kind="stable")[: self._n_near]]
        return Region.around(np.vstack([best, np.unique(self._rivals, axis=0), self.point]))

    def choices(self) -> np.ndarray:
        """The value of each parameter (column) that each statistic (row) would choose alone.

        The other parameters stay at the compromise. It is NaN where the parameter moves the
        statistic by less than its noise.
        """
        noise = self._by_statistic(self._surface.residuals.std(axis=0, keepdims=True))[0]
        chosen = np.empty((len(self.statistics), len(self.point)))
        for k in range(len(self.point)):
            levels = np.append(self.point[k], np.arange(END, 1, END))
            line = np.where(np.arange(len(self.point)) == k, levels[:, None], self.point)
            line = line[self._simulations.runs_at(line)]
            gaps = self._by_statistic(self._emulator.predict(self._surface, line))
            # On a plateau the very best is luck, so take the nearest value that does as well.
            slack = np.where(gaps.min(axis=0) > noise, PLATEAU * noise, 0)
            away = np.abs(line[:, [k]] - self.point[k])
            best = np.where(gaps <= gaps.min(axis=0) + slack, away, np.inf).argmin(axis=0)
            moves = np.ptp(gaps, axis=0) > noise + MOVES
            chosen[:, k] = np.where(moves, self._simulations.values(line[best])[:, k], np.nan)
        return chosen

    def gaps(self) -> list[Gap]:
        """Each statistic of the data beside the simulations nearest to the compromise."""
        emulator, at_point = self._emulator, self._emulator.features_at(self.point[None])
        rows = np.argsort(cdist(at_point, emulator.features)[0], kind="stable")[: self._n_near]
        mean, summaries = emulator.ridge.fit(emulator.summaries), emulator.summaries
        moved = summaries[rows] + mean(at_point) - mean(emulator.features[rows])
        there = np.clip(moved, summaries.min(axis=0), summaries.max(axis=0))
        model, (low, high) = there.mean(axis=0), np.quantile(there, QUANTILES[1:], axis=0)
        widths, found = np.abs(self._signed_gaps(model)), []
        for name in self.statistics:
            k = int(np.where(self._owners == name, widths, -1).argmax())
            numbers = self._simulations.observed[k], model[k], low[k], high[k]
            at = self._at[k]
            found.append(Gap.of_number(*numbers) if np.isnan(at) else Gap.of_share(*numbers, at))
        return found
