"""Synthetic balance sheets, for when there is no data."""

import numpy as np

from ..balance_sheets import BalanceSheets

# Moments of the logarithms of total assets (thousand dollars) and of the shares of interbank
# assets and liabilities in them, over the 2,032 US banks that had both at the end of 2006 (FDIC).
FDIC_BANKS = 2032
LOG_MEANS = np.array([12.76, -4.17, -3.96])
LOG_SDS = np.array([1.57, 1.76, 1.43])
LOG_CORRELATIONS = np.array([[1.0, -0.14, 0.22], [-0.14, 1.0, 0.02], [0.22, 0.02, 1.0]])


def synthetic_balance_sheets(n_banks: int, rng: np.random.Generator) -> BalanceSheets:
    """Log-normal records that resemble US banks in 2006. One with a share above 1 is redrawn."""
    factor = np.linalg.cholesky(LOG_CORRELATIONS * np.outer(LOG_SDS, LOG_SDS))
    logs = np.empty((0, 3))
    while len(logs) < n_banks:
        drawn = LOG_MEANS + rng.standard_normal((n_banks - len(logs), 3)) @ factor.T
        logs = np.concatenate([logs, drawn[(drawn[:, 1] <= 0) & (drawn[:, 2] <= 0)]])
    size, asset_share, liability_share = np.exp(logs.T)
    return BalanceSheets(
        banks=tuple(range(n_banks)),
        total_assets=size,
        assets=size * asset_share,
        liabilities=size * liability_share,
        notes=("Synthetic balance sheets.",),
    )
