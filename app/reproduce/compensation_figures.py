"""The figures of Cuenda et al. (2018), on other balance sheets than theirs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...datasets.network import TemporalNetwork
from ...simulators.models.compensation.model import CompensationModel
from ...validation.goodness.envelope import share_at_least
from ...validation.statistics import mixing
from ...validation.statistics.registry import statistic_named
from ...validation.statistics.statistic import values_of
from ..plots import wording
from ..plots.structure import CURVES
from .finding import Exhibit, Panel
from .panels import histogram, lines, scatter

SIZE, LENT, OWED = "Total assets", "Interbank assets", "Interbank liabilities"
LENT_SHARE, OWED_SHARE = f"{LENT} / size", f"{OWED} / size"
DISTRIBUTIONS = ("out_degree", "in_degree", "trades_out", "trades_in", "exposure")
POINTS = 24  # on a curve, or bins of a histogram
PAPERS_BANKS_FOR_ROUNDS = 900


def balance_sheets(banks: pd.DataFrame) -> Iterator[Exhibit]:
    """The distributions of sizes and positions, and how they go together."""

    def against(y: str, x: str) -> Panel:
        return scatter(banks[x], banks[y], f"{y} against {x.lower()}", x, y, log="xy")

    panels = [against(LENT, SIZE), against(OWED, SIZE)]
    panels += [_marginal(banks[name]) for name in (SIZE, LENT, OWED)]
    caption = "Each dot is a bank. The log-normal has the mean and variance of the banks' logs."
    yield Exhibit("Figure 1", caption, panels)
    panels = [against(LENT_SHARE, SIZE), against(OWED_SHARE, SIZE)]
    panels += [_marginal(banks[name]) for name in (LENT_SHARE, OWED_SHARE)]
    yield Exhibit("Figure 2", "The same, with positions as shares of total assets.", panels)
    yield Exhibit("Figure 3", "The two shares together.", [against(OWED_SHARE, LENT_SHARE)])


def _marginal(values: pd.Series) -> Panel:
    from scipy.stats import norm

    logs = np.log(values.to_numpy())
    edges = np.histogram_bin_edges(logs, min(POINTS, round(2 * len(logs) ** 0.5)))
    both = histogram(logs, edges).to_frame("Banks")
    both["Log-normal"] = 100 * np.diff(norm.cdf(edges, logs.mean(), logs.std()))
    return lines(both.rename(np.exp), str(values.name), str(values.name), "% of banks", log="x")


def dark_markets(draws: Mapping[str, np.ndarray]) -> Iterator[Exhibit]:
    """The size of the market outside the network."""
    low, high = np.quantile(100 * np.hstack([*draws.values()]), [0.01, 0.99])
    edges = np.linspace(low, high, POINTS + 1)
    series = {sampling: histogram(100 * values, edges) for sampling, values in draws.items()}
    panel = lines(series, "The dark market", "Demand less supply, % of the smaller", "% of draws")
    yield Exhibit("Figure 4", "The outermost 1% of draws at each end are not shown.", [panel])


def networks(model: CompensationModel, n_banks: int, seeds: Sequence[int]) -> Iterator[Exhibit]:
    """The shape of the network under each sampling, size and number of rounds."""
    n = PAPERS_BANKS_FOR_ROUNDS
    for name, caption, variants in (
        (
            "Figures 7 and 8",
            f"Full against half correlation, with {n_banks:,} banks.",
            {how: (replace(model, sampling=how), n_banks) for how in ("FC", "HC")},
        ),
        (
            "Figures 9 and 10",
            "Markets of three sizes.",
            {f"{size:,} banks": (model, size) for size in (100, 500, n_banks)},
        ),
        (
            "Figures 11 and 12",
            f"Three numbers of rounds, with {n} banks.",
            {f"{k} rounds": (replace(model, n_rounds=k), n) for k in (5, 15, 45)},
        ),
    ):
        runs = {
            words: [variant.simulate(n_banks=size, seed=seed) for seed in seeds]
            for words, (variant, size) in variants.items()
        }
        panels = [_ccdfs(runs, f"{what}_ccdf") for what in DISTRIBUTIONS]
        # The paper's links run from borrower to lender, so its out-degree is our in-degree.
        panels += [_by_degree(runs, what) for what in ("neighbour_in_degree", "clustering")]
        yield Exhibit(name, f"{caption} Each curve pools {len(seeds)} runs.", panels)


def _ccdfs(runs: Mapping[str, list[TemporalNetwork]], name: str) -> Panel:
    statistic, series = statistic_named(name), {}
    for words, nets in runs.items():
        values = np.sort(np.hstack([values_of(statistic, net) for net in nets]))
        x = np.geomspace(np.quantile(values[values > 0], 0.01), values[-1], POINTS)
        x = np.unique(values[np.searchsorted(values, x)])
        series[words] = pd.Series(share_at_least(values, x), x)
    title, across = wording.title_of(statistic), wording.unit_of(statistic)
    return lines(series, title, across, "Share at least this", log="xy")


def _by_degree(runs: Mapping[str, list[TemporalNetwork]], quantity: str) -> Panel:
    series = {}
    for words, nets in runs.items():
        degree, value = np.hstack([mixing.curve_points(net, quantity) for net in nets])
        banks = pd.DataFrame({"degree": degree, "value": value})
        series[words] = banks.groupby(np.log2(degree) // 0.5).mean().set_index("degree")["value"]
    title, x, y = CURVES[quantity]
    return lines(series, title, f"{x} of a bank", y, log="x" if quantity == "clustering" else "xy")
