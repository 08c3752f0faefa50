"""From a file of balance sheets to a report on who is systemic."""

import numpy as np
import pandas as pd

import interbank as ib

# A synthetic file. With your own, start at read_balance_sheets.
rng = np.random.default_rng(1)
size = rng.lognormal(10, 1.2, 60)
pd.DataFrame(
    {
        "bank": [f"B{k}" for k in range(60)],
        "total_assets": size,
        "interbank_assets": size * rng.beta(2, 30, 60),
        "interbank_liabilities": size * rng.beta(2, 30, 60),
        "equity": size * rng.uniform(0.05, 0.12, 60),
    }
).to_csv("synthetic-banks.csv", index=False)

sheets = ib.read_balance_sheets("synthetic-banks.csv", capital="equity")
nets = ib.reconstruct(sheets, density=0.1, seed=1)
print(ib.stress_summary(ib.systemic_importance(nets, sheets)).nlargest(5, "lost"))
print("Wrote", ib.stress_report(sheets, "stress.html", density=0.1, seed=1))
