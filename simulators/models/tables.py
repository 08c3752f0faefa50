"""Tidy tables of a simulation's results."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...datasets.network import TemporalNetwork

if TYPE_CHECKING:
    import pandas as pd


def by_period_and_bank(net: TemporalNetwork, **columns: np.ndarray) -> pd.DataFrame:
    """Arrays of periods by banks, as columns beside `period` and `bank`."""
    import pandas as pd

    rows = pd.MultiIndex.from_product([net.periods, net.banks], names=["period", "bank"])
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, rows).reset_index()
