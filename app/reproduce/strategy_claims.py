"""The claims and tables of the main text of Berardi and Tedeschi (2017)."""

import math
from collections.abc import Iterator

import numpy as np

from .finding import Finding, verdict
from .strategy_grid import BETAS, CHEAP, EPSILONS, LIQUID, MIXED, Grid, above, published, shown

UP_TO_TEN, BEYOND_TEN = BETAS[1:4], BETAS[4:]
AROUND_TEN = (8.0, 12.0)


def headline(grid: Grid, reading: str = "") -> Finding:
    """The mixed strategy is the safest."""
    holds = [grid.lowest(name, MIXED, b) for name in ("failures", "bad_debt") for b in UP_TO_TEN]
    return Finding(
        f"The headline, with {reading}"
        if reading
        else "Headline: the mixed strategy has the fewest failures and least bad debt to beta = 10",
        "at beta = 3, 5 and 10",
        f"lowest in {sum(holds)} of {len(holds)} comparisons; "
        f"failures {grid.triple('failures', UP_TO_TEN, percent=True)}, "
        f"bad debt {grid.triple('bad_debt', UP_TO_TEN)}",
        verdict(*holds),
    )


def topology(grid: Grid, around_ten: Grid) -> Iterator[Finding]:
    """How the network of credit lines condenses. `around_ten` holds the mixed strategy's jump."""
    yield Finding(
        "Centralisation rises with beta",
        "for every epsilon",
        grid.trends("line_centralisation"),
        verdict(*(grid.rises("line_centralisation", e) for e in EPSILONS)),
    )
    sizes = {name: grid(name, beta=0) for name in ("clusters", "cluster_size")}
    yield Finding(
        "Number and size of clusters at low beta",
        shown(*(published(name, beta=0).mean for name in sizes), between=" of size "),
        shown(*sizes.values(), between=" of size ")
        + "; we defined a cluster so that random lines give these numbers",
        "not testable",
    )
    yield Finding(
        "Clusters get fewer and larger as beta rises",
        "for every epsilon",
        f"{grid.trends('clusters')}; size {grid.trends('cluster_size')}",
        verdict(*(grid.falls("clusters", e) and grid.rises("cluster_size", e) for e in EPSILONS)),
    )
    yield Finding(
        "The mixed strategy condenses later",
        "smallest hubs up to beta = 10",
        f"largest in-degree at beta = 5: {grid.triple('max_indegree', 5)}",
        verdict(*(grid.lowest("max_indegree", MIXED, b) for b in UP_TO_TEN)),
    )
    start, at_ten, end = (grid("max_indegree", MIXED, b).mean() for b in (0, 10, math.inf))
    before, after = (around_ten("max_indegree", MIXED, b).mean() for b in AROUND_TEN)
    late, sudden = (end - at_ten) / (end - start), (after - before) / (end - start)
    yield Finding(
        "The mixed strategy stays dispersed up to beta = 10, then jumps",
        "a phase transition",
        f"{late:.0%} of the rise in the largest in-degree comes after 10, and {sudden:.0%} "
        f"between {shown(*AROUND_TEN, between=' and ')}; each should be over half",
        verdict(late > 0.5, sudden > 0.5),
    )
    hubs = {b: [grid("max_indegree", e, b) for e in (CHEAP, LIQUID)] for b in BETAS}
    yield Finding(
        "Liquid hubs are the larger up to beta = 10, and cheap hubs beyond",
        "crossing at 10",
        "largest in-degree, cheap against liquid: "
        + ", ".join(f"{shown(*hubs[b], between=' to ')} at {b}" for b in (5, 10, 50)),
        verdict(
            *(above(*hubs[b][::-1]) for b in UP_TO_TEN), *(above(*hubs[b]) for b in BEYOND_TEN)
        ),
    )
    yield Finding(
        "Mixed hubs never match pure ones",
        "at every beta above 0",
        f"largest in-degree at infinite beta: {grid.triple('max_indegree', math.inf)}",
        verdict(*(grid.lowest("max_indegree", MIXED, b) for b in BETAS[1:])),
    )
    yield from _core_and_fitness(grid)


def _core_and_fitness(grid: Grid) -> Iterator[Finding]:
    periphery = 1 - grid("core_count").mean() / published("param_N").mean
    low, high = (
        published(f"empirical_periphery_share_{market}").mean
        for market in ("emid_precrisis", "german")
    )
    yield Finding(
        "The core shrinks and gains clients, and the periphery is as large as in real markets",
        f"periphery {shown(low, high, percent=True, between=' to ')}",
        f"{grid.trend('core_count')} banks with {grid.trends('core_indegree')} clients; "
        f"periphery {periphery:.0%}",
        verdict(
            *(grid.falls("core_count", e) and grid.rises("core_indegree", e) for e in EPSILONS),
            low <= periphery <= high,
        ),
    )
    yield Finding(
        "The tail exponent of fitness falls with beta",
        "2.3 → about 1",
        "; ".join(grid.trend("tail_fitness", e) for e in EPSILONS),
        verdict(
            all(grid.falls("tail_fitness", e) for e in EPSILONS),
            all(_cell_matches(grid, "tail_fitness", e, math.inf) for e in EPSILONS),
        ),
    )
    yield from _table(grid, "Table 1, tail exponent of fitness", "tail_fitness")
    level = published("fitness_degree_corr")
    yield Finding(
        "The correlation of fitness and in-degree rises with beta",
        f"to {level.mean}",
        grid.trends("fitness_degree_corr"),
        verdict(
            *(grid.rises("fitness_degree_corr", e) for e in EPSILONS),
            *(level.matches(grid("fitness_degree_corr", e, math.inf)) for e in EPSILONS),
        ),
    )
    spreads = {"in-degree": "core_indegree_sd", "cash": "core_cash_sd", "quote": "core_rate_iqr"}
    yield Finding(
        "The core's in-degree, liquidity and rate grow more volatile with beta",
        "for every epsilon",
        "; ".join(f"{word} {grid.trends(name)}" for word, name in spreads.items()),
        verdict(*(grid.rises(name, e) for name in spreads.values() for e in EPSILONS)),
    )


def balance_sheets(grid: Grid) -> Iterator[Finding]:
    """Leverage, equity and loans of the core and the periphery."""
    # Lenders are the core by definition, so only the paper's own measure can test the order.
    ours, own = ((f"core_{name}", f"periphery_{name}") for name in ("leverage", "asset_leverage"))
    yield Finding(
        "Core leverage exceeds the periphery's",
        "much higher",
        f"assets over equity, as the paper defines it: {grid.triple(own[0])} against "
        f"{grid.triple(own[1])}. Loans over equity, which favours the core by construction: "
        + shown(*map(grid, ours), between=" against "),
        verdict(*(above(grid(own[0], e), grid(own[1], e)) for e in EPSILONS)),
    )
    yield Finding(
        "Core leverage rises with beta",
        "for every epsilon",
        f"assets over equity {grid.trends(own[0])}; loans over equity {grid.trends(ours[0])}",
        verdict(*(grid.rises(name, e) for name in (own[0], ours[0]) for e in EPSILONS)),
    )
    lowest = [grid.lowest("core_leverage", MIXED, b) for b in BETAS[1:]]
    yield Finding(
        "Core leverage is lowest under the mixed strategy, and the periphery's falls with beta",
        "throughout",
        f"lowest at {sum(lowest)} of {len(lowest)} values of beta; "
        f"periphery {grid.trends('periphery_leverage')}",
        verdict(*lowest, *(grid.falls("periphery_leverage", e) for e in EPSILONS)),
    )
    yield _core_exceeds_periphery(grid, "equity", "The core has more equity than the periphery")
    ends = {b: published("core_equity", beta=b) for b in (0, math.inf)}
    yield Finding(
        "Core equity falls with beta",
        shown(*(value.mean for value in ends.values()), between=" → "),
        grid.trend("core_equity"),
        verdict(
            grid.falls("core_equity"),
            *(value.matches(grid("core_equity", beta=b)) for b, value in ends.items()),
        ),
    )
    yield _core_exceeds_periphery(grid, "loan", "Core banks lend more than peripheral ones")


def _core_exceeds_periphery(grid: Grid, statistic: str, claim: str) -> Finding:
    names = f"core_{statistic}", f"periphery_{statistic}"
    core, periphery = (grid(name) for name in names)
    return Finding(
        claim,
        shown(*(published(name).mean for name in names), between=" against "),
        shown(core, periphery, between=" against "),
        verdict(above(core, periphery), *(published(name).matches(grid(name)) for name in names)),
    )


def credit_terms(grid: Grid) -> Iterator[Finding]:
    """Rates, rationing and switching."""
    yield Finding(
        "The core's rate is lowest at epsilon = 0 and highest at 1",
        "in that order",
        f"quotes {grid.triple('core_rate', percent=True)}, an order that our quote builds in; "
        f"the median loan costs {shown(grid('loan_rate_median'), percent=True)} a step",
        "not testable",
    )
    start, peak, end = (grid("core_rate", LIQUID, b) for b in (0, 10, math.inf))
    yield Finding(
        "With beta, the core's rate falls at epsilon = 0; at 1 it rises, then eases",
        "in those directions",
        f"{grid.trend('core_rate', CHEAP, percent=True)}; "
        f"{shown(start, peak, end, percent=True, between=' → ')} at beta = 0, 10 and infinity; "
        "our quote rises with a lender's size, which builds this in",
        "not testable",
    )
    most = published("periphery_rate_max", CHEAP)
    ours = max((grid("periphery_rate", CHEAP, b) for b in BETAS), key=np.mean)
    yield Finding(
        "The periphery's rate is highest at epsilon = 0",
        f"up to {most.mean:.0%}",
        f"{grid.triple('periphery_rate', percent=True)}; up to {shown(ours, percent=True)}",
        verdict(grid.highest("periphery_rate", CHEAP), most.matches(ours)),
    )
    for name, who in (("rationing", "all borrowers"), ("core_client_rationing", "core clients")):
        yield Finding(
            f"Rationing of {who} falls with epsilon",
            shown(*(published(name, e).mean for e in EPSILONS), percent=True),
            grid.triple(name, percent=True),
            verdict(
                falls_with_epsilon(grid, name),
                *(published(name, e).matches(grid(name, e)) for e in EPSILONS),
            ),
        )
    yield Finding(
        "Switching at epsilon = 1 falls with beta",
        shown(*(published("line_switching", LIQUID, b).mean for b in (0, math.inf)), between=" → "),
        grid.trend("line_switching", LIQUID),
        verdict(
            grid.falls("line_switching", LIQUID),
            *(_cell_matches(grid, "line_switching", LIQUID, b) for b in (0, math.inf)),
        ),
    )
    start, dip, end = (grid("line_switching", CHEAP, b) for b in (0, 5, math.inf))
    yield Finding(
        "Switching at epsilon = 0 dips, then rises",
        shown(*(published("line_switching", CHEAP, b).mean for b in BETAS), between=", ")
        + " (one line cannot switch more than once a step)",
        shown(*(grid("line_switching", CHEAP, b) for b in BETAS), between=", "),
        verdict(
            above(start, dip) and above(end, dip),
            all(_cell_matches(grid, "line_switching", CHEAP, b) for b in BETAS),
        ),
    )


def falls_with_epsilon(grid: Grid, statistic: str) -> bool:
    """Whether the strategies rank cheap, mixed, liquid from the highest down."""
    return grid.highest(statistic, CHEAP) and grid.lowest(statistic, LIQUID)


def core_distress(grid: Grid) -> Iterator[Finding]:
    """Bad debt and failures in the core and the periphery."""
    levels = [published("core_bad_debt", e, math.inf) for e in EPSILONS]
    yield Finding(
        "At high beta, core bad debt is lowest at epsilon = 0 and highest at 1",
        shown(*(value.mean for value in levels))
        + f", with spreads of {shown(*(value.sd for value in levels))}",
        grid.triple("core_bad_debt", math.inf),
        verdict(
            grid.lowest("core_bad_debt", CHEAP, math.inf),
            grid.highest("core_bad_debt", LIQUID, math.inf),
            *(_cell_matches(grid, "core_bad_debt", e, math.inf) for e in EPSILONS),
        ),
    )
    yield from _table(grid, "Table 2, core bad debt", "core_bad_debt")
    yield Finding(
        "Core failures rise with beta",
        "for every epsilon",
        grid.trends("core_failures", percent=True),
        verdict(*(grid.rises("core_failures", e) for e in EPSILONS)),
    )
    yield Finding(
        "Core failures are lowest under the mixed strategy",
        "at every beta above 0",
        grid.triple("core_failures", percent=True),
        verdict(*(grid.lowest("core_failures", MIXED, b) for b in BETAS[1:])),
    )
    yield Finding(
        "The periphery is safest at epsilon = 0",
        "fewest failures",
        grid.triple("periphery_failures", percent=True),
        verdict(grid.lowest("periphery_failures", CHEAP)),
    )


def system_distress(grid: Grid) -> Iterator[Finding]:
    """Failures, bad debt and the volatility of credit in the whole market, beside the headline."""
    from scipy.stats import ks_2samp

    yield Finding(
        "Epsilon = 1 is worst for total failures and bad debt",
        "highest on both",
        f"{grid.triple('failures', percent=True)}; {grid.triple('bad_debt')}",
        verdict(grid.highest("failures", LIQUID), grid.highest("bad_debt", LIQUID)),
    )
    yield Finding(
        "Above beta = 10, epsilon = 0 has the least bad debt",
        "lowest",
        grid.triple("bad_debt", BEYOND_TEN),
        verdict(*(grid.lowest("bad_debt", CHEAP, b) for b in BEYOND_TEN)),
    )
    level = published("ks_level_failures").mean
    p_values = [
        ks_2samp(grid("failures", CHEAP, b), grid("failures", MIXED, b)).pvalue for b in BEYOND_TEN
    ]
    failures = (grid("failures", e, BEYOND_TEN) for e in (CHEAP, MIXED))
    yield Finding(
        "Above beta = 10, epsilon = 0 and 0.5 fail equally often",
        f"Kolmogorov-Smirnov p above {level}",
        f"{shown(*failures, percent=True, between=' against ')}; p at most {max(p_values):.1g}",
        verdict(*(p > level for p in p_values)),
    )
    yield Finding(
        "Total failures rise with centralisation",
        "for every epsilon",
        grid.trends("failures", percent=True),
        verdict(*(grid.rises("failures", e) for e in EPSILONS)),
    )
    yield Finding(
        "The volatility of credit rises with beta",
        "for every epsilon",
        grid.trends("credit_sd"),
        verdict(*(grid.rises("credit_sd", e) for e in EPSILONS)),
    )


def _table(grid: Grid, title: str, statistic: str) -> Iterator[Finding]:
    for epsilon in EPSILONS:
        matches = [_cell_matches(grid, statistic, epsilon, b) for b in BETAS]
        yield Finding(
            f"{title}, epsilon = {epsilon:g}, by beta",
            shown(*(published(statistic, epsilon, b).mean for b in BETAS), between=", "),
            shown(*(grid(statistic, epsilon, b) for b in BETAS), between=", ")
            + f" ({sum(matches)} of {len(matches)} match)",
            verdict(*matches),
        )


def _cell_matches(grid: Grid, statistic: str, epsilon: float, beta: float) -> bool:
    return published(statistic, epsilon, beta).matches(grid(statistic, epsilon, beta))
