"""Is a statistic of the network more, or less, than a null model gives by chance?"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arrays import mean_where_defined
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import InterpretationWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork, require_network
from ...simulators.base import Model
from ...simulators.nulls.model import NullModel
from ...simulators.parallel.pools import Executor
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, root_seed
from ..goodness.levels import ALPHA
from ..goodness.like_with_like import obstacles, refuse
from ..goodness.ties import floor_for, floor_of, slack
from ..goodness.unlike_data import warning_of_amounts
from ..statistics.registry import StatisticLike, resolve
from ..statistics.statistic import OWN, BareFunction, Statistic, as_numbers, unmet_need
from . import null_draws
from .persistence import measures_persistence, widening
from .sequential import MonteCarloSettings, run_tests

WHOLE = "all"
REFERENCE_DRAWS = 20
OF_DIRECTION = ("reciprocity", "two_way_links")

BETTER_NULLS = {
    "amounts": "Use the compensation null, or a model or fit that gives amounts.",
    "sides": "Use the strength null, or a memory model or its fit.",
    "order": "Use a memory model or its fit as the null.",
    "counts": "Use the strength null, or a memory model or its fit.",
    "rates": "Use a fit of the pricing model as the null.",
}


def null_test(
    net: TemporalNetwork,
    statistic: StatisticLike | Iterable[StatisticLike],
    *,
    null: str | Model = "degree",
    alternative: str = "two-sided",
    alpha: float = ALPHA,
    correction: str = "bonferroni",
    pooled: bool = False,
    draws: int = 1000,
    max_draws: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Compare statistics of the network with their values in draws from a null model.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    statistic : str, callable or a list of them
        Names, or functions of a network. A function returns a number, one for each period, or a
        dict or vector of numbers. A CCDF is tested by its Kolmogorov-Smirnov distance from the
        null's, of which only a large one counts.
    null : str, model or fit
        "density", "degree", "reciprocity" or "strength" (see `NullModel`), "compensation",
        "fitness" (the static model, which given the degrees is "degree"), or any model or fit.
    alternative : {"two-sided", "greater", "less"}
        "greater" asks whether the data's value is too large.
    alpha : float
        The level of significance.
    correction : {"bonferroni", "fdr", "none"}
        Hold that level over all the rows, hold the false discovery rate (Benjamini-Hochberg),
        or judge each row alone.
    pooled : bool
        Test the mean over the periods, in place of each period.
    draws : int
        The draws that every test gets. They describe the null.
    max_draws : int, optional
        Tests that could still reject go on to this many (Besag and Clifford 1991). By default,
        the fewest that reach the corrected level.
    seed : int, optional
        Makes the result repeatable.
    workers, executor, progress
        Where the work runs and whether it shows its progress, as for `interbank.fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each test. `attrs` holds the corrected `threshold`, the `seed` and each
        statistic's `widening`. The columns are:

        - `statistic`, `period`: what was tested. The period is "all" for the whole network.
        - `observed`: the data's value.
        - `mean`, `sd`, `low`, `high`: the null's mean, standard deviation and central 90%.
        - `z`: the observed value less the mean, in standard deviations.
        - `p_value`, `draws`: the uncorrected p-value, and the draws behind it.
        - `verdict`: "over", "under", "normal", "fixed" (every draw equals the data),
          "undefined" (NaN) or "undecided" (too few draws).

    Raises
    ------
    InputError
        If a statistic depends on what only the data or only the null has, such as amounts.

    Notes
    -----
    The named nulls redraw each period on its own. Where links last, a statistic of all T periods
    varies more than their draws do, so these are spread by the factor sqrt(sum of C / T), in which
    C holds the correlations between the periods' links beyond what the null expects. A statistic
    of persistence itself, such as "jaccard", is tested against the draws as they are.

    References
    ----------
    Besag and Clifford (1991), Sequential Monte Carlo p-values, Biometrika 78(2).

    Examples
    --------
    >>> banks = [0, 1, 2, 3, 4, 5, 6, 7]
    >>> partners = [1, 0, 3, 2, 5, 4, 7, 6]
    >>> net = TemporalNetwork.from_codes([0] * 8, banks, partners, banks=8, periods=1)
    >>> null_test(net, "reciprocity", null="density", seed=1).verdict.tolist()
    ['over']
    """
    require_network(net)
    model, statistics, root = null_draws.as_null(null), resolve(statistic), root_seed(seed)
    rules = MonteCarloSettings(
        alternative=alternative,
        alpha=alpha,
        correction=correction,
        draws=draws,
        max_draws=max_draws,
    )
    runner = Runner(workers=workers, executor=executor, progress=progress)
    if not statistics:
        raise InputError("Name at least one statistic, such as 'reciprocity'.")
    fakes = null_draws.pilot_draws(model, net, root)
    fake = fakes[0]
    _require_comparable(statistics, model, net, fake)
    warn(*warning_of_amounts(model, statistics, net))
    if any(statistic.name not in OF_DIRECTION for statistic in statistics):
        null_draws.warn_of_undirected_data(model, net, root)
    if not isinstance(model, NullModel):
        null_draws.warn_of_other_density(model, net, fake)

    measures = [_Measure.of(_as_distance(s, model, net, root), net, pooled) for s in statistics]
    values = [measure(net) for measure in measures]
    floors = [
        np.zeros(1) if s.kind == "sample" else floor_for(s, net, value, measure)
        for s, value, measure in zip(statistics, values, measures, strict=True)
    ]
    observed, floor = np.concatenate(values), np.concatenate(floors)
    simulate = null_draws.NullDraws(model, net, root, partial(_measure_wanted, measures))
    sizes = [len(measure.rows) for measure in measures]
    is_distance = np.repeat([s.kind == "sample" for s in statistics], sizes)
    factors = _widenings(statistics, measures, model, net, fakes)
    columns = run_tests(
        observed,
        simulate,
        rules,
        runner,
        is_distance=is_distance,
        floor=floor,
        widening=np.repeat(list(factors.values()), sizes),
    )
    rows = [row for measure in measures for row in measure.rows]
    table = pd.DataFrame(rows, columns=["statistic", "period"]).assign(**columns)
    table.attrs = rules.record(len(table)) | {
        "seed": root,
        "null": null_draws.null_name(model),
        "descriptions": {label: m.words(label) for m in measures for label, _ in m.rows},
        "widening": factors,
    }
    _warn_of_fixed(table, model)
    return table


def _widenings(
    statistics: list[Statistic],
    measures: list[_Measure],
    null: Model,
    net: TemporalNetwork,
    fakes: list[TemporalNetwork],
) -> dict[str, float]:
    """By how much lasting links spread the null of each statistic."""
    factors = {statistic.name: 1.0 for statistic in statistics}
    if net.n_periods < 2 or not null_draws.forgets(null):
        return factors
    names = [
        statistic.name
        for statistic, measure in zip(statistics, measures, strict=True)
        if measure.is_of_all_periods and not measures_persistence(statistic, net)
    ]
    if names:
        factors |= dict.fromkeys(names, widening(net, fakes, counts=null_draws.pairs_trades(null)))
    return factors


@dataclass(frozen=True)
class _Measure:
    """A statistic as a vector of fixed length, with the name and period of each element."""

    statistic: Statistic
    rows: list[tuple[str, Label]]
    keys: list[Any] | None
    averaged: bool
    is_of_all_periods: bool

    @classmethod
    def of(cls, statistic: Statistic, net: TemporalNetwork, pooled: bool) -> _Measure:
        name, result = statistic.name, statistic.function(net)
        values = as_numbers(name, result)
        keys = list(result.keys()) if isinstance(result, Mapping | pd.Series) else None
        # Only a bare function is judged by its length, which a curve can have by chance.
        by_period = values.shape == (net.n_periods,) and keys in (None, list(net.periods))
        by_period &= statistic.kind == "per_period" or isinstance(statistic, BareFunction)
        rows: list[tuple[str, Label]]
        if values.ndim == 0 or (by_period and pooled):
            rows = [(name, WHOLE)]
        elif by_period:
            rows = [(name, period) for period in net.periods]
        else:
            rows = [(f"{name}[{key}]", WHOLE) for key in keys or range(values.size)]
        if not rows:
            raise InputError(f"The statistic {name} gives no number on this network.")
        return cls(statistic, rows, keys, by_period and pooled, pooled or not by_period)

    def words(self, label: str) -> str:
        """What a row measures. A user's own statistic may have only its name."""
        if self.statistic.description == OWN:
            return label
        if label == self.statistic.name:
            return self.statistic.description
        return f"{self.statistic.description} ({label})"

    def __call__(self, net: TemporalNetwork) -> np.ndarray:
        name, result = self.statistic.name, self.statistic.function(net)
        if self.keys is not None and list(result.keys()) != self.keys:
            if set(result.keys()) != set(self.keys):
                raise InputError(
                    f"The statistic {name} has other keys on a draw than on the data. Make it "
                    "return the same keys every time, with NaN where a value is undefined."
                )
            result = [result[key] for key in self.keys]
        values = as_numbers(name, result).ravel()
        if self.averaged:
            return mean_where_defined(values[None])
        if len(values) != len(self.rows):
            raise InputError(
                f"The statistic {name} gives {len(self.rows)} numbers on the data and "
                f"{len(values)} on a draw. Make its length fixed, with NaN where undefined."
            )
        return values


def _measure_wanted(
    measures: list[_Measure], fake: TemporalNetwork, wanted: np.ndarray
) -> np.ndarray:
    parts, start = [], 0
    for measure in measures:
        stop = start + len(measure.rows)
        own = wanted[wanted.searchsorted(start) : wanted.searchsorted(stop)]
        if len(own):
            parts.append(measure(fake)[own - start])
        start = stop
    return np.concatenate(parts)


def _as_distance(statistic: Statistic, null: Model, net: TemporalNetwork, root: int) -> Statistic:
    """A sample as its distance from draws that are set apart, so the test stays exact."""
    if statistic.kind != "sample":
        return statistic
    fakes = (null_draws.preparatory_draw(null, net, root, k) for k in range(REFERENCE_DRAWS))
    samples = [statistic.function(fake) for fake in fakes]
    reference = np.sort(np.concatenate(samples))
    return replace(
        statistic,
        function=lambda fake: _ks_distance(np.sort(statistic.function(fake)), reference),
        description=f"distance from the null in the distribution of {statistic.description}",
        kind="overall",
    )


def _ks_distance(sample: np.ndarray, reference: np.ndarray) -> float:
    if not len(sample) or not len(reference):
        return np.nan
    margin = slack(sample, floor_of(reference[[0, -1]]))
    below, above = sample - margin, sample + margin
    counts = [[x.searchsorted(below), x.searchsorted(above, "right")] for x in (sample, reference)]
    ours, theirs = np.array(counts)
    return float(np.abs(ours / len(sample) - theirs / len(reference)).max())


def _require_comparable(
    statistics: list[Statistic], null: Model, net: TemporalNetwork, fake: TemporalNetwork
) -> None:
    for statistic in statistics:
        if need := unmet_need(statistic, net):
            raise InputError(f"The statistic {statistic.name} needs {need}.")
    found = obstacles(statistics, net, null_draws.form_of_draws(null, fake, net))
    refuse(found, f"the {null_draws.null_name(null)} null", BETTER_NULLS)


def _warn_of_fixed(table: pd.DataFrame, null: Model) -> None:
    defined = table[table["verdict"] != "undefined"]
    is_fixed = (defined["verdict"] == "fixed").groupby(defined["statistic"], sort=False).all()
    if is_fixed.any():
        names = is_fixed.index[is_fixed]
        text = (
            f"The {null_draws.null_name(null)} null keeps {listing(names)} "
            "fixed on this data: every draw equals the observed value, so there is nothing to "
            "test. Choose a null that keeps less."
        )
        warn(Notice(text, InterpretationWarning, "fixed_by_null", about=names))
