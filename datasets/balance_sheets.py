"""Banks' sizes and interbank positions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ._utils.arrays import read_only
from ._utils.errors import InputError
from .labels import Label

if TYPE_CHECKING:
    import pandas as pd

AMOUNTS = ("total_assets", "assets", "liabilities")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BalanceSheets:
    """One record a bank. Make one with `interbank.read_balance_sheets`.

    Attributes:
        banks: the labels.
        total_assets, assets, liabilities: each bank's size, interbank assets and interbank
            liabilities, all positive.
        notes: what was recognised or left out on the way here.
    """

    banks: tuple[Label, ...]
    total_assets: np.ndarray
    assets: np.ndarray
    liabilities: np.ndarray
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        state = self.__dict__
        state.update(banks=tuple(self.banks), notes=tuple(self.notes))
        for name in AMOUNTS:
            values = state[name] = read_only(np.array(state[name], np.float64))
            if values.shape != (self.n_banks,) or not (np.isfinite(values) & (values > 0)).all():
                raise InputError(f"{name} must hold one positive number for each bank.")

    @property
    def n_banks(self) -> int:
        """The number of records."""
        return len(self.banks)

    def to_frame(self) -> pd.DataFrame:
        """A row for each bank: bank, total_assets, assets, liabilities."""
        import pandas as pd

        return pd.DataFrame({"bank": self.banks, **{name: getattr(self, name) for name in AMOUNTS}})

    def __len__(self) -> int:
        return self.n_banks

    def __repr__(self) -> str:
        return "\n  ".join([f"<BalanceSheets: {self.n_banks:,} banks>", *self.notes])
