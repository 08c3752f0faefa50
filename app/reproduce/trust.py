"""The trust model: Lux (2014).

The paper's two tables give the mean and standard deviation (SD) of network statistics over 100 runs
of 10,000 steps, for 50 and 250 banks. Ours are means over 100 runs too (4 in a quick run).

Agreement with the tables is no independent test, because the paper leaves much open and we chose
these readings for their fit to the same tables. Deposits revert to (1 - gamma) times current
assets, where the paper prints theta. The mean of the whole change is removed, and shocks are booked
turn by turn. The whole outflow is borrowed. Trust moves by a tenth of its value, up to 1. Tau is
the exponent of the survival function. Density divides by N squared, assortativity uses total
degrees, the core is directed and counts one extra bank, and a bank with no borrower has a
dependence of 0.

The interest experiment is published only as a figure, with no horizon. Ours averages 10 runs (1 in
a quick run) of 50,000 steps. To get the figure's shape, we chose to pay dividends on current equity
and to keep retained earnings out of the deposit target.
"""

import itertools
import warnings
from dataclasses import replace
from functools import partial
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.notices import InterbankWarning
from ...datasets.network import TemporalNetwork
from ...simulators.models.trust.model import TrustModel
from ...simulators.models.trust.run import EXTREME_BANKS
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, root_seed
from ...validation.statistics import activity, concentration
from ...validation.statistics.cores import core_size
from ...validation.statistics.mixing import total_degree_assortativity
from ...validation.statistics.persistence import jaccard
from . import trust_figures as figures
from .finding import Finding, Topic, Verdict, verdict
from .trust_figures import BLOCK, STEPS, WINDOWS

BANKS, TAUS = (50, 250), ("1.2", "1.6", "2.0", "3.0", "uniform")
TIMES = (250, 5000, STEPS)
CELL = ["n_banks", "tau", "statistic", "window", "time"]
PUBLISHED_RUNS, LAST_DIGIT = 100, 0.001
MOST_SDS, MOST_ERRORS = 2, 3
TABLES = (
    "Each row lists tau = 1.2, 1.6, 2, 3 and equal sizes. The brackets hold the published SD, and "
    "for ours the standard error of the difference between the two means, rounding included. A row "
    "is reproduced if every cell is within two SDs and three standard errors, and partly if some "
    "cell is within two SDs. An SD printed as 0.000 is read as 0.0005. Three cells are illegible "
    "in our copy of the paper."
)
WORDS = {
    "density": "Density",
    "avg_in_degree": "Mean number of lenders",
    "max_in_degree": "Most lenders of a bank",
    "max_out_degree": "Most borrowers of a bank",
    "jaccard": "Jaccard index",
    "assortativity": "Assortativity",
    "core_size": "Share of banks in the core",
    "dep_on_lender": "Dependence on the main lender",
    "dep_on_borrower": "Dependence on the main borrower",
    "corr_size_centrality": "Correlation of size and degree",
    "corr_size_net_lending": "Correlation of size and net lending",
}

INTEREST_EXPERIMENT = TrustModel(
    tau=3,
    min_size=50,
    max_size=1000,
    theta=0.94,
    gamma=0.06,
    beta=0.75,
    r0=0.0001,
    r1=0.00015,
    burn_in=0,
    steps_per_period=BLOCK,
    record="balances",
)
INTEREST_TIMES = (5000, 10_000, 20_000, 30_000, 40_000, 50_000)
AVERAGED_BLOCKS = 10


def reproduce(*, quick: bool = False, seed: Seed = 1, **running: Any) -> list[Topic]:
    """The published tables, the interest experiment and the figures, beside ours."""
    runner, root = Runner(**running), root_seed(seed)
    cells = compare_tables(4 if quick else 100, child_seed(root, 0), runner)
    paths = equity_paths(1 if quick else 10, child_seed(root, 1), runner)
    rows = cells.groupby(["n_banks", "statistic", "window", "time"], sort=False)
    return [
        Topic(
            "The core emerges",
            [_emergence(cells)],
            figures.network(child_seed(root, 2)),
            figures.REMARK,
        ),
        Topic("Interest and equity", _interest_findings(paths), figures.equity(paths)),
        Topic(
            "The two tables",
            [_all_cells(cells), *(_row_of_cells(row) for _, row in rows)],
            remark=TABLES,
        ),
    ]


def published_table() -> pd.DataFrame:
    """A row for each cell of the paper's tables, with a note where the scan was repaired."""
    with (resources.files("interbank.app.reproduce") / "trust_published.csv").open("rb") as file:
        return pd.read_csv(file, dtype={"tau": str})


def compare_tables(n_runs: int, root: int, runner: Runner) -> pd.DataFrame:
    """The published table, with our mean and how far it is from the published one."""
    runs = list(itertools.product(range(n_runs), BANKS, range(len(TAUS))))
    results = runner.map(partial(_table_run, root), runs, label="Trust tables")
    measured = pd.DataFrame(itertools.chain(*results), columns=[*CELL, "ours"])
    return judged_cells(published_table(), measured)


def judged_cells(published: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Each cell's gap in published SDs (`sds`) and in standard errors (`errors`)."""
    ours = measured.groupby(CELL, as_index=False)["ours"].agg(ours="mean", var="var", n="count")
    cells = published.merge(ours, "left", CELL)
    n, sd = cells["n"], cells["sd"].replace(0, LAST_DIGIT / 2)
    # The variance is pooled, as in Student's test, since a quick run measures ours poorly.
    pooled = ((PUBLISHED_RUNS - 1) * sd**2 + (n - 1) * cells["var"]) / (PUBLISHED_RUNS + n - 2)
    se = np.sqrt(pooled * (1 / PUBLISHED_RUNS + 1 / n) + LAST_DIGIT**2 / 12)
    gap = (cells["ours"] - cells["mean"]).abs()
    return cells.assign(se=se, sds=gap / sd, errors=gap / se, legible=(gap / sd).notna())


def _table_run(root: int, run: tuple[int, int, int]) -> list[tuple[Any, ...]]:
    n_banks, tau = run[1], TAUS[run[2]]
    model = TrustModel(
        tau=tau if tau == "uniform" else float(tau),
        burn_in=0,
        steps_per_period=BLOCK,
        record="balances",
    )
    result = model.run(n_banks=n_banks, n_periods=STEPS // BLOCK, seed=child_seed(root, *run))
    assets = result.balance_sheets["total_assets"].to_numpy()[-n_banks:]
    values = table_statistics(result.network, assets)
    return [(n_banks, tau, *cell, value) for cell, value in values.items()]


def table_statistics(net: TemporalNetwork, assets: np.ndarray) -> dict[tuple[str, int, int], float]:
    """The paper's statistics by name, window and time, from blocks of 50 steps."""
    n, longest = net.n_banks, max(WINDOWS)
    values: dict[tuple[str, int, int], float] = {}
    for window in WINDOWS:
        last_two = _windows(net, window, STEPS, count=2)
        links = activity.links(last_two)[-1]
        values |= {
            ("density", window, STEPS): links / n**2,
            ("avg_in_degree", window, STEPS): links / n,
            ("max_in_degree", window, STEPS): activity.max_in_degree(last_two)[-1],
            ("max_out_degree", window, STEPS): activity.max_out_degree(last_two)[-1],
            ("jaccard", window, STEPS): jaccard(last_two)[-1],
        }
    for time in TIMES:
        last = _windows(net, longest, time, count=1)
        values["assortativity", longest, time] = total_degree_assortativity(last)[0]
        values["core_size", longest, time] = (core_size(last)[0] + 1) / n
    _, lender, borrower, _, amount = last.links
    degree = np.bincount(lender, minlength=n) + np.bincount(borrower, minlength=n)
    net_lending = np.bincount(lender, amount, n) - np.bincount(borrower, amount, n)
    # The paper averages dependence over all banks, counting those without a partner as 0.
    closing = {
        "dep_on_lender": (concentration.dependence_on_lender(last) * activity.borrowers(last))[0]
        / n,
        "dep_on_borrower": (concentration.dependence_on_borrower(last) * activity.lenders(last))[0]
        / n,
        "corr_size_centrality": np.corrcoef(assets, degree)[0, 1],
        "corr_size_net_lending": np.corrcoef(assets, net_lending)[0, 1],
    }
    return values | {(name, longest, STEPS): value for name, value in closing.items()}


def _windows(net: TemporalNetwork, window: int, time: int, count: int) -> TemporalNetwork:
    blocks = slice((time - count * window) // BLOCK, time // BLOCK)
    return net.select(periods=blocks).merge_periods(window // BLOCK)


def equity_paths(n_runs: int, root: int, runner: Runner) -> pd.DataFrame:
    """Mean equity ratios, in per cent, of the smallest and largest banks by regime and step."""
    runs = list(itertools.product(range(n_runs), ("flat", "trust")))
    paths = runner.map(partial(_interest_run, root), runs, label="Interest experiment")
    return pd.concat(paths).groupby(["regime", "step"]).mean()


def _interest_run(root: int, run: tuple[int, str]) -> pd.DataFrame:
    replicate, regime = run
    n_periods = INTEREST_TIMES[-1] // BLOCK
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InterbankWarning)  # insolvency is what is being measured
        sheets = (
            replace(INTEREST_EXPERIMENT, regime=regime)
            .run(n_banks=250, n_periods=n_periods, seed=child_seed(root, replicate))
            .balance_sheets
        )
    ratio = 100 * (sheets["equity"] / sheets["total_assets"]).to_numpy().reshape(n_periods, -1)
    ratio = ratio[:, np.argsort(sheets["size"].to_numpy()[: ratio.shape[1]])]
    recent = ratio.reshape(-1, AVERAGED_BLOCKS, ratio.shape[1]).mean(axis=1)
    return pd.DataFrame(
        {
            "regime": regime,
            "step": AVERAGED_BLOCKS * BLOCK * np.arange(1, len(recent) + 1),
            "smallest": recent[:, :EXTREME_BANKS].mean(axis=1),
            "largest": recent[:, -EXTREME_BANKS:].mean(axis=1),
        }
    )


def _all_cells(cells: pd.DataFrame) -> Finding:
    cells = cells[cells["legible"]]
    near = cells[cells["sds"] <= MOST_SDS]
    return Finding(
        "Every cell of the two tables",
        f"{len(cells)} cells with a mean and an SD",
        f"{len(near)} within two SDs, but {(near['errors'] > MOST_ERRORS).sum()} of those are more "
        "than three standard errors off",
        _verdict_on(cells),
    )


def _verdict_on(cells: pd.DataFrame) -> Verdict:
    near = cells["sds"] <= MOST_SDS
    return verdict(*near, *(near & (cells["errors"] <= MOST_ERRORS)))


def _emergence(cells: pd.DataFrame) -> Finding:
    unequal = cells[cells["tau"] != "uniform"].set_index(["statistic", "time"]).sort_index()["ours"]
    (early_mixing, mixing), (early_core, core) = (
        [unequal[name, time].to_numpy() for time in (TIMES[0], STEPS)]
        for name in ("assortativity", "core_size")
    )
    correlation = unequal["corr_size_centrality", STEPS].min()
    return Finding(
        "Among unequal banks, a small core of large banks emerges",
        "assortativity and the core's share fall over time; size and degree correlate above 0.8",
        f"assortativity from {early_mixing.mean():.2f} to {mixing.mean():.2f}, the core from "
        f"{early_core.mean():.1%} to {core.mean():.1%}; correlation at least {correlation:.2f}",
        verdict((mixing < early_mixing).all(), (core < early_core).all(), correlation > 0.8),
    )


def _interest_findings(paths: pd.DataFrame) -> list[Finding]:
    start = 100 * INTEREST_EXPERIMENT.gamma
    flat, trust = (paths.loc[regime].loc[list(INTEREST_TIMES)] for regime in ("flat", "trust"))
    return [
        Finding(
            "A flat interbank rate drains the small banks' equity to the large banks",
            "a figure: the equity ratios keep diverging",
            _path_in_words(flat, start),
            verdict(
                (np.diff([start, *flat["smallest"]]) < 0).all(),
                flat["largest"].iloc[-1] > flat["largest"].iloc[1] > start,
            ),
        ),
        Finding(
            "Rates that fall with trust stop the drain",
            "a figure: the equity ratios level off",
            f"{_path_in_words(trust, start)}; we chose the rule for dividends that gives this",
            "not testable",
        ),
    ]


def _path_in_words(path: pd.DataFrame, start: float) -> str:
    steps = ", ".join(f"{step // 1000}" for step in path.index)
    ratios = (f"five {end} " + ", ".join(f"{x:.1f}" for x in path[end]) for end in path.columns)
    return f"from {start:g}%, after {steps} thousand steps: {'; '.join(ratios)}"


def _row_of_cells(row: pd.DataFrame) -> Finding:
    n_banks, _, statistic, window, time = row[CELL].iloc[0]
    published = (
        f"{cell.mean:.3f} ({cell.sd:.3f})" if cell.legible else "illegible"
        for cell in row.itertuples()
    )
    digits = 4 if statistic == "density" else 3
    ours = ", ".join(
        f"{cell.ours:.{digits}f} ({cell.se:.2g})" if cell.legible else f"{cell.ours:.{digits}f}"
        for cell in row.itertuples()
    )
    legible = row[row["legible"]]
    if (worst := legible["errors"].max()) > MOST_ERRORS:
        ours += f"; up to {worst:.1f} standard errors off"
    return Finding(
        f"{WORDS[statistic]}: {n_banks} banks, the {window} steps up to {time:,}",
        ", ".join(published),
        ours,
        _verdict_on(legible),
    )
