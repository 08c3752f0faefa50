"""Forecasts of links from a fit of the fitness model."""

from typing import Any

import numpy as np

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ConvergenceWarning, Notice, warn
from ....datasets.network import TemporalNetwork
from ....simulators.models.fitness.parameters import layout_of
from ...declaration import declaration_of
from ...forecasting.forecaster import Forecaster
from ...forecasting.scores import possible_pairs
from . import paper_estimators
from .link_likelihood import Belief, advanced, causal_filter, link_probabilities
from .panel import Panel, links_counted_once
from .posterior import Posterior
from .presence import chance_of_staying
from .result import GROUP, FitnessFit, panel_of
from .variational import CHAIN_STRUCTURES, average_fit


def forecaster(fit: Any, net: TemporalNetwork) -> Forecaster:
    """The fit's filter, with parameters from `net` alone."""
    if not isinstance(fit, FitnessFit):
        raise InputError('A forecast needs the fitnesses\' paths: fit with method="variational".')
    forecasts = _Filter(fit if net is fit.data else _fitted_to(fit, net))
    return Forecaster(
        chances=forecasts.moving,
        directed=fit.model.directed,
        rivals={"static": forecasts.static},
        scores_empty_periods=fit.settings["empty_periods"] == "observed",
    )


def _fitted_to(fit: FitnessFit, earlier: TemporalNetwork) -> Any:
    method = declaration_of(fit.model).methods[fit.method]
    options = {name: value for name, value in fit.settings.items() if name in method.options}
    refit = method.estimator(fit.model, earlier, method=fit.method, seed=fit.seed, **options)
    if not refit.settings["converged"]:
        text = "The fit without the held-out periods did not converge."
        warn(Notice(text, ConvergenceWarning, "not_converged"))
    return refit


class _Filter:
    """Beliefs about the fitnesses after any past. One that extends the last resumes there."""

    def __init__(self, fit: FitnessFit) -> None:
        self.fit, self.layout, self.fitted = fit, layout_of(fit.model), panel_of(fit, fit.data)
        self.posterior = Posterior.from_dataset(fit.groups[GROUP])
        self.dense = fit.structure not in CHAIN_STRUCTURES
        self.unmoved = Belief.certain(average_fit(self.fitted))
        self.last: tuple[Panel, Belief] | None = None

    def moving(self, past: TemporalNetwork, steps: int) -> np.ndarray:
        """The chance of each link so many periods after `past`."""
        posterior, panel = self.posterior, panel_of(self.fit, past)
        if posterior.offset is not None:
            return self._chances(self._from_static_fits(panel, steps), past)
        belief = self._next(panel)
        for _ in range(steps - 1):
            belief = advanced(belief, posterior.dynamics, posterior.mean, self.dense)
        return self._chances(belief, past)

    def static(self, past: TemporalNetwork, steps: int) -> np.ndarray:
        """The same if fitnesses never moved."""
        return self._chances(self.unmoved, past)

    def _next(self, panel: Panel) -> Belief:
        model = self.posterior.dynamics, self.posterior.mean, self.dense
        first, belief = 0, Belief(self.posterior.mean, self.posterior.dynamics.stationary)
        if self.last and panel.begins_with(self.last[0]):
            first, belief = self.last[0].n_periods, self.last[1]
        for _, filtered in causal_filter(panel.part(slice(first, None)), *model, belief):
            belief = advanced(filtered, *model)
        self.last = panel, belief
        return belief

    def _from_static_fits(self, panel: Panel, steps: int) -> Belief:
        posterior, smoothing = self.posterior, self.fit.settings["smoothing"]
        fits = paper_estimators.Snapshots.of(panel, smoothing, pooled=False)
        x = fits.mean + fits.x + posterior.offset - posterior.mean
        x = np.vstack([x, np.full((steps, self.layout.size), np.nan)])
        expected = paper_estimators.predictions(x, posterior.dynamics, posterior.measurement_noise)
        return Belief.certain(posterior.mean + expected[-1])

    def _chances(self, belief: Belief, past: TemporalNetwork) -> np.ndarray:
        chances = link_probabilities(self.layout, belief, int(self.fitted.observed.sum()))
        if self.fit.settings.get("absent_banks") != "missing":
            return chances
        stays = chance_of_staying(links_counted_once(past, self.layout.directed))
        lender, borrower = possible_pairs(past.n_banks, self.layout.directed)
        return chances * stays[lender] * stays[borrower]
