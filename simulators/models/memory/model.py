"""Trading with memory: banks prefer the counterparties they have traded with."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.notices import ModelWarning, Notice, warn
from ....datasets._utils.words import listing
from ....datasets.activity import Activity, activity_of
from ....datasets.labels import Label
from ....datasets.network import TemporalNetwork
from ....datasets.synthetic.activity import synthetic_activity
from ...base import check_integers, check_numbers, market_labels
from ...capacity import require_memory
from ...parallel.seeds import Seed, generator
from .dense import dense_is_faster, match_dense
from .forms_of_w import W, checked_w, w_factors
from .quotes import MemoryParameters, shuffled_quotes
from .sparse import match_sparse

DEFAULT_SIZE = (50, 8)
BYTES_PER_TRADE = 150
SYNTHETIC = ("trades_per_period", "lender_side_share", "activity_spread", "activity_persistence")
FEW_DROPPED = 0.02  # a synthetic market lacks about 0.1% of its trades, and more if it is tiny
BOUNDS = {
    "reciprocity": {"at_least": 0, "at_most": 1},
    "lender_side_share": {"at_least": 0, "at_most": 1},
    "activity_spread": {"at_least": 0, "at_most": 3},
    "activity_persistence": {"at_least": 0, "at_most": 1},
}


@dataclass(frozen=True, kw_only=True)
class MemoryModel:
    """Trading with memory, after Iori, Mantegna, Marotta, Miccichè, Porter and Tumminello (2014).

    Each bank lends and borrows as often as in the data. A quote is taken by a bank with
    probability proportional to its remaining activity times w + M, where M counts the loans
    remembered between the two.

    Parameters
    ----------
    w
        The attractiveness common to all banks. Below 0.1 old pairs dominate, and above 10 pairing
        is close to random. A sequence gives a value for each period, `{"borrower": values}` one
        for each bank, and a mapping from labels either.
    window
        The completed periods remembered besides the current one. None is all of them.
    reciprocity
        The weight of loans in the opposite direction, from 0 to 1.
    memory_of : {"trades", "volume"}
        Remember the number of trades, or their amounts in units of the mean trade.
    trades_per_period, lender_side_share
        The size of the synthetic market that is made when there is no `like`, and the share of
        its trades in which the lender accepts a quote.
    activity_spread, activity_persistence
        The standard deviation of its banks' log activity, and the correlation of that from one
        period to the next.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> MemoryModel(w=0.5, trades_per_period=100).simulate(n_banks=20, n_periods=3, seed=1).n_banks
    20
    """

    w: W = 1.0
    window: int | None = None
    reciprocity: float = 0.0
    memory_of: str = "trades"
    trades_per_period: int = 2000
    lender_side_share: float = 0.72
    activity_spread: float = 1.0
    activity_persistence: float = 0.9

    def __post_init__(self) -> None:
        require_choice("memory_of", self.memory_of, ("trades", "volume"))
        vars(self)["w"] = checked_w(self.w)
        check_integers(self, {"window": {}, "trades_per_period": {"at_least": 1}})
        check_numbers(self, BOUNDS)

    def simulate(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TemporalNetwork:
        """Simulate who trades with whom, given how often each bank lends and borrows.

        Parameters
        ----------
        like
            The network whose banks, periods and activity are used. Where it has amounts, each
            quoting bank keeps its own, shuffled. The settings of the synthetic market then have
            no effect, and a warning names any that were changed.
        seed
            The same seed gives the same trades.
        n_banks, n_periods
            The size of the synthetic market without `like`: 50 banks and 8 periods by default.

        Returns
        -------
        TemporalNetwork
            Single trades in time order. Its `notes` count the trades that were dropped because
            the quoting bank was the only counterparty left.

        Raises
        ------
        InputError
            If both `like` and a size are given, `w` does not match the banks or periods, or
            `memory_of="volume"` meets data without amounts.

        Examples
        --------
        >>> market = MemoryModel(w=0.1).simulate(seed=1)
        >>> forgetful = MemoryModel(w=100).simulate(like=market, seed=2)
        >>> len(forgetful.to_frame()) > len(market.to_frame())
        True
        """
        banks, periods = market_labels(like, n_banks, n_periods, default=DEFAULT_SIZE)
        if like is not None:
            warn(*ignored_settings(self, like))
        rules = MemoryParameters(
            *w_factors(self.w, banks, periods),
            window=len(periods) if self.window is None else min(self.window, len(periods)),
            reciprocity=self.reciprocity,
        )
        rng = generator(seed)
        activity = self._activity(like, len(banks), len(periods), rng)
        quotes, amount = shuffled_quotes(activity, self.memory_of, rng)
        lender, borrower = np.empty((2, len(activity.side)), np.int32)
        dense = dense_is_faster(len(banks), len(periods), len(lender))
        (match_dense if dense else match_sparse)(quotes, rules, rng, lender, borrower)
        side = quotes.side if like is None or like.side is not None else None
        rows = {"lender": lender, "borrower": borrower, "amount": amount, "side": side}
        return _without_dropped_trades(banks, periods, activity.offsets, rows)

    def _activity(
        self, like: TemporalNetwork | None, n_banks: int, n_periods: int, rng: np.random.Generator
    ) -> Activity:
        n_trades = n_periods * self.trades_per_period if like is None else like.n_trades
        require_memory(
            BYTES_PER_TRADE * n_trades,
            f"Simulating {n_trades:,} trades",
            "Use fewer periods or trades, and check that count= names a column of trade counts.",
        )
        if like is not None:
            return activity_of(like)
        return synthetic_activity(
            rng,
            n_banks=n_banks,
            n_periods=n_periods,
            trades_per_period=self.trades_per_period,
            lender_side_share=self.lender_side_share,
            spread=self.activity_spread,
            persistence=self.activity_persistence,
            amounts=self.memory_of == "volume",
        )


def ignored_settings(
    model: MemoryModel, like: TemporalNetwork, free: Collection[str] = ()
) -> list[str]:
    """A warning of the synthetic market's settings that are changed or estimated, if any are."""
    changed = {name for name in SYNTHETIC if getattr(model, name) != getattr(type(model), name)}
    asked = model.trades_per_period * like.n_periods
    if abs(like.n_trades - asked) <= FEW_DROPPED * asked:
        changed.discard("trades_per_period")
    ignored = [name for name in SYNTHETIC if name in changed or name in free]
    if not ignored:
        return []
    text = (
        f"{listing(ignored)} {'has' if len(ignored) == 1 else 'have'} no effect here, because the "
        "memory model takes each bank's activity from the data. Such settings shape only a "
        "synthetic market, which is simulated without data."
    )
    return [Notice(text, ModelWarning, "settings_ignored", about=ignored)]


def _without_dropped_trades(
    banks: tuple[Label, ...], periods: tuple[Label, ...], offsets: np.ndarray, rows: dict[str, Any]
) -> TemporalNetwork:
    dropped = np.flatnonzero(rows["lender"] == rows["borrower"])
    notes: tuple[str, ...] = ()
    if len(dropped):
        notes = (
            f"Dropped {len(dropped):,} of {offsets[-1]:,} simulated trades, in which the quoting "
            "bank was the only counterparty left.",
        )
        offsets = offsets - np.searchsorted(dropped, offsets)
        rows = {name: _close_gaps(row, dropped) for name, row in rows.items() if row is not None}
    return TemporalNetwork(
        banks=banks, periods=periods, offsets=offsets, ordered=True, notes=notes, **rows
    )


def _close_gaps(column: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """`np.delete` in place, which spares a fresh array."""
    for closed, (gap, stop) in enumerate(pairwise([*gaps.tolist(), len(column)]), start=1):
        column[gap + 1 - closed : stop - closed] = column[gap + 1 : stop]
    return column[: -len(gaps)]
