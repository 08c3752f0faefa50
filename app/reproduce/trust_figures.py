"""The figures of Lux (2014). As in the paper, those of the network each show a single run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...simulators.models.trust.model import TrustModel
from ...validation.statistics import activity
from ...validation.statistics.persistence import jaccard
from ...validation.tables import bank_table
from .. import plots
from .finding import Exhibit, Panel
from .panels import lines, retitled, scatter

STEPS, BLOCK = 10_000, 50  # every window and time of the paper is a multiple of the block
WINDOWS = (50, 100, 250)
REMARK = "Figure 1 of the paper is a diagram of a balance sheet. Figures 2 to 7 show single runs."


def network(seed: int) -> Iterator[Exhibit]:
    """The network's formation and final shape, at tau = 1.2."""
    model = TrustModel(burn_in=0, steps_per_period=BLOCK, record="balances")
    runs = {n: model.run(n_banks=n, n_periods=STEPS // BLOCK, seed=seed) for n in (50, 250)}
    density: list[Panel] = []
    overlap: list[Panel] = []
    for n, run in runs.items():
        nets = {window: run.network.merge_periods(window // BLOCK) for window in WINDOWS}
        for panels, y, measure in (
            (density, "Share of possible links", activity.density),
            (overlap, "Jaccard index", jaccard),
        ):
            series = {
                f"{window} steps": pd.Series(measure(net), np.arange(window, STEPS + 1, window))
                for window, net in nets.items()
            }
            panels.append(lines(series, f"{n} banks", "Step", y))
    yield Exhibit("Figure 2", "Density over time, for windows of three lengths.", density)
    small, sizes = runs[50].network, runs[50].balance_sheets.groupby("bank")["size"].first()
    drawings = [
        retitled(f"Step {t:,}", plots.network, small, small.periods[t // BLOCK - 1], sizes=sizes)
        for t in (100, 5000, STEPS)
    ]
    caption = f"The debts among 50 banks in the last {BLOCK} steps. A larger dot is a larger bank."
    yield Exhibit("Figure 3", caption, drawings)
    assets = runs[250].balance_sheets.groupby("bank")["total_assets"].last()
    blocks = max(WINDOWS) // BLOCK
    last = runs[250].network.select(periods=slice(-blocks, None)).merge_periods(blocks)
    banks = bank_table(last).set_index("bank").reindex(assets.index, fill_value=0)
    counts = [
        lines({"": pd.Series(np.bincount(banks[degree]))}, title, f"Number of {who}", "Banks")
        for degree, title, who in (
            ("in_degree", "In-degrees", "lenders"),
            ("out_degree", "Out-degrees", "borrowers"),
        )
    ]
    when = "among 250 banks, in the last 250 steps"
    yield Exhibit("Figure 4", f"How many lenders and borrowers a bank has, {when}.", counts)
    yield Exhibit("Figure 5", "The overlap of each window's links with the one before.", overlap)
    degree, net_lending = banks["in_degree"] + banks["out_degree"], banks["net_lending"] / blocks
    panels = [
        scatter(assets, degree, "Size and centrality", "Total assets", "Lenders plus borrowers"),
        scatter(assets, net_lending, "Size and net lending", "Total assets", "Mean net lending"),
    ]
    yield Exhibit("Figures 6 and 7", f"Each dot is a bank, {when}.", panels)


def equity(paths: pd.DataFrame) -> Iterator[Exhibit]:
    """The interest experiment."""
    panels = [
        lines(paths.loc[regime].add_prefix("Five "), title, "Step", "Equity, % of assets")
        for regime, title in (("flat", "A flat rate"), ("trust", "Rates that fall with trust"))
    ]
    yield Exhibit("Figure 8", "The equity ratios of the smallest and the largest banks.", panels)
