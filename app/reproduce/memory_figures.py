"""The simulated half of the figures of Iori et al. (2014), on one synthetic market."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from ...datasets._utils.notices import InterbankWarning
from ...datasets.network import SIDES, TemporalNetwork
from ...simulators.nulls.model import NullModel
from ...validation.link_tests.validate import validated_network
from ...validation.null_tests.motifs import motif_test
from ...validation.statistics import activity
from .. import plots
from .finding import Exhibit, Panel
from .panels import lines, retitled

Market = Callable[[float, int | None], TemporalNetwork]
REMARK = "The figures show one synthetic market. They lack the paper's curves for e-MID."
WINDOWS = {"Window of 1": 1, "Window of 4": 4, "Full memory": None}
W_GRID = (0.01, 0.1, 1, 10, 100)
DRAWS = 200  # the fewest that can reach 1% in a two-sided test


def as_published(net: TemporalNetwork) -> TemporalNetwork:
    """The validated links under the paper's own test, which lets a bank meet itself."""
    return validated_network(net, self_trades=True)


def strength(market: Market) -> Iterator[Exhibit]:
    """Links and trades over time, for each w."""
    markets = {f"w = {w}": market(w, None) for w in (0.01, 1, 100)}
    for number, side in enumerate(SIDES, 1):
        whole = {name: net.select(side=side) for name, net in markets.items()}
        validated = {name: as_published(net) for name, net in whole.items()}
        panels = []
        for what, count in (("links", activity.links), ("trades", activity.trades)):
            every, some = (
                pd.DataFrame({name: count(net) for name, net in nets.items()})
                for nets in (whole, validated)
            )
            panels += [
                lines(every, f"All {what}", "Period", "Number"),
                lines(some, f"Validated {what}", "Period", "Number"),
                lines(100 * some / every, f"Share of {what} validated", "Period", "Per cent"),
            ]
        caption = (
            f"The {side} side. Every w has the same number of trades, so those lines coincide."
        )
        yield Exhibit(f"Figure {number}", caption, panels)


def length(market: Market, seed: int) -> Iterator[Exhibit]:
    """The overlap between periods, and the effect of a limited memory."""
    nets = {name: market(1, window) for name, window in WINDOWS.items()}
    sides = {f"{side.title()} side": nets["Full memory"].select(side=side) for side in SIDES}
    validated = {name: as_published(net) for name, net in sides.items()}
    panels = [_overlaps("Validated links", validated), _overlaps("All links", sides)]
    yield Exhibit("Figures 3 and 4", "The overlap between every two periods, at w = 1.", panels)
    counts: dict[str, dict[str, pd.DataFrame]] = {side: {} for side in SIDES}
    for name, window in WINDOWS.items():
        runs = {w: as_published(market(w, window)) for w in W_GRID}
        for side, found in counts.items():
            links = {w: activity.links(net.select(side=side)) for w, net in runs.items()}
            found[name] = pd.DataFrame(links)
    panels = [
        lines(
            {name: table.mean() for name, table in found.items()},
            *(f"{side.title()} side", "w", "Validated links a period"),
            log="x",
            spread={name: table.std() for name, table in found.items()},
        )
        for side, found in counts.items()
    ]
    yield Exhibit("Figure 8", "The bands are one standard deviation over the periods.", panels)
    nets = {name: net.select(side="lender") for name, net in nets.items()}
    panel = _overlaps("All links", dict(list(nets.items())[:2]))
    yield Exhibit("Figure 9", "The overlap under a limited memory, on the lender side.", [panel])
    rewire = NullModel(keep="strength").simulate
    panels = [
        _overlaps(name, {"Simulated": net, "Rewired": rewire(net, seed=seed)}, weighted=True)
        for name, net in nets.items()
    ]
    caption = "The overlap weighted by trades. Rewiring keeps only each bank's number of trades."
    yield Exhibit("Figure B.10", caption, panels)


def _overlaps(title: str, two: dict[str, TemporalNetwork], **options: Any) -> Panel:
    def draw(ax: Any) -> Any:
        retitled(title, plots.jaccard, *two.values(), **options)(ax).set_xticklabels(two)
        return ax

    return draw


def motifs(market: Market, quick: bool, seed: int, running: dict[str, Any]) -> Iterator[Exhibit]:
    """The key to the motifs, and their verdicts on each side."""
    yield Exhibit("Figure 5", "The ways in which three banks can be connected.", [plots.motif_key])
    simulated = market(1, None).select(periods=slice(None, None, 15 if quick else 1))
    test = partial(motif_test, null="reciprocity", shares=True, correction="none", draws=DRAWS)
    for number, side in enumerate(SIDES, 6):
        net = simulated.select(side=side)
        nets = {"All links": net, "Validated links": as_published(net)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InterbankWarning)  # the bars show what is untestable
            panels = [
                retitled(title, plots.motif_verdicts, test(one, seed=seed, **running))
                for title, one in nets.items()
            ]
        caption = (
            f"The {side} side at w = 1, in {net.n_periods} periods. Each motif's share is tested "
            f"at 1% with {DRAWS} draws. The paper corrects that level for the number of tests, "
            "which takes 100,000 draws, so its verdicts are stricter than these."
        )
        yield Exhibit(f"Figure {number}", caption, panels)
