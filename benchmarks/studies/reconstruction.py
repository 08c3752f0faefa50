"""Markets hidden and rebuilt from their totals.

The Argentine loans of 1998 are from a researcher's file (GitHub, ecarlevaro/bankFailure). In 60
synthetic markets of 60 banks, half of the banks lend mostly to one partner. Each method draws 200
networks (30 for a synthetic market), and each bank fails in turn.

"Links found" is the Jaccard index. "Ranking" is Spearman's correlation with the borrowers' true
DebtRank, and "In band" the share whose 90% band holds it. "Knock-on" sums the cascade rule's
further failures, with a standard error for the synthetic markets.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import markdown_table, write_full_table
from references.contagion import argentina, matrix, network

METHODS = {
    "Maximum entropy": {"method": "max_entropy"},
    "Gravity": {"method": "gravity"},
    "Compensation": {},
    "One round": {"n_rounds": 1},
}
N_MARKETS, N_BANKS = 60, 60


def run() -> list[str]:
    """A table for Argentina's two complete quarters, and one of knock-on failures."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        real = {x: _scores(*argentina(Path(folder), f"1998 {x}"), 200) for x in ("Q1", "Q3")}
        synthetic = pd.concat(_scores(*_market(seed), 30) for seed in range(N_MARKETS))
    groups = synthetic.groupby(level=0, sort=False)
    full = pd.concat(real | {"synthetic": groups.mean()}, names=["market", "method"])
    write_full_table("reconstruction", full.reset_index())

    def both(method: str, column: str, form: str) -> str:
        values = [table.loc[method, column] for table in real.values()]
        return "" if np.isnan(values[0]) else "/".join(format(x, form) for x in values)

    forms = {"found": ".2f", "ranking": ".2f", "in_band": ".0%", "knock_on": ".1f"}
    mean, error = groups["knock_on"].mean(), groups["knock_on"].sem()
    rows = [
        (
            method,
            *(both(method, column, form) for column, form in forms.items()),
            "" if np.isnan(mean[method]) else f"{mean[method]:.1f}±{error[method]:.1f}",
        )
        for method in mean.index
    ]
    header = (
        "Argentina Q1/Q3",
        "Links found",
        "Ranking",
        "In band",
        "Knock-on",
        "Knock-on, synthetic",
    )
    return [markdown_table(header, rows)]


def _market(seed: int) -> tuple[ib.TemporalNetwork, pd.Series]:
    """Each bank lends to six others, chosen by size. Half of them put most with the first."""
    rng = np.random.default_rng(seed)
    size, claims = rng.lognormal(0, 1, N_BANKS), np.zeros((N_BANKS, N_BANKS))
    for bank in range(N_BANKS):
        odds = np.where(np.arange(N_BANKS) == bank, 0, size)
        partners = rng.choice(N_BANKS, 6, replace=False, p=odds / odds.sum())
        shares = rng.dirichlet([20 if bank % 2 else 1, 1, 1, 1, 1, 1])
        claims[bank, partners] = size[bank] * rng.beta(2, 30) * shares
    return network(claims), pd.Series(size * rng.uniform(0.05, 0.15, N_BANKS))


def _scores(net: ib.TemporalNetwork, capital: pd.DataFrame | pd.Series, draws: int) -> pd.DataFrame:
    """A row for the truth, each method, and the banks' debts with no network."""
    true, lost = matrix(net), ib.systemic_importance(net, capital).set_index("bank")["lost"]
    lost = lost[lost > 0]
    rows = {"Truth": {"links": len(net.lender), "knock_on": _knock_on([net], capital)}}
    for name, options in METHODS.items():
        nets = ib.reconstruct(net, draws=draws, seed=1, **options)
        drawn = np.array([matrix(each) for each in nets])
        banks = ib.stress_summary(ib.systemic_importance(nets, capital)).set_index("bank")
        banks = banks.loc[lost.index]
        inside = lost.between(banks["lost_low"], banks["lost_high"]).mean()
        rows[name] = {
            "links": np.count_nonzero(drawn) / len(nets),
            "placed": drawn.sum() / len(nets) / true.sum(),
            "found": ((drawn > 0) & (true > 0)).sum() / ((drawn > 0) | (true > 0)).sum(),
            "ranking": banks["lost"].corr(lost, method="spearman"),
            "in_band": inside if len(nets) > 1 else np.nan,
            "knock_on": _knock_on(nets, capital),
        }
    debts = pd.Series(true.sum(axis=0), net.banks)[lost.index]
    rows["Debts alone"] = {"ranking": debts.corr(lost, method="spearman")}
    return pd.DataFrame(rows).T


def _knock_on(nets: list[ib.TemporalNetwork], capital: pd.DataFrame | pd.Series) -> float:
    return ib.systemic_importance(nets, capital, rule="cascade")["failures"].sum() / len(nets)
