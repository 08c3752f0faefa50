"""Random compensation of interbank positions (Cuenda, Fernández, Galeano and Capitán, 2018)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....datasets._utils.arguments import require_choice
from ....datasets._utils.errors import InputError
from ....datasets.balance_sheets import BalanceSheets
from ....datasets.network import TemporalNetwork
from ....datasets.synthetic.balance_sheets import FDIC_BANKS, synthetic_balance_sheets
from ...base import check_integers, check_numbers, market_labels
from ...capacity import require_memory
from ...parallel.seeds import Seed, generator
from .kernel import compensate
from .positions import SAMPLINGS, Positions, drawn_positions, observed_positions
from .run import CompensationRun, tabulate

DEFAULT_SIZE = (100, 1)
SOURCES = ("auto", "network", "sheets", "synthetic")
BYTES_PER_LOAN = 16
BYTES_PER_POSITION = 8


@dataclass(frozen=True, kw_only=True)
class CompensationModel:
    """Banks settle given positions with random partners, an equal part in each round.

    No bank prefers or remembers a partner, so this is the null model of a market that is shaped
    by its banks' sizes alone.

    Parameters
    ----------
    n_rounds
        The trading rounds in a period. More give more links and smaller exposures.
    positions : {"auto", "network", "sheets", "synthetic"}
        Where each bank's interbank assets and liabilities come from. "network" takes what it lent
        and borrowed in each period of `like`. "sheets" draws them from `sheets`, once for all
        periods, and "synthetic" from a synthetic table of US-like banks. "auto" takes `sheets` if
        given, else `like` if it has trades, else the synthetic table.
    sheets
        Balance sheets to draw from. The banks drawn are not those named in `like`.
    sampling : {"HC", "FC", "NC"}
        How a drawn size gets its shares of interbank assets and liabilities: both from one record
        within 5% of that size ("FC"), from two such records ("HC"), or from two of any size ("NC").
    dark_market
        For positions from a network, what stayed unmatched over what was lent. Above 0 it scales
        up every bank's liabilities, and below 0 its assets.

    Raises
    ------
    InputError
        If a parameter is out of range, or `positions` and `sheets` contradict each other.

    References
    ----------
    Cuenda, Fernández, Galeano and Capitán (2018), A minimal agent-based model reproduces the
    overall topology of interbank networks, JASSS 21(1).

    Examples
    --------
    >>> market = CompensationModel(n_rounds=4).simulate(n_banks=30, seed=1)
    >>> twin = CompensationModel(n_rounds=15).simulate(like=market, seed=2)
    >>> twin.n_trades > market.n_trades
    True
    """

    n_rounds: int = 15
    positions: str = "auto"
    sheets: BalanceSheets | None = None
    sampling: str = "HC"
    dark_market: float = 0.0

    def __post_init__(self) -> None:
        check_integers(self, {"n_rounds": {"at_least": 1}})
        require_choice("positions", self.positions, SOURCES)
        require_choice("sampling", self.sampling, SAMPLINGS)
        check_numbers(self, {"dark_market": {}})
        if self.sheets is None:
            if self.positions == "sheets":
                raise InputError('positions="sheets" needs sheets=, from read_balance_sheets.')
        elif not isinstance(self.sheets, BalanceSheets):
            raise InputError(
                f"sheets must be BalanceSheets; got {type(self.sheets).__name__}. "
                "Make them with interbank.read_balance_sheets."
            )
        elif not len(self.sheets):
            raise InputError("sheets holds no bank to draw from.")
        elif self.positions not in ("auto", "sheets"):
            raise InputError(f"positions={self.positions!r} would ignore sheets: leave one out.")

    def simulate(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> TemporalNetwork:
        """Simulate the loans.

        Parameters
        ----------
        like
            The network whose banks and periods, and by default whose positions, are used.
        seed
            The same seed gives the same loans.
        n_banks, n_periods
            The size of the market without `like`: 100 banks and one period by default.

        Returns
        -------
        TemporalNetwork
            Single loans with their amounts, in the order in which they were made.

        Raises
        ------
        InputError
            If both `like` and a size are given, or the loans would not fit in memory.

        Examples
        --------
        >>> CompensationModel().simulate(n_banks=30, n_periods=2, seed=1).n_periods
        2
        """
        return self._trade(like, seed, n_banks, n_periods)[0]

    def run(
        self,
        like: TemporalNetwork | None = None,
        *,
        seed: Seed = None,
        n_banks: int | None = None,
        n_periods: int | None = None,
    ) -> CompensationRun:
        """The network of `simulate`, with each bank's positions and what stayed unmatched.

        Parameters
        ----------
        like, seed, n_banks, n_periods
            As for `simulate`.

        Returns
        -------
        CompensationRun
            The `network`, and the tables `positions` and `market`.

        Examples
        --------
        >>> run = CompensationModel().run(n_banks=30, seed=1)
        >>> list(run.positions.columns[2:])
        ['assets', 'liabilities', 'lent', 'borrowed', 'unplaced', 'unmet']
        """
        return tabulate(*self._trade(like, seed, n_banks, n_periods))

    def _trade(
        self, like: TemporalNetwork | None, seed: Seed, n_banks: int | None, n_periods: int | None
    ) -> tuple[TemporalNetwork, Positions]:
        banks, periods = market_labels(like, n_banks, n_periods, default=DEFAULT_SIZE)
        require_memory(
            2 * BYTES_PER_POSITION * len(banks) * len(periods),
            f"The positions of {len(banks):,} banks in {len(periods):,} periods",
            "Use fewer or longer periods.",
        )
        rng = generator(seed)
        positions, note = self._positions(like, len(banks), len(periods), rng)
        room = self.n_rounds * sum(int(np.count_nonzero(side)) for side in positions)
        require_memory(
            BYTES_PER_LOAN * room,
            f"A market of up to {room:,} loans",
            "Lower n_rounds, or use fewer banks or periods.",
        )
        lender, borrower = np.empty(room, np.int32), np.empty(room, np.int32)
        amount = np.empty(room)
        offsets = compensate(*positions, self.n_rounds, rng, lender, borrower, amount)
        made = slice(offsets[-1])
        network = TemporalNetwork(
            banks=banks,
            periods=periods,
            offsets=offsets,
            lender=lender[made],
            borrower=borrower[made],
            amount=amount[made],
            ordered=True,
            notes=(f"Simulated by the compensation model, on {note}.",),
        )
        return network, positions

    def _positions(
        self, like: TemporalNetwork | None, n_banks: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[Positions, str]:
        """A row of positions for each period, and a few words on their source."""
        source = position_source(self, like)
        if source == "network":
            if like is None or not len(like.lender):
                raise InputError('positions="network" needs like=, a network with trades.')
            unit = "numbers of trades, for want of amounts" if like.amount is None else "totals"
            assets, liabilities = observed_positions(like)
            supply, demand = 1 + max(0, -self.dark_market), 1 + max(0, self.dark_market)
            return Positions(supply * assets, demand * liabilities), f"each bank's own {unit}"
        if self.dark_market:
            raise InputError("dark_market needs positions from a network; drawn ones have theirs.")
        sheets = self.sheets or synthetic_balance_sheets(max(n_banks, FDIC_BANKS), rng)
        drawn = drawn_positions(sheets, self.sampling, n_banks, rng)
        note = "synthetic positions" if source == "synthetic" else "drawn balance sheets"
        return Positions(*(np.tile(side, (n_periods, 1)) for side in drawn)), note


def position_source(model: CompensationModel, like: TemporalNetwork | None) -> str:
    """The model's `positions`, with "auto" decided."""
    if model.positions != "auto":
        return model.positions
    if model.sheets is not None:
        return "sheets"
    return "network" if like is not None and len(like.lender) else "synthetic"
