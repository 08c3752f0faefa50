"""The figures of Berardi and Tedeschi (2017). Nearly all show a mean against beta."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from ...datasets._utils.words import counted
from ...simulators.models.strategy.model import StrategyModel
from .finding import Exhibit, Panel
from .panels import lines
from .strategy_grid import BETAS, EPSILONS, N_BANKS, Grid

STRATEGIES = dict(zip(("Cheap", "Mixed", "Liquid"), EPSILONS, strict=True))
# For each outcome: the title and the unit. Those in per cent are stored as shares.
WORDS = {
    "clusters": ("Number of clusters", "Banks with clients"),
    "cluster_size": ("Size of a cluster", "Banks"),
    "line_centralisation": ("Centralisation", "Index (1 is a star)"),
    "count": ("Size", "Banks"),
    "indegree": ("Clients", "Mean in-degree"),
    "leverage": ("Leverage", "Loans granted over equity"),
    "rate": ("Rate", "Median quote, %"),
    "failures": ("Failures", "% of banks a step"),
    "bad_debt": ("Bad debt", "Written off a step"),
    "credit_sd": ("Volatility of credit", "Standard deviation"),
}
CORE = ("core_count", "core_indegree", "core_leverage", "core_rate", "core_failures")


def _by_beta(grid: Grid, outcome: str, variant: str = "") -> Panel:
    group, _, name = ("", "", outcome) if outcome in WORDS else outcome.partition("_")
    title, y = WORDS[name]
    scale, labels = 100 if "%" in y else 1, [_beta(beta) for beta in BETAS]
    series = {
        words: pd.Series([scale * grid(outcome, epsilon, beta).mean() for beta in BETAS], labels)
        for words, epsilon in STRATEGIES.items()
    }
    if group:
        title += f" of the {group}"
    if variant:
        title += f", {variant}"
    return lines(series, title, "beta", y)


def _beta(beta: float) -> str:
    return "∞" if math.isinf(beta) else f"{beta:g}"


def _figure(number: int, caption: str, grid: Grid, *outcomes: str) -> Exhibit:
    return Exhibit(f"Figure {number}", caption, [_by_beta(grid, name) for name in outcomes])


def topology(grid: Grid, n_steps: int, seed: int) -> Iterator[Exhibit]:
    """How the lines condense, and the core over time."""
    caption = "A cluster is one lender with its clients."
    yield _figure(2, caption, grid, "clusters", "cluster_size", "line_centralisation")
    groups = "core_count", "periphery_count", "core_indegree", "periphery_indegree"
    yield _figure(3, "The core and the periphery.", grid, *groups)
    panels = []
    for beta in (0, 10, math.inf):
        cores = {}
        for words, epsilon in STRATEGIES.items():
            model = StrategyModel(beta=beta, epsilon=epsilon, burn_in=0)
            run = model.run(n_banks=N_BANKS, n_periods=n_steps, seed=seed)
            banks = run.activity.assign(cash=run.balance_sheets["cash"]).eval("quote = 100 * quote")
            cores[words] = banks.query("core").groupby("step")[["quote", "cash", "clients"]].mean()
        for name, y in (("quote", "Quote, %"), ("cash", "Closing cash"), ("clients", "Clients")):
            series = {words: core[name] for words, core in cores.items()}
            panels.append(lines(series, f"The core's {name}, beta = {_beta(beta)}", "Step", y))
    caption = "The mean of the core in one run. At beta = 0 the three strategies coincide."
    yield Exhibit("Figure 4", caption, panels)


def terms(grid: Grid) -> Iterator[Exhibit]:
    """Leverage and rates."""
    names = "core_leverage", "periphery_leverage", "core_rate", "periphery_rate"
    yield _figure(5, "The rates follow from our choice of the quote.", grid, *names)


def distress(grid: Grid) -> Iterator[Exhibit]:
    """Failures and losses."""
    caption = "Cheap, mixed and liquid are the strategies with epsilon = 0, 0.5 and 1."
    yield _figure(6, caption, grid, "core_failures", "periphery_failures")
    caption = "The paper's headline would put the mixed strategy lowest in the first two panels."
    yield _figure(7, caption, grid, "failures", "bad_debt", "credit_sd")


def appendix(
    by_lines: Mapping[int, Grid], by_threshold: Mapping[float, Grid], reversed_costs: Grid
) -> Iterator[Exhibit]:
    """More lines, a narrower core, and reversed screening costs."""
    for number, name in ((8, "line_centralisation"), (9, "failures")):
        panels = [_by_beta(grid, name, counted(n, "line")) for n, grid in by_lines.items()]
        yield Exhibit(f"Figure {number}", "With 1, 3 and 5 credit lines for each bank.", panels)
    panels = [_by_beta(g, name, f"k = {k:.0%}") for name in CORE for k, g in by_threshold.items()]
    yield Exhibit("Figure 10", "The core has at least k of the most clients of any bank.", panels)
    names = "core_failures", "core_indegree", "core_rate", "core_count"
    yield _figure(11, "With reversed screening costs.", reversed_costs, *names)
