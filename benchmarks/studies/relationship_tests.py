"""The tests of a break and of recency.

Each row gives how often a test rejects at 5%, in 100 markets of 50 banks and 24 periods from that
generator. A past is hidden before the file, banks' sizes drift, and a fifth enter or leave. The
break is at period 15, and counts if any coefficient differs after Holm's correction. Near 5% the
sampling error is 2 points.
"""

from functools import partial

import numpy as np

import interbank as ib
from benchmarks.harness import markdown_table
from interbank.inference.fitting import fit_quietly
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds
from references.relationship import market, network

MARKETS, N_PERIODS, BREAK = 100, 24, 15
AFTER = np.arange(N_PERIODS) >= BREAK
DESIGNS = {
    "Fixed affinities alone": {"affinity": 1.5},
    "The same, sizes drift fast": {"affinity": 1.5, "drift": 0.3},
    "Affinities and `last_link` 0.5": {"affinity": 1.5, "last_link": 0.5},
    "`habit` 2": {"habit": 2, "level": -3.3},
    "`habit` 2, links fall": {"habit": 2, "level": -3.3 - 0.3 * AFTER},
    "`habit` rises to 3": {"habit": 2 + AFTER, "level": -3.3 - 0.4 * AFTER},
}


def run() -> list[str]:
    """False alarms and power."""
    rows = []
    for seed, design in enumerate(DESIGNS):
        found = np.array(Runner().map(partial(_case, design), child_seeds(200 + seed, MARKETS)))
        rows.append([design, *(f"{share:.0%}" for share in found.mean(axis=0))])
    return [markdown_table(["Truth", "Break", "Recency"], rows)]


def _case(design: str, seed: int) -> tuple[bool, bool]:
    options = {"drift": 0.1, "turnover": 0.2, "hidden": 12} | DESIGNS[design]
    net = network(market(seed, n_periods=N_PERIODS, **options))
    differences = fit_quietly("relationship", net, breaks=[BREAK]).differences()
    recency = ib.recency_test(net, draws=999, seed=seed)
    return differences["p_adjusted"].min() < 0.05, recency["verdict"].item() == "recency"
