"""The Argentine market, hidden and rebuilt from its totals.

The data is bank-to-bank loans in Argentina in 1998, from a researcher's working file (GitHub,
ecarlevaro/bankFailure), among the banks whose capital it gives. Each method gets only what each
bank lent and borrowed in all and, where the row says so, the true number of links. It draws 200
networks. Each bank then fails in turn, in the true network and in every draw.

"Links found" is the Jaccard index of the drawn and the true links. "Ranking" is Spearman's
correlation between the banks' mean DebtRank in the draws and their true one. "Knock-on failures"
are those of the cascade rule, summed over the scenarios, with the central 90% of the draws.
"In band" is the share of banks whose true DebtRank lies in their 90% band. Banks that borrow
nothing, whose DebtRank is always 0, are left out of the ranking and the bands.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import markdown_table
from references.contagion import argentina, matrix

METHODS = {
    "Maximum entropy": {"method": "max_entropy"},
    "Gravity, true number of links": {"method": "gravity"},
    "Compensation, true number of links": {},
    "Compensation, one round": {"n_rounds": 1},
}
HEADER = ("Links", "Volume placed", "Links found", "Ranking", "Knock-on failures", "In band")


def run() -> list[str]:
    """A table for each of the two complete quarters."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        return [_quarter(Path(folder), quarter) for quarter in ("1998 Q1", "1998 Q3")]


def _quarter(folder: Path, quarter: str) -> str:
    net, sheets = argentina(folder, quarter)
    true, lost = matrix(net), ib.systemic_importance(net, sheets).set_index("bank")["lost"]
    lost = lost[lost > 0]
    failures = ib.systemic_importance(net, sheets, rule="cascade")["failures"].sum()
    rows = [("The true network", str(len(net.lender)), "", "", "", str(failures), "")]
    for name, options in METHODS.items():
        nets = ib.reconstruct(net, seed=1, **options)
        drawn = np.array([matrix(each) for each in nets])
        found = ((drawn > 0) & (true > 0)).sum() / ((drawn > 0) | (true > 0)).sum()
        banks = ib.stress_summary(ib.systemic_importance(nets, sheets)).set_index("bank")
        banks = banks.loc[lost.index]
        inside = lost.between(banks["lost_low"], banks["lost_high"]).mean()
        rows.append(
            (
                name,
                f"{np.count_nonzero(drawn) / len(nets):,.0f}",
                f"{drawn.sum() / len(nets) / true.sum():.1%}",
                f"{found:.2f}",
                f"{banks['lost'].corr(lost, method='spearman'):.2f}",
                _knock_on(nets, sheets),
                f"{inside:.0%}" if len(nets) > 1 else "no band",
            )
        )
    debts = pd.Series(true.sum(axis=0), net.banks)[lost.index]
    by_debts = f"{debts.corr(lost, method='spearman'):.2f}"
    rows.append(("No network: each bank's debts", "", "", "", by_debts, "", ""))
    return markdown_table((f"{quarter}, {net.n_banks} banks", *HEADER), rows)


def _knock_on(nets: list[ib.TemporalNetwork], sheets: pd.DataFrame) -> str:
    failures = (
        ib.systemic_importance(nets, sheets, rule="cascade").groupby("draw")["failures"].sum()
    )
    if len(nets) == 1:
        return str(failures.iloc[0])
    low, high = failures.quantile(0.05, "lower"), failures.quantile(0.95, "higher")
    return f"{failures.mean():.1f} ({low} to {high})"
