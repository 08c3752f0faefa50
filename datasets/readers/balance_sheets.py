"""Reading balance sheets."""

from typing import Any

import pandas as pd

from interbank.datasets.balance_sheets import BalanceSheets
from interbank.datasets.readers.read import read_text


def read_balance_sheets(
    source: Any,
    *,
    total_assets: str | None = None,
    assets: str | None = None,
    liabilities: str | None = None,
) -> BalanceSheets:
    """Read a table with a row for each bank."""
    table = source if isinstance(source, pd.DataFrame) else read_text(source)
    names = [total_assets or "ASSET", assets or "FREPO", liabilities or "FREPP"]
    values = table[names].apply(pd.to_numeric, errors="coerce")
    keep = (values > 0).all(axis=1)
    size, lent, borrowed = values[keep].to_numpy().T
    return BalanceSheets(
        banks=tuple(table.iloc[:, 0][keep]),
        total_assets=size,
        assets=lent,
        liabilities=borrowed,
        notes=(f"Left out {(~keep).sum():,} banks whose three values are not all positive.",),
    )
