"""What the user knows of banks, or of pairs of banks, beyond their loans."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._utils.errors import InputError
from .joins import same_period
from .labels import Label

PARTS = ("banks", "periods", "table")


@dataclass(frozen=True, eq=False, repr=False)
class Covariate(Mapping[str, Any]):
    """A group for each bank, or a number for each pair. As a mapping, it is saved with a model.

    `table` has an axis of periods and then one or two of banks, and NaN where there is no value.
    If nothing changes over time, `periods` is empty and the first axis has one entry.
    """

    banks: tuple[str, ...]
    periods: tuple[str, ...]
    table: np.ndarray

    def __post_init__(self) -> None:
        shape = (len(self.periods) or 1, len(self.banks), len(self.banks))
        if np.shape(self.table) not in (shape, shape[:2]):
            raise InputError("A covariate's table must have a place for each period and bank.")

    @property
    def of_banks(self) -> bool:
        """Whether it holds the banks' groups, and not numbers for pairs."""
        return self.table.ndim == 2

    @property
    def is_flag(self) -> bool:
        """Whether the value of every pair is 0 or 1."""
        return self.of_banks or bool((np.isin(self.table, (0, 1)) | np.isnan(self.table)).all())

    def layer(self, period: Label) -> int | None:
        """Where a period stands in the table, if it does."""
        if not self.periods:
            return 0
        label = same_period(period, tuple(self.periods))
        return None if label is None else self.periods.index(label)

    def places(self, banks: Sequence[Label]) -> np.ndarray:
        """Where each of these banks stands in the table, or -1."""
        place = {label: k for k, label in enumerate(self.banks)}
        return np.array([place.get(str(bank), -1) for bank in banks])

    def of_pairs(self, places: np.ndarray, period: Label) -> np.ndarray:
        """The value of each pair of these banks. For groups, it is 1 if both are in the same."""
        if (layer := self.layer(period)) is None:
            return np.full((len(places),) * 2, np.nan)
        table = self.table[layer]
        if self.of_banks:
            values = 1 - np.sign(np.abs(table[places, None] - table[places]))
        else:
            values = table.take(places, 0).take(places, 1)
        values[places < 0] = values[:, places < 0] = np.nan
        return values

    def __getitem__(self, part: str) -> Any:
        return vars(self)[part]

    def __iter__(self) -> Iterator[str]:
        return iter(PARTS)

    def __len__(self) -> int:
        return len(PARTS)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Covariate)
            and (self.banks, self.periods) == (other.banks, other.periods)
            and np.array_equal(self.table, other.table, equal_nan=True)
        )

    def __repr__(self) -> str:
        when = f" in {len(self.periods):,} periods" if self.periods else ""
        return f"<values for {'' if self.of_banks else 'pairs of '}{len(self.banks):,} banks{when}>"
