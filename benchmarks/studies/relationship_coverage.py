"""Coverage of the intervals.

Each design has 100 synthetic markets of 60 banks and 10 periods, from a separate generator. That
of `size_match` comes from our simulator, since the term needs given degrees. A cell spans the eight
coefficients, each with a sampling error of 3 points.
[The full table](tables/relationship_coverage.csv) has the means.
"""

from functools import partial

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import markdown_table, write_full_table
from interbank.inference.fitting import fit_quietly
from interbank.simulators.models.relationship.model import with_coefficients
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds
from references.relationship import market, network

MARKETS, N_BANKS, N_PERIODS = 100, 60, 10
BASE = ib.RelationshipModel(attributes=pd.DataFrame({"country": np.arange(N_BANKS) % 3}), warm_up=1)
USUAL = {"last_link": 0.6, "habit": 2, "mutual": 1.5, "same_country": 0.5}
OF_BIAS = ("links_seldom_change", "not_measurable", "unseen_past")
SIZES, CUT = "With `size_match`", "History cut, warm-up of 6"
DESIGNS = {
    "No effects": {"level": -2.6},
    "Usual effects": USUAL | {"level": -3.8},
    SIZES: USUAL | {"size_match": -0.4, "shared_partners": 1},
    "Two links in three last": USUAL | {"last_link": 1.5, "habit": 4.5, "level": -5.5},
    "Five in six last": USUAL | {"last_link": 2, "habit": 6, "level": -6.5},
    CUT: USUAL | {"habit": 3, "level": -4.4},
}


def run() -> list[str]:
    """The least and the most that a design's coefficients are covered."""
    tables, rows = [], []
    for seed, (design, values) in enumerate(DESIGNS.items()):
        cases = pd.concat(Runner().map(partial(_case, design), child_seeds(10 + seed, MARKETS)))
        table = cases.groupby("parameter", sort=False).mean()
        table.insert(0, "truth", [values.get(name, 0) for name in table.index])
        tables.append(table.reset_index().assign(design=design))
        spans = [f"{table[x].min():.0%}-{table[x].max():.0%}" for x in ("own", "robust")]
        warned = f"{table['warned'].max():.0%}"
        rows.append([design, *spans, f"`{table['robust'].idxmin()}`", warned])
    write_full_table("relationship_coverage", pd.concat(tables))
    return [markdown_table(["Design", "Own 90%", "Robust 90%", "Lowest", "Warned"], rows)]


def _case(design: str, seed: int) -> pd.DataFrame:
    """Each estimate, and whether its intervals hold the truth. Bounds are left blank."""
    values, size = DESIGNS[design], {"n_banks": N_BANKS, "n_periods": N_PERIODS}
    if design == SIZES:
        net = with_coefficients(BASE, values).simulate(**size, seed=seed)
    elif design == CUT:
        net = network(market(seed, n_banks=N_BANKS, n_periods=N_PERIODS + 5, hidden=18, **values))
    else:
        net = network(market(seed, **size, **values))
    fit = fit_quietly(BASE, net, warm_up=6 if design == CUT else 1)
    truth = [values.get(name, 0) for name in fit.draws]
    table = pd.DataFrame({"mean": fit.summary()["median"]})
    for kind, summary in {"own": fit.summary(), "robust": fit.summary(robust=True)}.items():
        table[kind] = ((summary["low"] <= truth) & (truth <= summary["high"])).astype(float)
    table.loc[fit.settings["bounds"] + fit.settings["unsure"]] = np.nan
    is_warned = any(notice.code in OF_BIAS for notice in fit.warnings)
    return table.assign(only_bounded=table["mean"].isna(), warned=is_warned)
