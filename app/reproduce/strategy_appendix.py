"""The claims of the appendices of Berardi and Tedeschi (2017), and of its footnote on shocks."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from .finding import Finding, verdict
from .strategy_claims import UP_TO_TEN, falls_with_epsilon
from .strategy_grid import (
    BETAS,
    CHEAP,
    EPSILONS,
    LIQUID,
    MIXED,
    Grid,
    above,
    published,
    shown,
    unchanged,
)


def more_lines(grids: Mapping[int, Grid]) -> Iterator[Finding]:
    """`grids` holds 1, 3 and 5 credit lines a bank."""
    centralisation = [grid("line_centralisation") for grid in grids.values()]
    early = [_rise_by_three(grid) for grid in grids.values()]
    yield Finding(
        "More lines centralise the network more, and sooner",
        "for 1, 3 and 5 lines",
        f"{shown(*centralisation, between=', ')}; "
        f"{shown(*early, percent=True, between=', ')} of the rise comes by beta = 3",
        verdict(_ascending(centralisation), above(early[-1], early[0])),
    )
    five = grids[5]
    yield Finding(
        "With 5 lines, beta above 3 changes nothing",
        "no change",
        f"largest in-degree {five.triple('max_indegree', 5)} at beta = 5, "
        f"{five.triple('max_indegree', math.inf)} at infinity",
        verdict(*(unchanged(*(five("max_indegree", e, b) for b in BETAS[2:])) for e in EPSILONS)),
    )
    failures = [grid("failures") for grid in grids.values()]
    rankings = {_ranking(grid, "failures") for grid in grids.values()}
    yield Finding(
        "More lines mean more failures, and the strategies keep their order",
        "for 1, 3 and 5 lines",
        f"{shown(*failures, percent=True, between=', ')}; "
        f"with 5 lines {five.triple('failures', percent=True)}",
        verdict(*(above(more, failures[0]) for more in failures[1:]), len(rankings) == 1),
    )


def narrower_core(grids: Mapping[float, Grid]) -> Finding:
    """`grids` holds the core thresholds in rising order."""
    sizes = [grid("core_count") for grid in grids.values()]
    widest, *_, narrowest = (grid("core_turnover") for grid in grids.values())
    drop, paper = 1 - narrowest / widest.mean(), published("core_turnover_drop")
    return Finding(
        "A higher threshold gives a smaller, steadier core",
        f"turnover falls by {paper.mean:.0%}",
        f"{shown(*sizes, between=', ')} banks; turnover falls by {drop.mean():.0%}",
        verdict(_ascending(sizes[::-1]), above(widest, narrowest), paper.matches(drop)),
    )


def larger_shocks(grids: Mapping[float, Grid]) -> Iterator[Finding]:
    """`grids` holds the values of eta in rising order."""
    ends = f"eta from {min(grids):g} to {max(grids):g}"
    failures, spreads = ([g(name) for g in grids.values()] for name in ("failures", "failures_sd"))
    yield Finding(
        "The size of the shock leaves mean failures unchanged",
        ends,
        shown(*failures, percent=True, between=", "),
        verdict(unchanged(*failures)),
    )
    yield Finding(
        "It raises the standard deviation of failures",
        ends,
        shown(*spreads, percent=True, between=", "),
        verdict(above(spreads[-1], spreads[0])),
    )


def uniform_shock(grid: Grid, baseline: Grid) -> Finding:
    """The footnote's law for deposits, against the orderings of our own baseline."""
    kept = {
        "centralisation": all(grid.rises("line_centralisation", e) for e in EPSILONS),
        "late mixed hubs": all(grid.lowest("max_indegree", MIXED, b) for b in UP_TO_TEN),
        "order of rationing": falls_with_epsilon(grid, "rationing"),
        "order of failures": grid.highest("failures", LIQUID) and grid.lowest("failures", CHEAP),
    }
    return Finding(
        "A uniform shock on (0.6, 1.2) leaves the findings intact",
        "no qualitative change",
        "; ".join(f"{what} {'kept' if holds else 'lost'}" for what, holds in kept.items())
        + f"; failures {grid.triple('failures', percent=True)} "
        f"against {baseline.triple('failures', percent=True)}",
        verdict(*kept.values()),
    )


def reversed_screening(grid: Grid) -> Iterator[Finding]:
    """Screening costs that rise with the borrower's size and fall with the lender's."""
    yield Finding(
        "With reversed screening costs the strategies coincide",
        "no difference",
        f"largest in-degree {grid.triple('max_indegree')}; "
        f"core failures {grid.triple('core_failures', percent=True)}",
        verdict(
            *(
                unchanged(*(grid(name, e) for e in EPSILONS))
                for name in ("max_indegree", "core_failures")
            )
        ),
    )
    yield Finding(
        "With them, beta raises the core's failures and clients and lowers its rate",
        "in those directions",
        f"{grid.trend('core_failures', percent=True)}; {grid.trend('core_indegree')}; "
        f"{grid.trend('core_rate', percent=True)}, which our quote builds in and is not judged",
        verdict(grid.rises("core_failures"), grid.rises("core_indegree")),
    )


def reference_rate(grid: Grid, baseline: Grid) -> Finding:
    """A reference rate under every loan."""
    return Finding(
        "A reference rate of 2% changes no dynamics",
        "no change",
        f"failures {grid.triple('failures', percent=True)} against "
        f"{baseline.triple('failures', percent=True)}; "
        "as we read it, it only lifts the floor on rates, which builds this in",
        "not testable",
    )


def _rise_by_three(grid: Grid) -> np.ndarray:
    start, early, end = (grid("line_centralisation", beta=b) for b in (0, 3, math.inf))
    return (early - start) / (end - start)


def _ascending(runs: list[np.ndarray]) -> bool:
    return all(above(later, earlier) for earlier, later in pairwise(runs))


def _ranking(grid: Grid, statistic: str) -> tuple[float, ...]:
    return tuple(sorted(EPSILONS, key=lambda epsilon: grid(statistic, epsilon).mean()))
