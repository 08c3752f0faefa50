"""Motifs: connected triads that are more or less common than a null model gives by chance."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arrays import ratio
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import InterpretationWarning, Notice, warn
from ...datasets.network import TemporalNetwork, require_network
from ...simulators.base import Model
from ...simulators.models.compensation.model import CompensationModel
from ...simulators.nulls.model import LinkSampler, NullModel, link_samplers
from ...simulators.parallel.pools import Executor
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, generator, root_seed
from ..goodness.levels import ALPHA
from ..link_tests.validate import validated_network
from ..statistics.census import MOTIF_COLUMNS, MOTIFS, census, census_by_period
from . import null_draws
from .sequential import Block, MonteCarloSettings, run_tests

VERDICTS = ("over", "under", "normal", "absent")
RARE_VERDICTS = ("fixed", "undecided", "undefined")


def motif_test(
    net: TemporalNetwork,
    *,
    null: str | Model = "degree",
    validated: bool = False,
    shares: bool = False,
    alternative: str = "two-sided",
    alpha: float = ALPHA,
    correction: str = "bonferroni",
    draws: int = 1000,
    max_draws: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Test the 13 connected triads in each period, at the level alpha / (13 x periods).

    After Milo et al. (2002) and Iori et al. (2014). `motif_tally` counts the verdicts.

    Parameters
    ----------
    net : TemporalNetwork
        The network.
    null : str, model or fit
        As in `null_test`. "reciprocity" is the null of the program FANMOD.
    validated : bool
        Test the network of over-expressed links. A null that copies degrees or totals (density,
        degree, reciprocity, compensation, fitness) then copies those of that network. Any other
        simulates all the trades, and each draw is validated in turn.
    shares : bool
        Test each motif's share of the connected triads, in place of its count.
    alternative, alpha, correction, draws, max_draws
        As in `null_test`.
    seed : int, optional
        Makes the result repeatable.
    workers, executor, progress
        Where the work runs and whether it shows its progress, as for `interbank.fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each period and motif. `attrs` holds the corrected threshold and the seed.

        - `period`, `motif`, `fanmod_id`: the period, and the motif's MAN code and FANMOD
          number.
        - `observed`, `mean`, `sd`, `z`, `p_value`, `draws`: as in `null_test`.
        - `verdict`: as in `null_test`, or "absent" if none was observed and that is no
          surprise.

    Raises
    ------
    InputError
        If `validated` is asked of data, or of a null, that has no counts of trades.

    Examples
    --------
    >>> lender = np.arange(30)
    >>> cycles = TemporalNetwork.from_codes(
    ...     0 * lender, lender, lender - lender % 3 + (lender + 1) % 3, banks=30, periods=1
    ... )
    >>> motif_test(cycles, seed=1).query("verdict == 'over'").motif.tolist()
    ['030C']
    """
    require_network(net)
    model, root = null_draws.as_null(null), root_seed(seed)
    rules = MonteCarloSettings(
        alternative=alternative,
        alpha=alpha,
        correction=correction,
        draws=draws,
        max_draws=max_draws,
    )
    runner = Runner(workers=workers, executor=executor, progress=progress)
    tested = validated_network(net) if validated else net
    null_draws.warn_of_undirected_data(model, net, root)
    simulate: Any
    if isinstance(model, NullModel) and not null_draws.pairs_trades(model):
        if model.keep == "density":  # the others keep each bank's absences
            null_draws.pilot_draws(model, tested, root)
        simulate = _PeriodDraws(link_samplers(model, tested), net.n_banks, shares, root)
    else:
        revalidate = validated and not isinstance(model, CompensationModel)
        like = net if revalidate else tested
        fake = null_draws.pilot_draws(model, like, root)[0]
        if revalidate:
            _require_counts(model, fake, net)
        null_draws.warn_of_other_density(model, tested, _validated(fake) if revalidate else fake)
        simulate = null_draws.NullDraws(model, like, root, partial(_measure, shares, revalidate))

    counts = census_by_period(tested)
    columns = run_tests(_motif_values(counts, shares).ravel(), simulate, rules, runner)
    observed = counts[:, MOTIF_COLUMNS].ravel()
    unremarkable = np.isin(columns["verdict"], ["normal", "fixed", "undefined"])
    columns["verdict"][unremarkable & (observed == 0)] = "absent"
    if not shares:
        columns["observed"] = observed
    del columns["low"], columns["high"]
    rows = [(p, code, fanmod_id) for p in net.periods for code, (fanmod_id, _) in MOTIFS.items()]
    table = pd.DataFrame(rows, columns=["period", "motif", "fanmod_id"]).assign(**columns)
    noun = "share of triads" if shares else "triads"
    table.attrs = rules.record(len(table)) | {
        "seed": root,
        "null": null_draws.null_name(model),
        "descriptions": {c: f"{noun} in which {text} ({c})" for c, (_, text) in MOTIFS.items()},
        "validated": validated,
    }
    _warn_if_nothing_to_test(table, model, validated)
    return table


def motif_tally(table: pd.DataFrame) -> pd.DataFrame:
    """For each motif of a `motif_test` table, the number of periods with each verdict.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `motif_test`.

    Returns
    -------
    pandas.DataFrame
        A row for each `motif` and `fanmod_id`, with the columns `over`, `under`, `normal` and
        `absent`, and one for any other verdict that occurs.

    Raises
    ------
    InputError
        If the table is not one of `motif_test`.

    Examples
    --------
    >>> table = pd.DataFrame({"motif": "030T", "fanmod_id": 38, "verdict": ["over", "normal"]})
    >>> motif_tally(table)
      motif  fanmod_id  over  under  normal  absent
    0  030T         38     1      0       1       0
    """
    if not isinstance(table, pd.DataFrame) or not {"motif", "fanmod_id", "verdict"} <= {*table}:
        raise InputError("motif_tally takes the table that motif_test returns.")
    verdicts = [*VERDICTS, *(v for v in RARE_VERDICTS if (table["verdict"] == v).any())]
    marks = table[["motif", "fanmod_id"]].assign(**{v: table["verdict"] == v for v in verdicts})
    return marks.groupby(["motif", "fanmod_id"], sort=False, as_index=False).sum()


@dataclass(frozen=True)
class _PeriodDraws:
    """Draws of only those periods that have an open test, with no network built round them."""

    samplers: list[LinkSampler]
    n_banks: int
    shares: bool
    root: int

    def __call__(self, block: Block) -> np.ndarray:
        period_of, motif_of = np.divmod(block.wanted, len(MOTIFS))
        parts = []
        for period in np.unique(period_of).tolist():
            rng = generator(child_seed(self.root, null_draws.COUNTED, block.first, period))
            sampler = self.samplers[period]
            counts = np.array([census(self.n_banks, *sampler.draw(rng)) for _ in range(block.size)])
            parts.append(_motif_values(counts, self.shares)[:, motif_of[period_of == period]])
        return np.hstack(parts)


def _motif_values(counts: np.ndarray, shares: bool) -> np.ndarray:
    values = counts[:, MOTIF_COLUMNS].astype(np.float64)
    if not shares:
        return values
    return ratio(values, values.sum(axis=1, keepdims=True))


def _measure(
    shares: bool, revalidate: bool, fake: TemporalNetwork, wanted: np.ndarray
) -> np.ndarray:
    counts = census_by_period(_validated(fake) if revalidate else fake)
    return _motif_values(counts, shares).ravel()[wanted]


def _validated(fake: TemporalNetwork) -> TemporalNetwork:
    if fake.has_repeats:
        return validated_network(fake)
    nothing = np.empty(0, np.int32)
    return TemporalNetwork.from_codes(
        nothing, nothing, nothing, banks=fake.n_banks, periods=fake.n_periods
    )


def _require_counts(null: Model, fake: TemporalNetwork, net: TemporalNetwork) -> None:
    if not null_draws.form_of_draws(null, fake, net).counts:
        raise InputError(
            f"The {null_draws.null_name(null)} null gives no counts of trades, so its links "
            "cannot be validated. Use the degree null, or fit the model to "
            "validated_network(net) and test that network."
        )


def _warn_if_nothing_to_test(table: pd.DataFrame, null: Model, validated: bool) -> None:
    if (table["verdict"] == "absent").all():
        text = f"The {'validated ' if validated else ''}network has no connected triad."
    elif table["verdict"].isin(["absent", "fixed"]).all():
        text = (
            f"The {null_draws.null_name(null)} null keeps the network's motifs fixed, so there "
            "is nothing to test. Choose a null that keeps less."
        )
    else:
        return
    warn(Notice(text, InterpretationWarning, "no_motif_to_test"))
