"""The records and parameters that the strategy model's kernels work on."""

from typing import NamedTuple

import numpy as np

START_DEPOSITS, START_EQUITY, START_LONG_TERM = 135.0, 15.0, 120.0
START_LIQUIDITY = START_DEPOSITS + START_EQUITY - START_LONG_TERM  # cash and reserves
SHEET = ("cash", "long_term", "claims", "deposits", "debt", "equity")
TERMS = ("opening_cash", "opening_assets", "soundness", "haircut", "capacity", "quote", "fitness")
FLOWS = ("demand", "unmet", "lent", "bad_debt", "sold")
# Read when the market closes. They are NaN for a bank that failed before it opened.
AT_MARKET = ("market_assets", "market_equity")
BANK = np.dtype(
    [(name, "f8") for name in (*SHEET, *TERMS, *FLOWS, *AT_MARKET, "latest_rate")]
    + [("n_clients", "i4"), ("n_granted", "i4"), ("failed", "?")],
    align=True,
)
LOAN = np.dtype([("creditor", "i8"), ("principal", "f8"), ("rate", "f8"), ("loss_share", "f8")])
TRADE = np.dtype(
    [("step", "i8"), ("lender", "i4"), ("borrower", "i4"), ("amount", "f8"), ("rate", "f8")]
)


class StrategyParameters(NamedTuple):
    """The parameters as the kernels read them.

    The screening costs change sign when they are reversed. Deposits are multiplied by
    `shock_base + shock_scale * u`, where u is standard normal or uniform on (0, 1).
    """

    beta: float
    epsilon: float
    quote: int
    uniform_shock: bool
    shock_base: float
    shock_scale: float
    recovery: float
    lender_screening: float
    borrower_screening: float
    reserve_ratio: float
    fire_sale_price: float
    rate_floor: float
    reference_rate: float
    entrant_spread: float
