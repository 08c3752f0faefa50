"""Steps in single series.

The table gives the share of 1,000 synthetic series with a step at the 5% level (sampling error
0.7 points there). Steps are in standard deviations of the shocks.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import interbank as ib
from benchmarks.harness import Result, markdown_table, write_full_table

CASES, LENGTHS, BURN_IN = 1000, (12, 24, 48), 100
HEAVY, RECOVERY = "AR 0.9, heavy tails", "Fall and recovery of 6"
# Each kind has a persistence, and a shape of the time t, the length n and the date d.
QUIET = {
    "White": (0, lambda t, n, d: 0),
    "AR 0.5": (0.5, lambda t, n, d: 0),
    "AR 0.9": (0.9, lambda t, n, d: 0),
    "Random walk": (1, lambda t, n, d: 0),
    "Trend": (0.5, lambda t, n, d: 0.3 * t),
    "Year-end dips": (0, lambda t, n, d: -4 * (t % 12 == 11)),
}
STEPPED = {
    "Step of 4, white": (0, lambda t, n, d: 4 * (t >= d)),
    "Step of 4, AR 0.5": (0.5, lambda t, n, d: 4 * (t >= d)),
    RECOVERY: (0, lambda t, n, d: -6 * ((t >= n // 3) & (t < 2 * n // 3))),
}


def run() -> list[str | Result]:
    """False steps, power, and the coverage of the set of dates."""
    rng, kinds = np.random.default_rng(2024), {**QUIET, HEAVY: QUIET["AR 0.9"], **STEPPED}
    rows = [
        {"series": name, "periods": n, **_case(rng, name, n, *kind)}
        for name, kind in kinds.items()
        for n in LENGTHS
        for _ in range(CASES)
    ]
    table = pd.DataFrame(rows).groupby(["series", "periods"], sort=False).mean()
    write_full_table("step_tests", table.reset_index())
    shares = table["step"].unstack(sort=False)
    worst, covered = shares.loc[list(QUIET)].max(), table["covered"].min()
    shown = {"No step, worst of six kinds": worst, HEAVY: shares.loc[HEAVY]}
    shown |= {name: shares.loc[name] for name in STEPPED if name != RECOVERY}
    shown[f"{RECOVERY}, both found"] = table.loc[RECOVERY, "several_steps"]
    cells = [[name, *(f"{share:.0%}" for share in row)] for name, row in shown.items()]
    return [
        markdown_table(["Periods", *map(str, LENGTHS)], cells),
        Result("False steps, at most", f"{worst.max():.1%}", "8%", worst.max() <= 0.08, "5%"),
        Result("Date set covers, at least", f"{covered:.0%}", "85%", covered >= 0.85, "90%"),
    ]


def _case(rng, name, n, persistence, shape) -> dict[str, float]:
    size, date = n + BURN_IN, rng.integers(n // 4, n - n // 4 + 1)
    shocks = rng.standard_t(3, size) if name == HEAVY else rng.standard_normal(size)
    noise = lfilter([1], [1, -persistence], shocks)[BURN_IN:]
    found = ib.changes(pd.Series(noise + shape(np.arange(n), n, date)))
    steps = found[found["verdict"] == "step"]
    has_date = len(steps) and name in STEPPED and name != RECOVERY
    held = ((steps["earliest"] <= date) & (date <= steps["latest"])).any() if has_date else np.nan
    return {
        "step": len(steps) > 0,
        "several_steps": len(steps) > 1,
        "covered": float(held),
        "trend": found["trend"][0] != "none",
        "unusual_period": found["unusual_periods"][0] != "",
    }
