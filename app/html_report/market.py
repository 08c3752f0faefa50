"""The report's account of the data: what was read, and the shape of the market."""

import numpy as np

from ...datasets._utils.words import capitalised, counted, percent, shown
from ...datasets.documents.blocks import (
    Block,
    Bullets,
    Document,
    Figure,
    Finding,
    Gallery,
    Section,
    Table,
    drawn,
)
from ...datasets.network import TemporalNetwork
from ...inference.wording.estimate import market_in_words
from ...validation.describe import describe
from ...validation.incomplete_periods import warning_of_incomplete_periods
from ...validation.statistics.registry import resolve
from .. import plots
from .provenance import repeat_section

DESCRIBED = ("active_banks", "links", "trades", "volume", "density", "reciprocity", "jaccard")


def description_page(net: TemporalNetwork) -> Document:
    """The market's size, its statistics over time and its shape, with no test and no model."""
    sections = [over_time_section(net), shape_section(net), data_section(net)]
    return Document(
        title="Description of the market",
        subtitle=market_in_words(net),
        findings=[size_finding(net)],
        sections=[*sections, repeat_section({"Data hash (SHA-256)": net.fingerprint()})],
        warnings=warning_of_incomplete_periods(net),
    )


def size_finding(net: TemporalNetwork) -> Finding:
    """How many banks trade, and with how many others."""
    table = describe(net, ["active_banks", "links", "density"]).astype(float)
    banks, links, density = table[table["links"] > 0].median()
    text = (
        f"In {'a typical' if net.n_periods > 1 else 'the one'} period, {banks:,.0f} banks trade "
        f"over {links:,.0f} links, which is {percent(density)} of all possible links."
    )
    if net.n_periods == 1:
        return Finding("The size of the market.", text, _core_figure(net))
    least, most = table["links"].idxmin(), table["links"].idxmax()
    text += (
        f" The number of links runs from {table['links'][least]:,.0f} in {least} to "
        f"{table['links'][most]:,.0f} in {most}."
    )
    return Finding("The size of the market.", text, drawn(plots.over_time, net, "links"))


def over_time_section(net: TemporalNetwork) -> Section:
    """The main statistics, period by period."""
    if net.n_periods == 1:
        return Section("The market over time", ["The data has only one period."])
    names = [statistic.name for statistic in resolve(DESCRIBED) if statistic.suits(net)]
    figures = [drawn(plots.over_time, net, name, height=2.4) for name in names]
    return Section("The market over time", [Gallery(figures)])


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
    return Section("What was read", [*blocks, _by_period(net)], page_only=True)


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


def _core_figure(net: TemporalNetwork) -> Figure:
    caption = (
        "The links of the data's fullest period. A core is a group of banks that trade with each "
        "other, while the periphery trades mostly with the core."
    )
    return drawn(plots.core_periphery, net, height=3.5, caption=caption)


def shape_section(net: TemporalNetwork, simulated: TemporalNetwork | None = None) -> Section:
    """The core, persistence and mixing of the data, beside those of any simulation."""
    figures = [_core_figure(net)]
    if net.n_periods > 1:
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
    if simulated is None:
        return Section("The shape of the market", [Gallery(figures)])
    words = "The simulation here is one market made by the fitted model. Another would differ."
    return Section("The shape of the market", [words, Gallery(figures)])
