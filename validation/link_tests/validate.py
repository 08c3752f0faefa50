"""Statistically validated links: pairs that trade more, or less, than their activity explains."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...datasets._utils.arguments import require_choice
from ...datasets._utils.errors import InputError, InterbankWarning
from ...datasets._utils.words import listing
from ...datasets.network import SIDES, TemporalNetwork, require_network
from ..goodness.levels import ALPHA, require_level
from ..statistics.union_graph import union_graph
from .search import Pairs, search_pairs, sum_on_side, trades_by_side
from .self_trades import explained_by_self_trades

if TYPE_CHECKING:
    import pandas as pd

VERDICTS = ("over", "under")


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
    graph, pairs = union_graph(net), Pairs(*map(np.concatenate, zip(*tested, strict=True)))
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
    graph, apart = union_graph(net), len(tested) > 1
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
            amount = sum_on_side(net, net.amount, side) if apart else net.links.amount
            part["amount"] = amount[kept.link]
        parts.append(part)
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    found = TemporalNetwork.from_codes(**rows, banks=net.banks, periods=net.periods)  # type: ignore[arg-type]
    note = f"Only the {verdict}-expressed links (level {alpha:g}, correction: {correction})."
    return replace(found, notes=(*net.notes, note))


def _checked_test(
    net: TemporalNetwork, alpha: float, correction: str, by_side: bool, all_links: bool
) -> list[Pairs]:
    require_network(net)
    alpha = require_level(alpha, correction)
    if not net.has_repeats:
        raise InputError(
            "The link test needs counts of trades, but no pair has more than one in any period. "
            "Give single trades, name the column of counts with count= (--count), or use longer "
            "periods."
        )
    counts = trades_by_side(net, by_side)
    tested = [
        search_pairs(union_graph(net), count, alpha, correction, all_links) for count in counts
    ]
    _warn_of_self_trades(net, counts, tested)
    return tested


def _warn_of_self_trades(
    net: TemporalNetwork, counts: list[np.ndarray], tested: list[Pairs]
) -> None:
    graph, doubtful = union_graph(net), []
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
