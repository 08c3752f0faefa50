"""The pricing model's table of terms, written from its definition."""

import numpy as np
import pandas as pd


def with_terms(loans: pd.DataFrame, half_life: float = 3.0) -> pd.DataFrame:
    """Loans with whole-number periods, after the first, with the three terms and the effects."""
    parts = []
    for period in sorted(set(loans["period"]))[1:]:
        now, past = loans[loans["period"] == period].copy(), loans[loans["period"] < period]
        weight = past["amount"] * 0.5 ** ((period - past["period"]) / half_life)
        between = weight.groupby([past["lender"], past["borrower"]]).sum()
        own = between.reindex(pd.MultiIndex.from_frame(now[["lender", "borrower"]])).to_numpy()
        for role in "borrower", "lender":
            total = now[role].map(weight.groupby(past[role]).sum())
            now[f"{role}_preference"] = (own / total).fillna(0)
        parts.append(now)
    table = pd.concat(parts)
    return table.assign(
        log_amount=np.log(table["amount"]),
        points=100 * table["rate"],
        day_effect=table.groupby([table["time"].dt.date, "maturity"]).ngroup(),
        lender_effect=table.groupby(["lender", "period"]).ngroup(),
        borrower_effect=table.groupby(["borrower", "period"]).ngroup(),
    )
