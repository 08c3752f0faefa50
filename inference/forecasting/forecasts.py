"""The methods by which any fit forecasts links, and scores itself on periods held out."""

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_integer
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import DataWarning, InterpretationWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.network import TemporalNetwork
from ...validation.incomplete_periods import incomplete_periods
from ..declaration import declaration_of
from ..estimate import Estimate
from .forecaster import Forecaster, forecaster_of, of_pairs
from .periods import with_later
from .scores import COLUMNS, Counting, linked, log_loss, possible_pairs, scores_of, shortfall


class Forecasts(Estimate):
    """The part of a `Fit` that looks ahead."""

    def forecast(self, *, steps: int = 1) -> pd.DataFrame:
        """The chance of each link in a period after the last, beside that from counting.

        It warns if counting past links would have forecast the last complete period as well. That
        trial favours a model whose parameters have seen the period: `held_out` is the fair one.

        Parameters
        ----------
        steps : int
            How many periods ahead.

        Returns
        -------
        pandas.DataFrame
            A row for each pair, which comes once if the data is undirected: `lender`, `borrower`,
            `probability`, and `counting_probability`, about the share of past periods in which the
            pair was linked, with ties broken by the two banks' past numbers of partners.

        Raises
        ------
        InputError
            If the model cannot forecast, or the data has too few periods to learn from.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.RelationshipModel(habit=3).simulate(n_banks=20, n_periods=5, seed=1)
        >>> ib.fit("relationship", market).forecast().shape
        (380, 4)
        """
        steps = require_integer("steps", steps, at_least=1)
        forecaster = forecaster_of(self, self.data)
        table = forecast_table(forecaster, self.data, steps)
        warn(*trial_of_last_period(self, forecaster, steps))
        return table

    def held_out(self, later: TemporalNetwork | int | None = None) -> pd.DataFrame:
        """How well links are forecast one period ahead, in periods that were not learnt from.

        It warns if the model does not beat counting how often each pair was linked before.

        Parameters
        ----------
        later : TemporalNetwork or int, optional
            The periods that follow the data, on the same banks. Or how many of the data's last
            periods to hold out: by default a fifth.

        Returns
        -------
        pandas.DataFrame
            A row for each period, which is NaN if the period looks incomplete. The columns are:

            - `log_loss`: the mean surprise of a pair, in nats. Only here is lower better.
            - `auc`: how often a link had a higher probability than a non-link.
            - `average_precision`: the share of links among the pairs ranked at least as high as
              a link, averaged over the links.
            - `new_auc`, `new_average_precision`: those two among the pairs never linked before.
            - `counting_log_loss`, `counting_auc` and so on: the same for counting past links.
            - `static_log_loss`, for the fitness model: that of fitnesses that never move.

        Raises
        ------
        InputError
            If the model cannot forecast, too few periods are left to learn from, or `later` has
            other banks or periods that were fitted.

        Examples
        --------
        >>> import interbank as ib
        >>> market = ib.RelationshipModel(habit=3).simulate(seed=1)
        >>> list(ib.fit("relationship", market).held_out(2).index)
        [6, 7]
        """
        whole, earlier = with_later(self.data, later)
        forecaster = forecaster_of(self, earlier)
        scores = _scores_after(forecaster, whole, earlier.n_periods)
        if whole is self.data and declaration_of(self.model).forecaster is None:
            text = (
                "The model's parameters were fitted to the held-out periods too, which flatters "
                "it. For a fair score, fit the earlier periods and pass the later ones to held_out."
            )
            warn(Notice(text, InterpretationWarning, "held_out_periods_were_fitted"))
        warn(*shortfall(scores))
        return scores


def forecast_table(forecaster: Forecaster, data: TemporalNetwork, steps: int) -> pd.DataFrame:
    """The model's chance for each pair, beside that from counting past links."""
    directed = forecaster.directed
    lender, borrower = (pd.Index(data.banks)[end] for end in possible_pairs(data.n_banks, directed))
    return pd.DataFrame(
        {
            "lender": lender,
            "borrower": borrower,
            "probability": of_pairs(forecaster.chances, data, steps, directed),
            "counting_probability": Counting.of(data, directed).chances(),
        }
    )


def trial_of_last_period(fit: Estimate, forecaster: Forecaster, steps: int) -> list[Notice]:
    """Where counting does as well in the last complete period, if enough periods precede it."""
    observed = np.flatnonzero(np.diff(fit.data.offsets))
    observed = observed[observed <= np.setdiff1d(observed, incomplete_periods(fit.data)).max()]
    if len(observed) <= 2 * steps:
        return []
    past = fit.data.select(periods=slice(observed[-steps - 1] + 1))
    if not forecaster.uses_estimate:  # it can then learn again without a second fit
        forecaster = forecaster_of(fit, past)
    return shortfall(pd.DataFrame([_row(forecaster, past, fit.data, observed[-1], steps)]))


def unscored_periods(whole: TemporalNetwork, first: int) -> list[int]:
    """The periods from `first` on that look incomplete. It warns that they get no score."""
    codes = [t for t in incomplete_periods(whole).tolist() if t >= first]
    if labels := [whole.periods[t] for t in codes]:
        text = (
            f"No score is given for {listing(labels, 4)}, where so much less was traded than in "
            "the periods around that data may be missing."
        )
        warn(Notice(text, DataWarning, "incomplete_periods_not_scored", about=labels))
    return codes


def _scores_after(forecaster: Forecaster, whole: TemporalNetwork, first: int) -> pd.DataFrame:
    """Score each period from `first` on, forecast from all those before it."""
    observed = (np.diff(whole.offsets) > 0) | forecaster.scores_empty_periods
    if not (held := [t for t in range(first, whole.n_periods) if observed[t]]):
        raise InputError("Every held-out period is an empty snapshot: there is nothing to score.")
    unscored = unscored_periods(whole, first)
    rows = [
        {} if t in unscored else _row(forecaster, whole.select(periods=slice(t)), whole, t, 1)
        for t in held
    ]
    columns = [*COLUMNS[:2], *(f"{name}_log_loss" for name in forecaster.rivals), *COLUMNS[2:]]
    periods = pd.Index([whole.periods[t] for t in held], name="period")
    return pd.DataFrame(rows, periods, columns, float)


def _row(
    forecaster: Forecaster, past: TemporalNetwork, whole: TemporalNetwork, period: int, steps: int
) -> dict[str, float]:
    directed = forecaster.directed
    links, counting = linked(whole.snapshots()[period], directed), Counting.of(past, directed)
    row = scores_of(of_pairs(forecaster.chances, past, steps, directed), counting, links)
    for name, chances in forecaster.rivals.items():
        row[f"{name}_log_loss"] = log_loss(of_pairs(chances, past, steps, directed), links)
    return row
