"""A fitted relationship model: its odds, and its forecasts of links."""

import numpy as np
import pandas as pd

from ....datasets._utils.arguments import require_integer
from ....datasets.network import TemporalNetwork
from ....simulators.models.relationship.model import RelationshipModel, with_coefficients
from ...forecasting import scores as forecast_scores
from ...result import Fit
from . import words
from .forecast import Forecaster


class RelationshipFit(Fit):
    """What `interbank.fit("relationship", net)` returns. `model` is the model at the estimate.

    In `settings`, `left_out` gives the reason for each term that could not be estimated. `bounds`
    lists the coefficients that the data only bounds, and `unsure` those that it cannot measure.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.RelationshipModel(habit=2, mutual=1).simulate(seed=1)
    >>> ib.fit("relationship", market).summary()["median"][["habit", "mutual"]].round().tolist()
    [2.0, 1.0]
    """

    model: RelationshipModel

    def draw_model(self, k: int) -> RelationshipModel:
        """The model at the k-th posterior draw."""
        return with_coefficients(self.model, self.draws.iloc[k].to_dict())

    def meaning(self) -> str:
        """What each term does to the odds of a link, in plain words and with robust intervals."""
        limits = (self.settings[name] for name in ("scales", "bounds", "unsure"))
        return words.meaning(self.summary(robust=True), *limits)

    def forecast(self, *, steps: int = 1) -> pd.DataFrame:
        """The chance of each link in a period after the last.

        How many partners each bank will have is not yet known. So the forecast is a logit of its
        own, on the terms of the past, the user's terms and the banks' past numbers of partners.
        It warns if counting past links would have forecast the data's last period as well.

        Parameters
        ----------
        steps : int
            How many periods ahead.

        Returns
        -------
        pandas.DataFrame
            A row for each pair, which comes once if the data is undirected: `lender`, `borrower`,
            `probability`, and `counting_probability`, that from counting the pair's past links.

        Raises
        ------
        InputError
            If the data does not have more periods with links than `steps`.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.RelationshipModel(habit=3).simulate(n_banks=20, n_periods=5, seed=1)
        >>> ib.fit("relationship", market).forecast().shape
        (380, 4)
        """
        steps, directed = require_integer("steps", steps, at_least=1), self.settings["directed"]
        chances = Forecaster(self.model, self.data, directed, steps).chances()
        observed = np.flatnonzero(np.diff(self.data.offsets))
        if len(observed) > 2 * steps:  # enough to try the same forecast on the last period
            earlier = self.data.select(periods=slice(observed[-steps - 1] + 1))
            last = self.data.select(periods=slice(observed[-1], observed[-1] + 1))
            trial = Forecaster(self.model, earlier, directed, steps).chances()
            forecast_scores.score_forecasts(earlier, last, [trial], directed=directed)
        return forecast_scores.forecast_table(self.data, chances, directed=directed)

    def held_out(self, later: TemporalNetwork | int | None = None) -> pd.DataFrame:
        """How well links are forecast one period ahead, in periods that were not learnt from.

        It warns if counting how often each pair was linked before does as well.

        Parameters
        ----------
        later : TemporalNetwork or int, optional
            The periods that follow the data, on the same banks. Or how many of the data's last
            periods to hold out: by default a fifth.

        Returns
        -------
        pandas.DataFrame
            A row for each period, with the columns:

            - `log_loss`: the mean surprise of a pair, in nats. Lower is better.
            - `auc`: how often a link had a higher probability than a non-link. Higher is better.
            - `counting_log_loss`, `counting_auc`: the same for counting past links.

        Raises
        ------
        InputError
            If fewer than two periods are left to learn from, or `later` has other banks.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.RelationshipModel(habit=3).simulate(seed=1)
        >>> scores = ib.fit("relationship", market).held_out(1)
        >>> bool(scores["auc"].item() > scores["counting_auc"].item())
        True
        """
        data, directed = self.data, self.settings["directed"]
        if later is None or isinstance(later, int | np.integer):
            data, later = forecast_scores.split_off(data, later)
        else:
            forecast_scores.require_following(data, later)
        chances = Forecaster(self.model, data, directed).through(later)
        return forecast_scores.score_forecasts(data, later, chances, directed=directed)
