"""Banks' sizes, interbank positions and capital."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ._utils.arrays import read_only
from ._utils.errors import InputError
from ._utils.words import counted
from .labels import Label

if TYPE_CHECKING:
    import pandas as pd

MEANINGS = {
    "total_assets": "total assets",
    "assets": "interbank assets",
    "liabilities": "interbank liabilities",
    "capital": "capital",
}
FIGURES = tuple(MEANINGS)
AMOUNTS = FIGURES[:3]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BalanceSheets:
    """One record for each bank, or for each bank and period.

    Make one with `interbank.read_balance_sheets`. With total assets and no capital, a record has
    three positive figures. Otherwise a figure may be zero, NaN where unknown, or None where no
    bank has it.

    Attributes
    ----------
    banks : tuple
        The label of each record's bank.
    total_assets, assets, liabilities : numpy.ndarray or None
        Each bank's size, interbank assets and interbank liabilities.
    capital : numpy.ndarray or None
        What each bank can lose before it fails.
    periods : tuple or None
        The period of each record, if banks have several.
    dates : tuple or None
        The date of each bank's capital, if it has one record and the table says.
    currency, unit : str and float, or None
        What the headers say of the figures, such as "EUR" and 1e6 for millions of euros.
    notes : tuple of str
        What was recognised or left out on the way here.

    Examples
    --------
    >>> BalanceSheets(banks=("A", "B"), capital=[8, 3])
    <BalanceSheets: 2 banks>
    """

    banks: tuple[Label, ...]
    total_assets: np.ndarray | None = None
    assets: np.ndarray | None = None
    liabilities: np.ndarray | None = None
    capital: np.ndarray | None = None
    periods: tuple[Label, ...] | None = None
    dates: tuple[Label, ...] | None = None
    currency: str | None = None
    unit: float | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        state = self.__dict__
        state.update(banks=tuple(self.banks), notes=tuple(self.notes))
        for name in ("periods", "dates"):
            if state[name] is not None:
                state[name] = tuple(state[name])
                if len(state[name]) != len(self):
                    raise InputError(f"{name} must hold one label for each record.")
        all_positive = self.capital is None and self.total_assets is not None
        for name in FIGURES:
            if state[name] is None and (name == "capital" or not all_positive):
                continue
            values = state[name] = read_only(np.array(state[name], np.float64))
            if name == "capital":
                kind, valid = "number", ~np.isinf(values)
            elif all_positive:
                kind, valid = "positive number", np.isfinite(values) & (values > 0)
            else:
                kind, valid = "number of zero or more", ~np.isinf(values) & ~(values < 0)
            if values.shape != (len(self),) or not valid.all():
                raise InputError(f"{name} must hold one {kind} for each bank.")

    @property
    def n_banks(self) -> int:
        """The number of banks."""
        return len(self.banks if self.periods is None else set(self.banks))

    def to_frame(self) -> pd.DataFrame:
        """The records as a table.

        Returns
        -------
        pandas.DataFrame
            Those of `period`, `bank`, `total_assets`, `assets`, `liabilities` and `capital` that
            the balance sheets have.

        Examples
        --------
        >>> list(BalanceSheets(banks=("A", "B"), capital=[8, 3]).to_frame())
        ['bank', 'capital']
        """
        import pandas as pd

        columns = {"period": self.periods, "bank": self.banks}
        columns.update({name: getattr(self, name) for name in FIGURES})
        return pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None})

    def __len__(self) -> int:
        return len(self.banks)

    def __repr__(self) -> str:
        periods = f", {counted(len(set(self.periods)), 'period')}" if self.periods else ""
        return "\n  ".join([f"<BalanceSheets: {self.n_banks:,} banks{periods}>", *self.notes])


def known_figure(sheets: BalanceSheets, name: str) -> np.ndarray:
    """One of `AMOUNTS`, for a model that needs it once for every bank."""
    values = getattr(sheets, name)
    if sheets.periods is not None:
        raise InputError(
            "The balance sheets cover several periods, and this model needs one. Keep one date "
            "with where= (--balance-sheets-where)."
        )
    if values is None or not (values > 0 if name == "total_assets" else values >= 0).all():
        raise InputError(
            f"This model needs the {MEANINGS[name]} of every bank. Read the balance sheets "
            "without capital= (--capital), which keeps only the banks that have them."
        )
    return values
