"""Statistically validated links: pairs that trade more, or less, than their activity explains."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from interbank.datasets.arguments import require_choice, require_number
from interbank.datasets.arrays import read_only
from interbank.datasets.errors import InputError, InterbankWarning
from interbank.datasets.kernel import kernel
from interbank.datasets.links import sum_rows
from interbank.datasets.network import SIDES, TemporalNetwork, require_network
from interbank.datasets.wording import listing
from interbank.validation.hypergeometric import find_traded, find_untraded
from interbank.validation.self_trades import explained_by_self_trades
from interbank.validation.stacked import StackedGraph, stacked
from interbank.validation.statistic import Statistic

if TYPE_CHECKING:
    import pandas as pd

ALPHA = 0.01
CORRECTIONS = ("bonferroni", "fdr", "none")
VERDICTS = ("over", "under")


class _Pairs(NamedTuple):
    """Tested pairs of nodes. `link` is the position in the network's links, or -1."""

    source: np.ndarray
    target: np.ndarray
    link: np.ndarray
    trades: np.ndarray
    expected: np.ndarray
    log_p: np.ndarray
    log_level: np.ndarray
    validated: np.ndarray

    def where(self, chosen: np.ndarray) -> _Pairs:
        """Some of the pairs."""
        return _Pairs(*(column[chosen] for column in self))

    def with_verdict(self, verdict: str) -> np.ndarray:
        """Whether each pair is validated as "over" or as "under"."""
        return self.validated & ((self.trades > self.expected) == (verdict == "over"))


def validate_links(
    net: TemporalNetwork,
    *,
    alpha: float = ALPHA,
    correction: str = "bonferroni",
    by_side: bool = True,
    all_links: bool = False,
) -> pd.DataFrame:
    """The pairs that traded more or less often than random pairing would have them.

    Each pair's number of trades in a period is compared with the hypergeometric distribution,
    given how often the lender lent and the borrower borrowed (Tumminello et al. 2011, in the
    directed form of Iori et al. 2014). Pairs that never traded can be under-expressed too.
    The test allows self-trades, and warns of the links that may be validated for that reason.

    Args:
        alpha: the level, which holds for each period and side apart.
        correction: "bonferroni", "fdr" (Benjamini-Hochberg) or "none".
        by_side: test the two sides apart, where the data has them.
        all_links: also list the links that were not validated, with the verdict "normal".

    Returns:
        period, side (if tested apart), lender, borrower, count, expected, p_value, log_p_value
        and verdict ("over" or "under"). The p-value is uncorrected, and is that of the tail on
        which the count lies. Its natural logarithm stays exact where the p-value rounds to 0.

    >>> net = TemporalNetwork.from_codes([0, 0], [0, 2], [1, 3], count=[9, 9], banks=4, periods=1)
    >>> validate_links(net)[["lender", "borrower", "count", "expected", "verdict"]]
       lender  borrower  count  expected verdict
    0       0         1      9       4.5    over
    1       0         3      0       4.5   under
    2       2         1      0       4.5   under
    3       2         3      9       4.5    over
    """
    import pandas as pd

    tested = _checked_test(net, alpha, correction, by_side, all_links)
    graph, pairs = stacked(net), _Pairs(*map(np.concatenate, zip(*tested, strict=True)))
    side = np.repeat(np.arange(len(tested)), [len(part.link) for part in tested])
    order = np.lexsort((pairs.target, pairs.source, side, graph.period[pairs.source]))
    pairs = pairs.where(order)
    banks = pd.Index(net.banks)
    verdict = pairs.with_verdict("over") + 2 * pairs.with_verdict("under")
    return pd.DataFrame(
        {
            "period": pd.Index(net.periods)[graph.period[pairs.source]],
            **({"side": pd.Index(SIDES)[side[order]]} if len(tested) > 1 else {}),
            "lender": banks[graph.bank[pairs.source]],
            "borrower": banks[graph.bank[pairs.target]],
            "count": pairs.trades.astype(np.int64),
            "expected": pairs.expected,
            "p_value": np.exp(pairs.log_p),
            "log_p_value": pairs.log_p,
            "verdict": pd.Index(("normal", *VERDICTS))[verdict],
        },
        copy=False,
    )


def validated_network(
    net: TemporalNetwork,
    *,
    verdict: str = "over",
    alpha: float = ALPHA,
    correction: str = "bonferroni",
    by_side: bool = True,
) -> TemporalNetwork:
    """The links that `validate_links` finds, as a network on the same banks and periods.

    Over-expressed links keep their counts and amounts, of the side on which they were validated.
    With `verdict="under"` each pair is a bare link of count 1, since it may never have traded.

    >>> net = TemporalNetwork.from_codes([0, 0], [0, 2], [1, 3], count=[9, 9], banks=4, periods=1)
    >>> validated_network(net).links.borrower
    array([1, 3], dtype=int32)
    """
    require_choice("verdict", verdict, VERDICTS)
    tested = _checked_test(net, alpha, correction, by_side, all_links=False)
    graph, apart = stacked(net), len(tested) > 1
    parts = []
    for side, pairs in enumerate(tested):
        kept = pairs.where(pairs.with_verdict(verdict))
        part = {
            "period": graph.period[kept.source],
            "lender": graph.bank[kept.source],
            "borrower": graph.bank[kept.target],
        }
        if apart:
            part["side"] = np.full(len(kept.link), side)
        if verdict == "over":
            part["count"] = kept.trades
        if verdict == "over" and net.amount is not None:
            amount = _on_side(net, net.amount, side) if apart else net.links.amount
            part["amount"] = amount[kept.link]
        parts.append(part)
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    found = TemporalNetwork.from_codes(**rows, banks=net.banks, periods=net.periods)  # type: ignore[arg-type]
    note = f"Only the {verdict}-expressed links (level {alpha:g}, correction: {correction})."
    return replace(found, notes=(*net.notes, note))


def _checked_test(
    net: TemporalNetwork, alpha: float, correction: str, by_side: bool, all_links: bool
) -> list[_Pairs]:
    require_network(net)
    alpha = require_number("alpha", alpha, above=0, below=0.5)
    require_choice("correction", correction, CORRECTIONS)
    if not net.has_repeats:
        raise InputError(
            "The link test needs counts of trades, but no pair has more than one in any period. "
            "Give single trades, name the column of counts with count= (--count), or use longer "
            "periods."
        )
    counts = _counts(net, by_side)
    tested = [_test(stacked(net), count, alpha, correction, all_links) for count in counts]
    _warn_of_self_trades(net, counts, tested)
    return tested


def _warn_of_self_trades(
    net: TemporalNetwork, counts: list[np.ndarray], tested: list[_Pairs]
) -> None:
    graph, doubtful = stacked(net), []
    for count, pairs in zip(counts, tested, strict=True):
        found = pairs.where(pairs.validated)
        found = found.where(
            explained_by_self_trades(
                graph, count, found.source, found.target, found.trades, found.log_level
            )
        )
        doubtful += [
            f"{net.banks[graph.bank[i]]} to {net.banks[graph.bank[j]]} "
            f"in {net.periods[graph.period[i]]}"
            for i, j in zip(found.source, found.target, strict=True)
        ]
    if doubtful:
        warnings.warn(
            f"{len(doubtful):,} of the validated links may be false: {listing(doubtful, 5)}. The "
            "test lets a bank trade with itself, which misleads where large banks both lend and "
            'borrow. Check the counts with null_test(net, "over_links", null="strength") '
            "(interbank test --statistic over_links --null strength).",
            InterbankWarning,
            stacklevel=4,
        )


def _counts(net: TemporalNetwork, by_side: bool) -> list[np.ndarray]:
    """The trades on each link: of all sides together, or of each."""
    links = net.links
    total = links.count.astype(float)
    if net.side is None or not by_side:
        return [total]
    if net.count is None and net.n_banks**2 <= len(net.side):
        # Every simulation of a dense market comes this way, at a third of the cost of `_on_side`.
        table, borrower_side = np.zeros((net.n_banks, net.n_banks), np.int64), np.empty_like(total)
        rows = (net.offsets, net.lender, net.borrower, net.side)
        _sum_sides(*rows, links.offsets, links.lender, links.borrower, table, borrower_side)
    else:
        borrower_side = _on_side(net, 1.0 if net.count is None else net.count, 1).copy()
    total -= borrower_side
    return [total, borrower_side]


@kernel
def _sum_sides(
    offsets: np.ndarray,
    lender: np.ndarray,
    borrower: np.ndarray,
    side: np.ndarray,
    link_offsets: np.ndarray,
    link_lender: np.ndarray,
    link_borrower: np.ndarray,
    table: np.ndarray,
    borrower_side: np.ndarray,
) -> None:
    for period in range(len(offsets) - 1):
        for row in range(offsets[period], offsets[period + 1]):
            table[lender[row], borrower[row]] += side[row]
        for link in range(link_offsets[period], link_offsets[period + 1]):
            borrower_side[link] = table[link_lender[link], link_borrower[link]]
            table[link_lender[link], link_borrower[link]] = 0


def _on_side(net: TemporalNetwork, weight: np.ndarray | float, side: int) -> np.ndarray:
    """The sum of the rows' weights over one side, for each link of the whole network."""
    on_side = read_only(np.multiply(net.side == side, weight, dtype=float))
    return sum_rows(net.n_banks, net.offsets, net.lender, net.borrower, None, on_side).amount


def _test(
    graph: StackedGraph, count: np.ndarray, alpha: float, correction: str, all_links: bool
) -> _Pairs:
    lent, borrowed = graph.lent(count), graph.borrowed(count)
    trades = graph.period_sum(lent)[graph.period]
    log_share = np.log(alpha / np.maximum(_number_of_tests(graph, count, lent, borrowed), 1))
    log_level = log_share if correction == "bonferroni" else np.full_like(log_share, np.log(alpha))
    level = log_level[graph.period]
    link, traded_log_p = _traded(
        graph, count, lent, borrowed, trades, np.zeros_like(level) if all_links else level
    )
    untraded, untraded_log_p = _untraded(graph, count, lent, borrowed, trades, level)
    source = np.append(graph.source[link], untraded[0])
    target = np.append(graph.target[link], untraded[1])
    log_p = np.append(traded_log_p, untraded_log_p)
    if correction == "fdr":
        level = _step_up(graph.period[source], log_p, log_share)[graph.period]
    validated = log_p <= level[source] if correction == "fdr" else log_p < level[source]
    pairs = _Pairs(
        source,
        target,
        np.append(link, np.full(len(untraded_log_p), -1)),
        np.append(count[link], np.zeros(len(untraded_log_p))),
        lent[source] * borrowed[target] / trades[source],
        log_p,
        level[source],
        validated,
    )
    return pairs.where(validated | (pairs.link >= 0) if all_links else validated)


def _number_of_tests(
    graph: StackedGraph, count: np.ndarray, lent: np.ndarray, borrowed: np.ndarray
) -> np.ndarray:
    """Over-expression of the pairs that traded, and under-expression of every possible pair."""
    traded = np.diff(np.searchsorted(np.flatnonzero(count > 0), graph.links.offsets))
    lends, borrows = lent > 0, borrowed > 0
    possible = graph.period_sum(lends) * graph.period_sum(borrows)
    return traded + possible - graph.period_sum(lends & borrows)


def _traded(graph: StackedGraph, *urn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    link, log_p = np.empty(len(graph.source), np.int64), np.empty(len(graph.source))
    n_found = find_traded(graph.source, graph.target, *urn, link, log_p)  # type: ignore[call-arg]
    return link[:n_found], log_p[:n_found]


def _untraded(
    graph: StackedGraph,
    count: np.ndarray,
    lent: np.ndarray,
    borrowed: np.ndarray,
    trades: np.ndarray,
    log_level: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    links = (graph.offsets, graph.first_link, graph.target, count)
    nodes = (lent, borrowed, trades, log_level, graph.ranked(borrowed))
    room = len(count)
    while True:
        pairs, log_p = np.empty((2, room), np.int64), np.empty(room)
        n_found = find_untraded(*links, *nodes, np.full(graph.n_nodes, -1), pairs, log_p)
        if n_found <= room:
            return pairs[:, :n_found], log_p[:n_found]
        room = n_found


def _step_up(period: np.ndarray, log_p: np.ndarray, log_share: np.ndarray) -> np.ndarray:
    """Each period's level by Benjamini and Hochberg's rule, given all its p-values up to alpha."""
    order = np.lexsort((log_p, period))
    in_period, rising = period[order], log_p[order]
    rank = np.arange(1, len(order) + 1) - np.searchsorted(in_period, in_period)
    allowed = log_share[in_period] + np.log(rank)
    passes, log_level = rising <= allowed, log_share.copy()
    np.maximum.at(log_level, in_period[passes], allowed[passes])
    return log_level


def _tally(net: TemporalNetwork, verdict: str, sides: slice = slice(None)) -> np.ndarray:
    graph = stacked(net)
    if not net.has_repeats:
        return np.full(net.n_periods, np.nan)
    tested = net.memo(
        "validated links",
        lambda: [_test(graph, count, ALPHA, "bonferroni", False) for count in _counts(net, True)],
    )
    tally = np.zeros(net.n_periods)
    for pairs in tested[sides]:
        period = graph.period[pairs.source[pairs.with_verdict(verdict)]]
        tally += np.bincount(period, minlength=net.n_periods)
    return tally


def over_links(net: TemporalNetwork) -> np.ndarray:
    """The number of over-expressed links at the defaults of `validate_links`, over both sides."""
    return _tally(net, "over")


def under_links(net: TemporalNetwork) -> np.ndarray:
    """The number of under-expressed pairs at the defaults of `validate_links`, over both sides."""
    return _tally(net, "under")


def over_links_lender_side(net: TemporalNetwork) -> np.ndarray:
    """The number of over-expressed links among the trades in which the lender took a quote."""
    return _tally(net, "over", slice(0, 1))


def over_links_borrower_side(net: TemporalNetwork) -> np.ndarray:
    """The number of over-expressed links among the trades in which the borrower took a quote."""
    tally = _tally(net, "over", slice(1, 2))
    return tally if net.side is not None else np.full(net.n_periods, np.nan)


STATISTICS = (
    Statistic("over_links", over_links, "over-expressed links", needs=("counts",)),
    Statistic("under_links", under_links, "under-expressed pairs", needs=("counts",)),
    Statistic(
        "over_links_lender_side",
        over_links_lender_side,
        "over-expressed links on the lender side",
        needs=("counts", "sides"),
    ),
    Statistic(
        "over_links_borrower_side",
        over_links_borrower_side,
        "over-expressed links on the borrower side",
        needs=("counts", "sides"),
    ),
)
