"""The two intervals on real data.

The exact fit with full memory, to the e-mail log of Michalski (by month) and to five days of trades
between brokers on the Nepal Stock Exchange (by day). The posterior is integrated on a grid.
"""

import os
import warnings
from pathlib import Path

import numpy as np

import interbank as ib
from benchmarks.harness import markdown_table
from benchmarks.studies.robust_intervals import both_intervals
from interbank.datasets._utils.words import number

EMAIL = {"lender": "Sender", "borrower": "Recipient", "time": "EventDate"}
NEPSE = {"lender": "sellerMemberId", "borrower": "buyerMemberId", "time": "tradeTime"}


def run() -> list[str]:
    """Nothing without the data."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        nets = {
            "E-mail": ib.read(Path(folder, "email-2010.csv.gz"), period="month", **EMAIL),
            "NEPSE": ib.read(sorted(Path(folder).glob("nepse/*.gz")), period="day", **NEPSE),
        }
    rows = []
    for name, net in nets.items():
        both = np.exp(both_intervals(net))
        ranges = (f"{number(low, 3)} to {number(high, 3)}" for _, low, high in both)
        rows.append([name, number(both[0, 0], 3), *ranges])
    return [markdown_table(("Data", "w", "The model's own 90% interval", "The robust one"), rows)]
