"""Calibrate the compensation model's n_rounds, with positions drawn from balance sheets."""

import numpy as np
import pandas as pd

import interbank as ib

# Synthetic balance sheets. For your own, give read_balance_sheets the path of a file.
rng = np.random.default_rng(1)
size = rng.lognormal(12, 1.5, 500)
table = pd.DataFrame(
    {"size": size, "lent": size * rng.beta(1, 20, 500), "borrowed": size * rng.beta(1, 20, 500)}
)
sheets = ib.read_balance_sheets(table, total_assets="size", assets="lent", liabilities="borrowed")

net = ib.CompensationModel(n_rounds=6, sheets=sheets).simulate(n_banks=200, n_periods=2, seed=1)
print(ib.fit(ib.CompensationModel(sheets=sheets), net, seed=1))
