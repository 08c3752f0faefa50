"""The compensation model: Cuenda et al. (2018).

The paper draws its banks from Bankscope, which is proprietary and discontinued, so its numbers
cannot be tested. Its statements are checked on other balance sheets: those given with
--balance-sheets, or else a synthetic table, which says little about real banks.

Dark markets are over 6,000 draws of as many banks as the table has. Networks have 2,409 banks, 15
rounds and half correlation (HC) unless stated, and are averaged over 100 runs. A quick run makes
600 draws and 5 runs.

The paper judges by eye, so the thresholds are ours. A correlation is weak if it explains under a
tenth of the variance. A tail is long if its top 0.1% lies beyond that of an exponential
distribution of the same mean. Two distributions are nearly the same if their CCDFs are never 0.05
apart, and two dark markets if their medians are within a quarter of an SD.
"""

import math
import os
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arrays import ratio
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import InterbankWarning
from ...datasets._utils.words import number
from ...datasets.balance_sheets import AMOUNTS, BalanceSheets, known_figure
from ...datasets.network import TemporalNetwork
from ...datasets.readers.balance_sheets import read_balance_sheets
from ...datasets.synthetic.balance_sheets import FDIC_BANKS, synthetic_balance_sheets
from ...simulators.models.compensation.model import CompensationModel
from ...simulators.models.compensation.positions import drawn_positions, relative_dark_market
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, child_seeds, generator
from ...validation.statistics import samples
from ...validation.statistics.closure import local_clustering
from ...validation.statistics.union_graph import union_graph
from ...validation.sweep import sweep
from . import compensation_figures as figures
from .compensation_figures import LENT, LENT_SHARE, OWED, OWED_SHARE, SIZE
from .finding import Finding, Topic, verdict

FDIC_FILE = "fdic-2006q4.csv.gz"
N_BANKS = 2409
PUBLISHED_DARK_MARKETS = {
    "FC": "26.8% (SD 10.1)",
    "HC": "26.6% (SD 11.6)",
    "NC": "about 5% in size (SD 13.9)",
}
SAMPLES = {
    "borrowers of a bank": samples.out_degrees,
    "lenders of a bank": samples.in_degrees,
    "trades as lender": samples.trades_out,
    "trades as borrower": samples.trades_in,
    "exposures": samples.exposures,
}
TAIL = 0.001
SAME_CCDF, SAME_MEDIAN, WEAK = 0.05, 0.25, 0.1
PUBLISHED_R2 = {(LENT_SHARE, SIZE): 0.042, (OWED_SHARE, SIZE): 0.012, (LENT_SHARE, OWED_SHARE): 0}
FEWEST_BANKS = 10  # with fewer, a histogram or a correlation shows nothing
WORDS = {
    **{"n_banks": "banks", "n_rounds": "rounds", "mean_exposure": "mean exposure"},
    **{"max_out_degree": "most borrowers", "max_in_degree": "most lenders"},
    "neighbour_degree": "neighbours' degree",
}
FULL_AND_HALF = "FC, HC and NC draw a bank's positions with full, half and no correlation."
NOT_DRAWN = (
    "Figures 5 and 6 set these curves beside points read off other papers, and are not drawn. "
    "The manual's page on the model shows how to fit it to such points."
)


def reproduce(
    *, quick: bool = False, seed: Seed = 1, sheets: BalanceSheets | None = None, **running: Any
) -> list[Topic]:
    """The paper's statements and figures, on other balance sheets."""
    seeds = iter(child_seeds(seed, 6))
    n_draws, n_runs = (600, 5) if quick else (6000, 100)
    sheets, source, is_real = _balance_sheets(sheets, next(seeds))
    banks = _bank_table(sheets)
    model, runner = CompensationModel(sheets=sheets), Runner(**running)
    measure: Callable[..., pd.DataFrame] = partial(sweep, replicates=n_runs, **running)
    paired = next(seeds)  # the same sizes under both samplings, since one bank can sway a whole run
    pooled = {
        sampling: _pooled_samples(
            CompensationModel(sheets=sheets, sampling=sampling), n_runs, paired, runner
        )
        for sampling in ("FC", "HC")
    }
    by_size = measure(
        model,
        {"n_banks": [100, 500, N_BANKS]},
        statistics=[
            *("max_out_degree", "max_in_degree", "clustering", "assortativity"),
            *(neighbour_degree, clustering_trend),
        ],
        seed=next(seeds),
    )
    by_rounds = measure(
        model,
        {"n_rounds": [5, 15, 45]},
        statistics=["links", "trades", "mean_exposure"],
        n_banks=N_BANKS,
        seed=next(seeds),
    )
    dark_seed = next(seeds)
    draws = {
        sampling: dark_markets(sheets, sampling, n_draws, child_seed(dark_seed, k))
        for k, sampling in enumerate(PUBLISHED_DARK_MARKETS)
    }
    shape = [
        _same_topology(pooled["FC"], pooled["HC"]),
        _long_tails(pooled["HC"]),
        *_mixing(by_size[by_size["n_banks"] == N_BANKS]),
        _trend(
            "More banks move the cut-off outward, raise neighbours' degree and lower clustering",
            by_size.groupby("n_banks").mean(),
            rising=("max_out_degree", "max_in_degree", "neighbour_degree"),
            falling=("clustering",),
        ),
        _trend(
            "More rounds give more links and trades, and smaller exposures",
            by_rounds.groupby("n_rounds").mean(),
            rising=("links", "trades"),
            falling=("mean_exposure",),
        ),
    ]
    curves = figures.networks(model, N_BANKS, child_seeds(next(seeds), 2 if quick else 10))
    return [
        Topic(
            "The balance sheets",
            [_correlations(banks, is_real)],
            figures.balance_sheets(banks),
            f"This run used {source}.",
        ),
        Topic("The dark market", _dark_markets(draws), figures.dark_markets(draws), FULL_AND_HALF),
        Topic("The shape of the network", shape, curves, NOT_DRAWN),
    ]


def _balance_sheets(given: BalanceSheets | None, seed: int) -> tuple[BalanceSheets, str, bool]:
    """The sheets, what they are, and whether they are real. The tests' data has real ones."""
    if given is not None:
        return given, f"the {len(given):,} banks of the balance sheets that were given", True
    folder = os.environ.get("INTERBANK_TEST_DATA")
    if not folder or not (path := Path(folder) / FDIC_FILE).is_file():
        sheets = synthetic_balance_sheets(FDIC_BANKS, generator(seed))
        words = "synthetic banks. Give --balance-sheets to test the claims on real ones"
        return sheets, f"{len(sheets):,} {words}", False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InterbankWarning)  # the remark says which banks are used
        sheets = read_balance_sheets(
            path, total_assets="ASSET", assets="FREPO", liabilities="FREPP"
        )
    words = "US banks that both lent and borrowed at the end of 2006 (FDIC)"
    return sheets, f"the {len(sheets):,} {words}", True


def _bank_table(sheets: BalanceSheets) -> pd.DataFrame:
    size, lent, owed = (known_figure(sheets, name) for name in AMOUNTS)
    banks = pd.DataFrame(
        {SIZE: size, LENT: lent, OWED: owed, LENT_SHARE: lent / size, OWED_SHARE: owed / size}
    )
    if (banks <= 0).any(axis=None) or banks.round(12).nunique().min() < FEWEST_BANKS:
        raise InputError(
            f"The paper's experiments need at least {FEWEST_BANKS} banks that differ in size and "
            "in their positions, and every bank must both lend and borrow. Give a larger table, "
            "without --capital, or leave out --balance-sheets to use a synthetic one."
        )
    return banks


def _correlations(banks: pd.DataFrame, is_real: bool) -> Finding:
    explained = np.log(banks).corr() ** 2
    ours = [explained.loc[pair] for pair in PUBLISHED_R2]
    measured = ", ".join(f"{r2:.3f}" for r2 in ours)
    return Finding(
        "Relative positions are only weakly correlated (r² of the logs: assets with size, "
        "liabilities with size, and the two together)",
        ", ".join(f"{r2:g}" for r2 in PUBLISHED_R2.values()),
        measured if is_real else f"{measured}; the synthetic table builds this in",
        verdict(*(r2 < WEAK for r2 in ours)) if is_real else "not testable",
    )


def dark_markets(sheets: BalanceSheets, sampling: str, n_draws: int, seed: int) -> np.ndarray:
    """The relative dark markets of many draws of as many banks as the table has."""
    rng = generator(seed)
    draws = (drawn_positions(sheets, sampling, len(sheets), rng) for _ in range(n_draws))
    return np.array([relative_dark_market(*positions) for positions in draws])


def _dark_markets(draws: dict[str, np.ndarray]) -> list[Finding]:
    full, half, none = (float(np.median(values)) for values in draws.values())
    spread = draws["HC"].std()
    return [
        *(
            Finding(
                f"Relative dark market under {sampling}",
                PUBLISHED_DARK_MARKETS[sampling],
                f"{values.mean():.1%} (SD {100 * values.std():.1f}), median "
                f"{np.median(values):.1%}, on other banks",
                "not testable",
            )
            for sampling, values in draws.items()
        ),
        Finding(
            "FC and HC give nearly the same dark market",
            "26.8% and 26.6%",
            f"medians {full:.1%} and {half:.1%}",
            verdict(abs(full - half) < SAME_MEDIAN * spread),
        ),
        Finding(
            "NC loses the imbalance (less than half of it is left)",
            "about 5% against 26.6%",
            f"medians {none:.1%} against {half:.1%}",
            verdict(abs(none) < abs(half) / 2),
        ),
    ]


def _pooled_samples(
    model: CompensationModel, n_runs: int, seed: int, runner: Runner
) -> dict[str, np.ndarray]:
    runs = runner.map(partial(_samples, model), child_seeds(seed, n_runs), label="Distributions")
    return {name: np.sort(np.concatenate([run[name] for run in runs])) for name in SAMPLES}


def _samples(model: CompensationModel, seed: int) -> dict[str, np.ndarray]:
    net = model.simulate(n_banks=N_BANKS, seed=seed)
    return {name: sample(net) for name, sample in SAMPLES.items()}


def _same_topology(full: dict[str, np.ndarray], half: dict[str, np.ndarray]) -> Finding:
    from scipy.stats import ks_2samp

    gaps = {name: ks_2samp(full[name], half[name], method="asymp").statistic for name in SAMPLES}
    return Finding(
        "FC and HC give nearly the same topology",
        "figures of overlapping CCDFs",
        "largest gaps: " + ", ".join(f"{name} {gap:.3f}" for name, gap in gaps.items()),
        verdict(*(gap < SAME_CCDF for gap in gaps.values())),
    )


def _long_tails(samples: dict[str, np.ndarray]) -> Finding:
    reach = {name: np.quantile(x, 1 - TAIL) / x.mean() for name, x in samples.items()}
    exponential = -math.log(TAIL)
    return Finding(
        "Degrees, trades and exposures have long tails",
        "figures",
        f"the top 0.1% starts at so many means (exponential: {exponential:.1f}): "
        + ", ".join(f"{name} {number(times, 3)}" for name, times in reach.items()),
        verdict(*(times > exponential for times in reach.values())),
    )


def neighbour_degree(net: TemporalNetwork) -> float:
    """The mean number of lenders of a borrower's lenders: the paper's links run the other way."""
    graph = union_graph(net)
    return float(np.nanmean(ratio(graph.borrowed(graph.in_degree[graph.source]), graph.in_degree)))


def clustering_trend(net: TemporalNetwork) -> float:
    """The rank correlation, over degrees, of a degree with its banks' mean clustering."""
    by_degree = pd.Series(local_clustering(net)).groupby(union_graph(net).degree).mean().dropna()
    return float(np.corrcoef(np.arange(len(by_degree)), by_degree.rank())[0, 1])


def _mixing(runs: pd.DataFrame) -> list[Finding]:
    claims = {
        "assortativity": ("The network is disassortative", "assortativity"),
        "clustering_trend": ("Clustering falls with degree", "rank correlation"),
    }
    return [
        Finding(
            claim,
            "a figure",
            f"{words} {runs[name].mean():.2f} (standard error {runs[name].sem():.3f})",
            verdict(runs[name].mean() + 2 * runs[name].sem() < 0),
        )
        for name, (claim, words) in claims.items()
    ]


def _trend(
    claim: str, means: pd.DataFrame, rising: tuple[str, ...], falling: tuple[str, ...]
) -> Finding:
    columns = {name: means[name] for name in (*rising, *falling)}
    shown = {str(means.index.name): means.index, **columns}
    return Finding(
        claim,
        "figures",
        "; ".join(
            f"{WORDS.get(name, name)} " + " / ".join(number(x, 3) for x in xs)
            for name, xs in shown.items()
        ),
        verdict(
            *((np.diff(means[name]) > 0).all() for name in rising),
            *((np.diff(means[name]) < 0).all() for name in falling),
        ),
    )
