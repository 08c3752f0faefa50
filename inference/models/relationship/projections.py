"""The networks that a relationship fit makes: simulations of the data, and forecasts."""

from typing import Any

import numpy as np
import pandas as pd

from ....datasets._utils.arguments import require_integer
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import InterpretationWarning, Notice, warn
from ....datasets._utils.words import counted
from ....datasets.network import TemporalNetwork
from ....simulators.models.relationship.model import RelationshipModel
from ....simulators.parallel.runner import Runner
from ....simulators.parallel.seeds import Seed, child_seed, child_seeds, root_seed
from ....validation.incomplete_periods import incomplete_periods
from ...forecasting import bands
from ...forecasting.forecasts import unscored_periods
from ...forecasting.periods import with_later
from ...result import Fit
from .coming_networks import ComingNetworks
from .simulation import simulate_fit

TRIAL_PERIODS, TRIAL_DRAWS = 4, 100


class Projections(Fit):
    """The part of a `RelationshipFit` that makes networks."""

    def simulate(
        self, like: TemporalNetwork | None = None, *, seed: Seed = None
    ) -> TemporalNetwork:
        """A network from the posterior predictive distribution, with amounts if the data has them.

        Parameters
        ----------
        like : TemporalNetwork, optional
            The market whose degrees and totals to keep. By default, the fitted data. If its labels
            show it to be a later part of that data, or to follow it, the pairs keep their past.
        seed : int, optional
            Makes the result repeatable.

        Returns
        -------
        TemporalNetwork
            A synthetic market, simulated at one posterior draw taken at random.

        Raises
        ------
        InputError
            If `like` holds only periods of the warm-up.
        """
        return simulate_fit(self, like, seed)

    def forecast_networks(
        self,
        *,
        draws: int = 200,
        steps: int = 1,
        seed: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> list[TemporalNetwork]:
        """Draws of the whole network in a period after the last, for stress tests among others.

        It tries the same forecast on the data's last periods, and warns if its bands were too
        narrow there. `held_out_networks` gives those scores.

        Parameters
        ----------
        draws : int
            How many networks.
        steps : int
            How many periods ahead.
        seed, workers, executor, progress
            As for `interbank.fit`.

        Returns
        -------
        list of TemporalNetwork
            Each has the data's banks and one period, with amounts if the data has them.

        Raises
        ------
        InputError
            If the data does not have more periods with links than `steps`.

        Notes
        -----
        Links are drawn with the probabilities of `forecast`. The logarithm of a continuing link's
        amount moves by a change resampled from past links of its size, and a new link's comes from
        a regression on its banks' typical amounts. Shocks to the market, the lender and the
        borrower tie the links together. No bank enters that the data has not seen.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.RelationshipModel(habit=3).simulate(n_banks=20, seed=1)
        >>> [net.periods for net in ib.fit("relationship", market).forecast_networks(draws=2)]
        [(8,), (8,)]
        """
        runner = Runner(workers=workers, executor=executor, progress=progress)
        networks = draw_networks(self.data, steps, draws, seed, runner, self.model)
        warn(*_trial(self.model, self.data, steps))
        return networks

    def held_out_networks(
        self,
        later: TemporalNetwork | int | None = None,
        *,
        draws: int = 200,
        steps: int = 1,
        seed: Seed = None,
        workers: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """How well `forecast_networks` does in periods that it has not learnt from.

        Each is forecast from the periods up to `steps` before it. It warns if the bands were too
        narrow. A period that looks incomplete gets no score.

        Parameters
        ----------
        later : TemporalNetwork or int, optional
            As for `held_out`.
        draws, steps, seed, workers, executor, progress
            As for `forecast_networks`.

        Returns
        -------
        pandas.DataFrame
            A row for each `period` and `measure`: each bank's "lending", its "borrowing", and the
            market's "total". They are amounts, or numbers of links where the data has none.

            - `cases`: the banks that were active on that side when the forecast was made.
            - `coverage`: the share of them within their 90% bands.
            - `crps`: the mean ranked probability score, in the measure's unit. Lower is better.
            - `no_change_crps`: that of assuming no change.

        Raises
        ------
        InputError
            If too few periods are left to learn from, or `later` has other banks.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.RelationshipModel(habit=3).simulate(n_banks=20, seed=1)
        >>> ib.fit("relationship", market).held_out_networks(1, seed=1)["measure"].tolist()
        ['lending', 'borrowing', 'total']
        """
        runner = Runner(workers=workers, executor=executor, progress=progress)
        steps = require_integer("steps", steps, at_least=1)
        draws = require_integer("draws", draws, at_least=40)
        whole, earlier = with_later(self.data, later)
        unscored = unscored_periods(whole, earlier.n_periods)
        held = [t for t in _observed(whole) if t >= earlier.n_periods and t not in unscored]
        scores = _scores(self.model, whole, held, steps, draws, root_seed(seed), runner)
        warn(*bands.narrow_bands(scores))
        return scores


def draw_networks(
    net: TemporalNetwork,
    steps: int,
    draws: int,
    seed: Seed,
    runner: Runner,
    model: RelationshipModel | None = None,
) -> list[TemporalNetwork]:
    """Forecast networks from the data alone. Of a model, only the half-life and terms are used."""
    steps = require_integer("steps", steps, at_least=1)
    seeds = child_seeds(seed, require_integer("draws", draws, at_least=1))
    task = ComingNetworks(model or RelationshipModel(), net, steps)
    return runner.map(task, seeds, label="Forecasting")


def _observed(net: TemporalNetwork) -> list[int]:
    return np.flatnonzero(np.diff(net.offsets)).tolist()


def _trial(model: RelationshipModel, net: TemporalNetwork, steps: int) -> list[Notice]:
    """It has its own seed, so that whether it warns does not depend on the user's."""
    testable = [t for t in _observed(net)[2 * steps :] if t not in incomplete_periods(net)]
    if not testable:
        text = (
            f"The forecast's bands are untested: to hold out a period {counted(steps, 'period')} "
            f"ahead takes at least {2 * steps + 1} complete ones."
        )
        return [Notice(text, InterpretationWarning, "forecast_untested")]
    held, here = testable[-TRIAL_PERIODS:], Runner(workers=1, progress=False)
    return bands.narrow_bands(_scores(model, net, held, steps, TRIAL_DRAWS, 0, here))


def _scores(
    model: RelationshipModel,
    whole: TemporalNetwork,
    held: list[int],
    steps: int,
    draws: int,
    root: int,
    runner: Runner,
) -> pd.DataFrame:
    rows, observed = [], _observed(whole)
    for t in held:
        if observed.index(t) < 2 * steps:
            raise InputError(
                f"Too few periods precede {whole.periods[t]} to learn a forecast "
                f"{counted(steps, 'period')} ahead: it takes {2 * steps}. Hold out fewer."
            )
        origin = observed[observed.index(t) - steps]
        past = whole.select(periods=slice(origin + 1))
        drawn = draw_networks(past, steps, draws, child_seed(root, t), runner, model)
        came, before = (whole.select(periods=slice(k, k + 1)) for k in (t, origin))
        for measure, row in bands.network_scores(drawn, came, before).items():
            rows.append([whole.periods[t], measure, *row])
    return pd.DataFrame(rows, columns=["period", "measure", *bands.COLUMNS])
