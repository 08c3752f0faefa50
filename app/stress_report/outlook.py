"""The networks of a coming period beside the last observed one, and how such forecasts fared."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ...contagion.accounts import Accounts
from ...contagion.cases import Case
from ...contagion.exposures import Exposures
from ...contagion.shocks import Shock
from ...contagion.systems import Checks, systems_of
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import ModelWarning, Notice, collected, warn
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...inference.forecasting.bands import COLUMNS, band_scores, narrow_bands
from ...inference.models.relationship.projections import draw_networks
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import child_seed
from ...validation.incomplete_periods import incomplete_periods

HELD_OUT, HELD_OUT_DRAWS = 8, 100
FEWEST_SCORED = 20  # banks' figures; with fewer, a share says nothing
# Banks share debtors, so their figures move together. Counted as independent, they made 3 of 14
# steady synthetic markets seem to have narrow bands.
MOVING_TOGETHER = 3
HARM, LOSS = "the figures for the harm of a failure", "the losses to contagion in the scenario"


@dataclass(frozen=True, eq=False)
class Outlook:
    """Forecasts `steps` periods beyond the end of `data`, which keep the capital of that end.

    `model` is that of the user's fit, if there is one.
    """

    data: TemporalNetwork
    steps: int
    accounts: Accounts
    checks: Checks
    draws: int
    seed: int
    runner: Runner
    model: Any = None

    @cached_property
    def coming(self) -> tuple[Exposures, Label]:
        """The forecast from all the data, and the period that it is for."""
        return self.forecast(self.data.n_periods - 1, self.draws)

    def forecast(self, origin: int, draws: int) -> tuple[Exposures, Label]:
        """Networks drawn from the periods up to `origin`, dated as that is, and their true date."""
        past, seed = self.data.select(periods=slice(origin + 1)), child_seed(self.seed, origin)
        nets = draw_networks(past, self.steps, draws, seed, self.runner, self.model)
        return self._dated(nets, origin), nets[0].periods[0]

    def observed(self, t: int, origin: int) -> Exposures:
        """The network of period `t`, dated as `origin` is."""
        return self._dated([self.data.select(periods=slice(t, t + 1))], origin)

    def _dated(self, nets: list[TemporalNetwork], origin: int) -> Exposures:
        exposures = Exposures.of_networks(nets, is_sample=len(nets) > 1)
        return replace(exposures, periods=(self.data.periods[origin],))

    def scores(self, shock: Shock) -> pd.DataFrame | None:
        """Forecast each of the last periods from those before it, and warn of narrow bands.

        There is a row for each period and measure, with the `COLUMNS` of any forecast's bands.
        """
        rows, short = [], set(incomplete_periods(self.data))
        for t in range(self.steps, self.data.n_periods)[-HELD_OUT:]:
            # An early period may have too short a past, or no capital.
            with collected(), suppress(InputError):
                if not short & {t, t - self.steps}:
                    rows += self._scores_in(t, shock)
        scores = pd.DataFrame(rows, columns=["period", "measure", *COLUMNS])
        if scores["cases"].sum() < FEWEST_SCORED:
            text = (
                "The data is too short to try the forecast on periods held out from it, so "
                "nothing shows that its bands are wide enough."
            )
            warn(Notice(text, ModelWarning, "forecast_not_scored"))
            return None
        warn(*narrow_bands(scores.assign(cases=-(-scores["cases"] // MOVING_TOGETHER))))
        return scores

    def _scores_in(self, t: int, shock: Shock) -> list[list[Any]]:
        origin = t - self.steps
        drawn = self.forecast(origin, min(self.draws, HELD_OUT_DRAWS))[0]
        (sizes,) = shock.sizes.values()
        shock = replace(shock, sizes={drawn.periods[0]: sizes})
        # The two observed networks go in as further draws, so that all have the same banks.
        known = [self.observed(code, origin).claims[0] for code in (origin, t)]
        exposures = replace(drawn, claims=[*known, *drawn.claims], is_sample=True)
        missing = "drop" if self.checks.missing == "drop" else "keep"
        checks = replace(self.checks, missing=missing, sized_shock=shock.needs_total_assets)
        case = Case(
            exposures, systems_of(exposures, self.accounts, checks), checks.rule, self.runner
        )
        losses = case.outcome(shock, 0).losses
        figures = {
            HARM: case.failures.importance["lost"],
            LOSS: losses["loss"] - losses["direct_loss"],
        }
        rows = []
        for measure, column in figures.items():
            values = column.to_numpy().reshape(len(exposures.claims), -1)
            # A figure that was zero mostly stays so, and would flatter the bands.
            if (values := values[:, values[0] > 0]).size:
                rows.append(
                    [self.data.periods[t], measure, *band_scores(values[2:], values[1], values[0])]
                )
        return rows
