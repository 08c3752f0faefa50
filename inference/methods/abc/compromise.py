"""The best compromise, for data that the model cannot reach.

It minimises the sum of the statistics' squared gaps, each in its own terms. That scale is not
learnt from the simulations, so it cannot extrapolate or move with the seed, and no simulation is
ever excluded.
"""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ...checks.gaps import Gap
from .adjustment import PENALTIES
from .precision import on_halves, standard_error
from .region import Region
from .simulations import Simulations

KNOTS_PER_PARAMETER, MOST_KNOTS = 40, 120
SEARCH = 400  # points for each parameter, at each of the `ZOOMS`
ZOOMS = (0.1, 0.03, 0.01, 0.002)
EDGE = 0.001  # the search stops this far from the end of a prior, which may be infinite
STEADY = 0.025  # the relative error at which five seeds stay within about a tenth of each other
NEARLY_AS_GOOD = 1.02  # times the least sum of squared gaps, which is 1% in a typical gap
FLAT = 0.5  # of the prior: if that much of it is nearly as good, the best means nothing
MOVES = 0.02  # a gap must move by this beyond its noise, or the surface's wiggles would choose


class Compromise:
    """A smooth surface of each summary's gap over the parameters, and its best point.

    Attributes:
        statistics: the names of the fitted statistics.
        point: the best compromise, as prior levels.
    """

    def __init__(self, done: Simulations, rng: np.random.Generator) -> None:
        self._done, self._rng = done, rng
        rows = np.isfinite(done.compared).all(axis=1)
        self._levels, self._simulated = done.levels[rows], done.compared[rows]
        summaries = done.problem.summaries
        self._owners = np.array(summaries.owners)[done.usable]
        self._at = np.concatenate(
            [
                np.full(summaries.owners.count(s.name), np.nan) if at is None else at
                for s, at in zip(summaries.statistics, summaries.points, strict=True)
            ]
        )[done.usable]
        self.statistics = list(dict.fromkeys(self._owners.tolist()))
        self._negative = np.minimum(self._simulated.min(axis=0), done.observed) < 0
        self._gaps = self._signed_gaps(self._simulated)
        places = done.snapped(self._levels)
        distinct = places[np.sort(np.unique(places, axis=0, return_index=True)[1])]
        n_knots = min(KNOTS_PER_PARAMETER * places.shape[1], MOST_KNOTS, len(places) // 2)
        self._knots = distinct[np.unique(np.linspace(0, len(distinct) - 1, n_knots).astype(int))]
        sizes, axes = np.linalg.eigh(_kernel(self._knots, self._knots))
        kept = sizes > 1e-12 * sizes.max()
        self._to_features = axes[:, kept] / np.sqrt(sizes[kept])
        self._features = self._features_at(self._levels)
        self._surface = _ridge(self._features, self._gaps)
        self._search()

    def _signed_gaps(self, simulated: np.ndarray) -> np.ndarray:
        """The difference over the mean size of the two values, which is close to a log ratio.

        As in `Gap`, it is the plain difference for a CCDF and for what can be 0 or negative.
        """
        observed = self._done.observed
        size = (np.abs(simulated) + np.abs(observed)) / 2
        plain = self._negative | (observed == 0) | np.isfinite(self._at)
        return (simulated - observed) / np.where(plain, np.maximum(size, 1), size + 1e-300)

    def _features_at(self, levels: np.ndarray) -> np.ndarray:
        features = _kernel(self._done.snapped(levels), self._knots) @ self._to_features
        return np.column_stack([np.ones(len(levels)), features])

    def _by_statistic(self, gaps: np.ndarray) -> np.ndarray:
        """A statistic with several entries counts once, by the widest of their gaps."""
        return np.column_stack(
            [np.abs(gaps[:, self._owners == name]).max(axis=1) for name in self.statistics]
        )

    def _loss(self, features: np.ndarray, surface: np.ndarray) -> np.ndarray:
        return (self._by_statistic(features @ surface) ** 2).sum(axis=1)

    def _search(self) -> None:
        """Try points all over the prior, and then ever closer to the best so far."""
        size = SEARCH * self._levels.shape[1], self._levels.shape[1]
        tried, features, losses = [], [], []
        points = np.vstack([self._levels, self._rng.uniform(EDGE, 1 - EDGE, size)])
        for zoom in (*ZOOMS, 0):
            if len(points := points[self._done.runs_at(points)]):
                tried.append(points)
                features.append(self._features_at(points))
                losses.append(self._loss(features[-1], self._surface))
            self.point = np.vstack(tried)[np.concatenate(losses).argmin()]
            points = np.clip(self._rng.normal(self.point, zoom, size), EDGE, 1 - EDGE)
        self._tried, self._tried_features = np.vstack(tried), np.vstack(features)
        self._losses = np.concatenate(losses)

    @cached_property
    def _best_of_halves(self) -> np.ndarray:
        def best(rows: np.ndarray) -> np.ndarray:
            surface = _ridge(self._features[rows], self._gaps[rows])
            return np.array(self._loss(self._tried_features, surface).argmin())

        return on_halves(best, len(self._levels), self._rng).astype(int)

    @cached_property
    def error(self) -> np.ndarray:
        """The Monte Carlo error of each parameter's value."""
        return standard_error(self._done.values(self._tried[self._best_of_halves]))

    @cached_property
    def unsteadiness(self) -> np.ndarray:
        """Each error, over the most at which different seeds would still agree."""
        value = self._done.values(self.point)
        return self.error / np.maximum(STEADY * np.abs(value), 0.3 * self._done.whole + 1e-300)

    @cached_property
    def determined(self) -> np.ndarray:
        """Which values stay put with the seed, and do clearly better than most others."""
        as_good = self._done.snapped(self._tried[self._is_as_good()])
        return (self.unsteadiness <= 1) & (np.ptp(as_good, axis=0) < FLAT)

    def is_settled(self, budget: int) -> bool:
        """Whether each value is steady, or would not become so with the rest of the budget."""
        gain = np.sqrt(budget / len(self._done))
        steady, hopeless = self.unsteadiness < 0.5, self.unsteadiness > gain
        # Halves lose twice as much by their errors as the whole does.
        lost = (self._losses[self._best_of_halves].mean() + self._losses.min()) / 2
        as_good = lost <= NEARLY_AS_GOOD * self._losses.min()
        return bool(steady.all() or ((steady | hopeless).all() and as_good))

    def _is_as_good(self) -> np.ndarray:
        near = self._losses <= NEARLY_AS_GOOD * self._losses.min()
        near[self._best_of_halves] = True
        return near

    def as_good(self) -> np.ndarray:
        """The lowest and the highest values that the simulations cannot tell from the best."""
        values = self._done.values(self._tried[self._is_as_good()])
        return np.array([values.min(axis=0), values.max(axis=0)])

    def nearest(self) -> np.ndarray:
        """The simulations at the best parameter values, as positions among the defined ones."""
        n, d = self._levels.shape
        losses = self._loss(self._features, self._surface)
        return np.argsort(losses, kind="stable")[: min(max(10 + 10 * d, n // 6), n // 2)]

    def region(self) -> Region:
        """Where more simulations would sharpen the compromise."""
        rivals = self._tried[np.unique(self._best_of_halves)]
        return Region.around(np.vstack([self._levels[self.nearest()], rivals, self.point]))

    def closest_summaries(self) -> np.ndarray:
        """Those of the `nearest` simulations."""
        return self._simulated[self.nearest()]

    def choices(self) -> np.ndarray:
        """The value of each parameter (column) that each statistic (row) would choose alone.

        The other parameters stay at the compromise. It is NaN where the parameter moves the
        statistic by less than its noise.
        """
        residuals = self._gaps - self._features @ self._surface
        noise = self._by_statistic(residuals.std(axis=0, keepdims=True))[0]
        chosen = np.empty((len(self.statistics), len(self.point)))
        for k in range(len(self.point)):
            line = np.tile(self.point, (1000, 1))
            line[1:, k] = np.linspace(EDGE, 1 - EDGE, 999)
            line = line[self._done.runs_at(line)]
            gaps = self._by_statistic(self._features_at(line) @ self._surface)
            # On a plateau the very best is luck, so take the nearest value that does as well.
            slack = np.where(gaps.min(axis=0) > noise, 0.25 * noise, 0)
            away = np.abs(line[:, [k]] - self.point[k])
            best = np.where(gaps <= gaps.min(axis=0) + slack, away, np.inf).argmin(axis=0)
            moves = np.ptp(gaps, axis=0) > noise + MOVES
            chosen[:, k] = np.where(moves, self._done.values(line[best])[:, k], np.nan)
        return chosen

    def gaps(self) -> list[Gap]:
        """Each statistic of the data beside the simulations nearest to the compromise."""
        places = self._done.snapped(np.vstack([self.point, self._levels]))
        rows = np.argsort(cdist(places[:1], places[1:])[0], kind="stable")[: len(self.nearest())]
        features = self._features_at(self.point[None])
        # Move them to the compromise itself, along a surface of the summaries.
        shift = (features - self._features[rows]) @ _ridge(self._features, self._simulated)
        there = np.clip(
            self._simulated[rows] + shift, self._simulated.min(axis=0), self._simulated.max(axis=0)
        )
        model, (low, high) = there.mean(axis=0), np.quantile(there, [0.05, 0.95], axis=0)
        widths, found = np.abs(self._signed_gaps(model)), []
        for name in self.statistics:
            k = int(np.where(self._owners == name, widths, -1).argmax())
            numbers = self._done.observed[k], model[k], low[k], high[k]
            at = self._at[k]
            found.append(Gap.of_number(*numbers) if np.isnan(at) else Gap.of_share(*numbers, at))
        return found


def _kernel(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Matérn 3/2 as wide as the prior, under which the fit is close to a smoothing spline."""
    distance = np.sqrt(3) * cdist(a, b)
    return (1 + distance) * np.exp(-distance)


def _ridge(features: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Coefficients for each column of `y`, under the penalty that predicts it best."""
    n, middle, centred = len(y), features[:, 1:].mean(axis=0), y - y.mean(axis=0)
    u, s, vt = np.linalg.svd(features[:, 1:] - middle, full_matrices=False)
    along, penalties = u.T @ centred, np.append(np.logspace(-8, -4, 5), n * PENALTIES)
    shrink = s**2 / (s**2 + penalties[:, None])
    # Generalised cross-validation, with the factor of 1.4 that guards it against overfitting.
    left = (centred**2).sum(axis=0) - (2 * shrink - shrink**2) @ along**2
    free = np.maximum(n - 1 - 1.4 * shrink.sum(axis=1, keepdims=True), 1e-6)
    best = penalties[(np.maximum(left, 0) / free**2).argmin(axis=0)]
    slopes = vt.T @ (along * s[:, None] / (s[:, None] ** 2 + best))
    return np.vstack([y.mean(axis=0) - middle @ slopes, slopes])
