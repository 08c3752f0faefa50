"""The report's account of the data: what was read, and the shape of the market."""

import numpy as np

from ...datasets._utils.words import capitalised, counted, shown
from ...datasets.documents.blocks import Block, Bullets, Gallery, Section, Table, drawn
from ...datasets.network import TemporalNetwork
from ...inference.wording.estimate import market_in_words
from ...validation.describe import describe
from ...validation.statistics.registry import resolve
from .. import plots

DESCRIBED = ("active_banks", "links", "trades", "volume", "density", "reciprocity", "jaccard")


def data_section(net: TemporalNetwork) -> Section:
    """What was read, with all that was left out or assumed on the way."""
    if not net.n_trades:
        alone = "There is no network behind the points, so nothing else can be checked or shown."
        return Section("What was read", [alone])
    blocks: list[Block] = [
        f"{market_in_words(net)}. A link joins a lender to a borrower that it lent to in a period."
    ]
    if empty := int((np.diff(net.offsets) == 0).sum()):
        blocks.append(f"There are no trades in {counted(empty, 'period')}.")
    if net.notes:
        blocks.append(Bullets(net.notes))
    return Section("What was read", [*blocks, _by_period(net)])


def _by_period(net: TemporalNetwork) -> Table:
    statistics = [statistic for statistic in resolve(DESCRIBED) if statistic.suits(net)]
    table = describe(net, statistics).astype(float)
    ways = {"Lowest": "min", "Mean": "mean", "Highest": "max"}
    ways = ways if net.n_periods > 1 else {"Value": "mean"}
    rows = [
        [
            capitalised(statistic.description),
            *map(shown, table[statistic.name].agg([*ways.values()])),
        ]
        for statistic in statistics
    ]
    return Table("The market in a period", ["Feature", *ways], rows)


def shape_section(net: TemporalNetwork, simulated: TemporalNetwork) -> Section:
    """The core, persistence and mixing of the data, beside those of one simulation."""
    figures = [
        drawn(
            plots.core_periphery,
            net,
            height=3.5,
            caption="The links of the data's fullest period. A core is a group of banks "
            "that trade with each other, while the periphery trades mostly with the core.",
        )
    ]
    if net.n_periods > 1 and simulated.n_periods == net.n_periods:
        caption = (
            "The share of links that two periods have in common; darker is more. The colours span "
            "only the values that occur, so read the scale."
        )
        figures.append(drawn(plots.jaccard, net, simulated, height=3.5, caption=caption))
    captions = {
        "neighbour_degree": "Points that fall to the right mean that banks with few partners "
        "trade with banks that have many.",
        "clustering": "How often two partners of a bank also trade with each other.",
    }
    for quantity, caption in captions.items():
        figures.append(
            drawn(plots.against_degree, net, simulated, quantity=quantity, caption=caption)
        )
    words = "The simulation here is one market made by the fitted model. Another would differ."
    return Section("The shape of the market", [words, Gallery(figures)])
