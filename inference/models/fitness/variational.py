"""The variational Kalman estimator: a Gaussian posterior under the exact Bernoulli likelihood.

Each pass turns the snapshots into Gaussian factors, smooths, and moves the parameters. The factors
at the mode then give the posterior of the dynamics, which is not Gaussian: see `marginal`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ....simulators.models.fitness.degree_fit import fit_degrees
from ....simulators.models.fitness.dynamics import Dense, Dynamics, square_root
from . import kalman, marginal, scoring, shrinkage
from .link_likelihood import DAMPING, causal_filter, link_moments, skew_correction
from .means import MeanStep, chain_mean_step, dense_mean_step
from .panel import Panel
from .posterior import Posterior, bounded, gaussian_draws, mean_field_scales, modes, tie_matrix

CHAIN_STRUCTURES = ("scalar", "diagonal")
TOLERANCE = 2e-3  # on the log-odds scale, a hundredth of a typical posterior SD of a fitness
# The mode only places the factors, and the posterior of the dynamics is then drawn around it. So
# once the paths rest, a step of the scales this short need not be followed along its ridge.
NEAR_MODE = 0.05
LOG_Q = 2  # the place of log sigma2 among the scales
LARGEST_RATE = 0.75  # which doubles an interval. Beyond it, a straight line is no guide
STATIC_STEPS = 20  # each about halves the error, from a start that is off by a unit or two
JITTER = 1e-8  # lets the information be factored, though the gauge direction has none


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices of `fit_fitness` that the passes need."""

    structure: str
    pooled: bool
    coupling_sd: float | None
    penalty: str
    kappa: float
    max_passes: int
    draws: int


class Variational:
    """The state of the estimator. `run` it, then take its `posterior`."""

    def __init__(self, panel: Panel, options: Options) -> None:
        self.panel, self.options = panel, options
        self.dense = options.structure not in CHAIN_STRUCTURES
        n_periods, size = panel.degrees.shape
        self.mean = average_fit(panel)
        if options.pooled:
            self.mean = np.full(size, self.mean.mean())
        self.spread = None if options.pooled else max(self.mean.var(), 0.05)
        self.theta = np.tile(self.mean, (n_periods, 1))
        start = 0.1 * (np.eye(size) if self.dense else np.ones(size))
        self.variance = np.repeat(start[None], n_periods, axis=0)
        self.scales = scoring.PRIOR_MEAN.copy()
        diagonal = options.structure == "diagonal"
        self.chains = np.tile(self.scales[scoring.OWN], (size, 1)) if diagonal else None
        self.full: shrinkage.FullMatrix | None = None
        self.factors: Any = None
        self.from_means = np.zeros_like(start)
        self.rates: Any = 1.0
        self.last_step: Any = None
        self.is_probing = False
        self.scale_draws: np.ndarray | None = None
        self.n_passes, self.change, self.effective_draws = 0, np.inf, np.inf

    @property
    def converged(self) -> bool:
        """Whether the last pass changed nothing much."""
        return bool(self.change < TOLERANCE)

    @property
    def dynamics(self) -> Dynamics:
        """The VAR as it stands."""
        if self.full is not None:
            return self.full.dynamics
        return modes(len(self.mean), self.scales, self.chains)

    @property
    def _is_weighing(self) -> bool:
        """Whether the dynamics are yet to be drawn."""
        return self.chains is None and self.scale_draws is None

    def run(self, advance: Callable[[int], None] = lambda n_passes: None) -> "Variational":
        """Find the mode, draw the dynamics around it, and settle the paths at their medians.

        A full B then starts from that mean field. A diagonal one stays at its mode.
        """
        self._iterate(advance)
        if self.chains is None:
            draws, spread = self._draw_scales()
            if self.converged:
                draws = self._with_moving_factors(draws, advance)
            self.scale_draws = draws
            if self.converged:
                self.spread = spread
                self.scales = bounded(np.median(self.scale_draws, axis=0))
                self._iterate(advance)
        if self.options.structure == "full":
            centre = self.dynamics.dense()
            self.full = shrinkage.FullMatrix(centre, self.options.penalty, self.options.kappa)
            self._iterate(advance)
        return self

    def _with_moving_factors(self, draws: np.ndarray, advance: Callable[[int], None]) -> np.ndarray:
        """Correct the draws for the factors' own dependence on the variance of the fitnesses.

        Draws around fixed factors lean towards the point at which those were made. Making them
        again a standard deviation away measures the share `rate` by which the draws follow. As in
        the supplemented EM algorithm (Meng and Rubin, 1991), the true variance is larger by
        1 / (1 - rate), and so is the distance from that point.
        """
        mode, centre, covariance = self.scales, np.median(draws, axis=0), np.cov(draws.T)
        along, offset = covariance[LOG_Q] / covariance[LOG_Q, LOG_Q], (centre - mode)[LOG_Q]
        sd = np.sqrt(covariance[LOG_Q, LOG_Q])
        self.scales, self.is_probing = bounded(centre + np.copysign(sd, offset) * along), True
        self._iterate(advance)
        followed = (self._draw_scales()[0] - draws)[:, LOG_Q].mean()
        rate = np.clip(followed / np.copysign(sd + abs(offset), offset), 0, LARGEST_RATE)
        departures = draws[:, LOG_Q] - centre[LOG_Q]
        change = departures * (1 / np.sqrt(1 - rate) - 1) + offset * rate / (1 - rate)
        return draws + np.outer(change, along)

    def _iterate(self, advance: Callable[[int], None]) -> None:
        for _ in range(self.options.max_passes):
            self.change = self._pass()
            self.n_passes += 1
            advance(1)
            if self.converged:
                return

    def _pass(self) -> float:
        information, pull = self._gaussian_factors()
        dynamics = self.dynamics
        if self.dense:
            dynamics = dynamics.dense()
            moments = self._smooth_together(information, pull, dynamics)
        else:
            seen = pull / (information + JITTER) - self.mean
            seen[self.panel.absence < 0] = np.nan
            moments = kalman.smooth_chains(seen, information + JITTER, dynamics.phi, dynamics.q)  # type: ignore[union-attr]
        theta = self.mean + moments.x
        change = np.sqrt(np.mean((theta - self.theta) ** 2))
        self.theta, self.variance = theta, moments.variance

        average = information.mean(axis=0)
        self.information, self.residual = information, pull - _times(information, theta)
        gradient = self.residual.sum(axis=0)
        mean_step: Any = dense_mean_step if self.dense else chain_mean_step
        spells = (self.panel.absence == 0).sum(axis=0)
        self.means: MeanStep = mean_step(
            self.mean, gradient, information.sum(axis=0), dynamics, spells, self.spread
        )
        self.mean = self.mean + self.means.step
        self.from_means = self.means.into_states
        if self.spread is not None and self.scale_draws is None:
            self.spread = self.means.spread
        moved = self._move_dynamics(moments, average)
        if self._is_weighing:
            return max(change, moved * TOLERANCE / NEAR_MODE)
        return max(change, moved, np.abs(self.means.step).max())

    def _gaussian_factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Each snapshot as the factor exp(pull' theta - theta' information theta / 2)."""
        panel = self.panel
        information, pull = np.zeros(self.variance.shape), np.zeros(self.theta.shape)
        # The dynamics are weighed with the means unknown. The paths at the estimate take them as
        # known, as the model at the estimate does, so that it has as many links as the data.
        variance = self.variance + self.from_means if self._is_weighing else self.variance
        for t in np.flatnonzero(panel.observed):
            state = self.theta[t] + panel.absence[t]
            expected, information[t] = link_moments(panel.layout, state, variance[t])
            pull[t] = panel.degrees[t] - expected
        factors = information, pull + _times(information, self.theta)
        if self.dense:
            return factors
        pairs = zip(self.factors or factors, factors, strict=True)
        self.factors = tuple(old + DAMPING * (new - old) for old, new in pairs)
        return self.factors

    def _smooth_together(
        self, information: np.ndarray, pull: np.ndarray, dynamics: Dense
    ) -> kalman.Smoothed:
        identity = np.eye(dynamics.size)
        roots = np.linalg.cholesky(information + JITTER * identity)
        seen = np.linalg.solve(roots, (pull - information @ self.mean)[..., None])[..., 0]
        seen[self.panel.absence < 0] = np.nan
        design, start = roots.transpose(0, 2, 1), dynamics.stationary.between
        return kalman.system_moments(kalman.run_system(seen, design, identity, dynamics, start))

    def _move_dynamics(self, moments: kalman.Smoothed, information: np.ndarray) -> float:
        if self.full is not None:
            return self.full.update(moments)
        if self.scale_draws is not None or self.is_probing:
            return 0.0
        freedom, options = self.means.freedom, self.options
        if self.dense:
            self.step = scoring.mean_field_step(
                self.scales, moments, information, freedom, options.structure, options.coupling_sd
            )
        else:
            self.step = scoring.chain_step(self.scales, self.chains, moments, information, freedom)
        step = np.append(self.step.scales, [] if self.chains is None else self.step.chains)
        longest = np.abs(step).max()
        if self.n_passes == 0:  # the first factors rest on a guess
            return longest
        if self.last_step is not None:
            swung = step * self.last_step < 0
            self.rates = np.where(swung, self.rates / 2, self.rates * 1.2).clip(0.1, 1)
        self.last_step, taken = step, self.rates * step / max(1, 2 * longest)
        self.scales = bounded(self.scales + taken[:4])
        if self.chains is not None:
            self.chains = bounded(self.chains + taken[4:].reshape(-1, 2))
        return longest

    def _draw_scales(self) -> tuple[np.ndarray, float | None]:
        """Draws of the four scales, and the median variance of the means unless pooled."""
        options, tie = self.options, tie_matrix(self.options.structure)
        untie = np.linalg.pinv(tie)
        centre, covariance = untie @ self.scales, untie @ self.step.covariance @ untie.T
        if self.spread is not None:
            centre, covariance = (
                np.append(centre, np.log(self.spread) / 2),
                np.pad(covariance, (0, 1)),
            )
            covariance[-1, -1] = 1 / self.means.freedom.sum().clip(1)
        density = partial(
            marginal.log_posterior, *self._as_chains(), options.structure, options.coupling_sd
        )
        points, self.effective_draws = marginal.importance_draws(
            density, centre, covariance, options.draws
        )
        spread = None if self.spread is None else float(np.exp(2 * np.median(points[:, -1])))
        return points[:, : tie.shape[1]] @ tie.T, spread

    def _as_chains(self) -> tuple[marginal.Chains, marginal.Chains]:
        """The departures from the average, and the average, as series that are seen separately.

        Their factors are those that give the present smoothed paths under the present dynamics.
        """
        panel, layout = self.panel, self.panel.layout
        root, variance = np.sqrt(layout.size), self.variance + self.from_means
        diagonal, variances = (
            np.einsum("tuu->tu", x) if self.dense else x for x in (self.information, variance)
        )
        coupling = 2 * diagonal / root  # with the average, since every link has two ends
        precision = coupling.sum(axis=1) / root
        if self.dense:  # less what the unknown departures can mimic
            moved = _times(self.variance, coupling)
            mimicked = (coupling * moved).sum(1) - moved.sum(1) ** 2 / self.variance.sum((1, 2))
            precision = (precision - mimicked).clip(0)
        share = (panel.degrees - self.residual) / panel.n_partners.clip(1)
        skew = np.zeros((2, *diagonal.shape))
        for t in np.flatnonzero(panel.observed):
            skew[:, t] = skew_correction(share[t], diagonal[t], variances[t])
        if not layout.directed:  # a bank's partners are among those it is measured against
            diagonal = diagonal * (layout.size - 2) / (layout.size - 1)
        residual, diagonal = self.residual + skew[0], (diagonal + skew[1]).clip(0)
        average, pushed = self.theta.mean(axis=1), residual.mean(axis=1)
        present = panel.absence == 0
        pushing = present / present.mean(axis=1, keepdims=True).clip(1 / layout.size)
        own = diagonal * (self.theta - average[:, None]) + residual - pushed[:, None] * pushing
        common = root * (precision * (average - self.mean.mean()) + pushed)
        return (
            marginal.Chains(own, diagonal, 1 - (1 + layout.directed) / layout.size),
            marginal.Chains(common[:, None], precision[:, None]),
        )

    def posterior(self, rng: np.random.Generator) -> Posterior:
        """The estimate, with the paths filtered and gauge-fixed."""
        layout, means = self.panel.layout, self.means
        variances = layout.gauge_fixed_variances if self.dense else np.asarray
        filtered, filtered_variance = filtered_paths(
            self.panel, self.dynamics, self.mean, self.dense
        )
        scales, extra = self.scales, {}
        if self.full is not None:
            extra = self.full.uncertainty()
            scales = mean_field_scales(extra["B"], extra["noise"])
        elif self.chains is not None:
            spread = np.linalg.cholesky(self.step.chain_covariance)
            extra = {"chains": self.chains, "chain_spread": spread}
        covariance = means.covariance
        if self.scale_draws is None:
            draws = gaussian_draws(scales, self.step.covariance, self.options.draws, rng)
        else:
            draws = self.scale_draws + (scales - self.scales)
        return Posterior(
            scales=scales,
            scale_draws=draws,
            mean=layout.fix_gauge(self.mean),
            mean_spread=square_root(covariance) if self.dense else np.sqrt(covariance)[:, None],
            filtered=filtered,
            filtered_variance=filtered_variance + variances(means.into_states),
            smoothed=layout.fix_gauge(self.theta),
            smoothed_variance=variances(self.variance + means.into_states),
            **extra,
        )


def average_fit(panel: Panel) -> np.ndarray:
    """The fitnesses that never move and give each bank its links, over its time in the market."""
    layout, degrees = panel.layout, panel.degrees[panel.observed]
    state = fit_degrees(layout, degrees.mean(axis=0), 0.5 / len(degrees))
    if panel.present.all():
        return state
    absences, counts = np.unique(panel.absence[panel.observed], axis=0, return_counts=True)
    for _ in range(STATIC_STEPS):
        moments = [link_moments(layout, state + each, np.zeros(layout.size)) for each in absences]
        expected, information = np.tensordot(counts, moments, axes=1)
        # Half a step, as both ends of a link move at once.
        step = ((degrees.sum(axis=0) - expected) / (2 * information + JITTER)).clip(-1, 1)
        state = state + step
        if np.abs(step).max() < TOLERANCE:
            break
    return layout.fix_gauge(state)


def filtered_paths(
    panel: Panel, dynamics: Dynamics, mean: np.ndarray, dense: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The gauge-fixed means and variances of the causal filter."""
    layout = panel.layout
    means, variances = np.empty((2, *panel.degrees.shape))
    for t, (_, (theta, covariance)) in enumerate(causal_filter(panel, dynamics, mean, dense)):
        means[t] = theta
        variances[t] = layout.gauge_fixed_variances(covariance.matrix()) if dense else covariance[0]
    return layout.fix_gauge(means), variances


def _times(information: np.ndarray, theta: np.ndarray) -> np.ndarray:
    if information.ndim == 2:
        return information * theta
    return (information @ theta[..., None])[..., 0]
