"""Statistically validated links: pairs that trade more, or less, than their activity explains."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...datasets._utils.arguments import require_choice
from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import DataWarning, Notice, warn
from ...datasets._utils.words import listing
from ...datasets.network import SIDES, TemporalNetwork, require_network
from ..goodness.levels import ALPHA, require_level
from ..goodness.unlike_data import warning_of_repeats
from ..statistics.union_graph import union_graph
from .search import Pairs, search_pairs, sum_on_side, trades_by_side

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
    self_trades: bool = False,
) -> pd.DataFrame:
    """The pairs that traded more or less often than random pairing would have them.

    Each pair's number of trades in a period is compared with the hypergeometric distribution,
    given how often the lender lent and the borrower borrowed (Tumminello et al. 2011, in the
    directed form of Iori et al. 2014). Pairs that never traded can be under-expressed too.

    Parameters
    ----------
    net
        A network with single trades or counts of them.
    alpha
        The level, which holds for each period and side apart.
    correction : {"bonferroni", "fdr", "none"}
        The allowance for testing many pairs. "fdr" is Benjamini and Hochberg's.
    by_side
        Test the two sides apart, where the data has them.
    all_links
        Also list the links that were not validated, with the verdict "normal".
    self_trades
        Use the test as published, whose random pairing lets a bank trade with itself. It finds
        false links where the large lenders also borrow. The default corrects for that.

    Returns
    -------
    pandas.DataFrame
        A row for each validated pair and period: `period`, `side` (if tested apart), `lender`,
        `borrower`, the `count` of trades, the count `expected` by chance, `p_value`, `log_p_value`
        and `verdict` ("over" or "under"). The p-value makes no allowance for the number of tests,
        and is that of the tail on which the count lies. Its natural logarithm stays exact where
        the p-value rounds to 0.

    Warns
    -----
    DataWarning
        If rows repeat more than chance explains, as split tickets and rollovers do. The test takes
        each row as a choice of its own, so test `net.merge_repeats()`.

    Raises
    ------
    InputError
        If no pair trades twice in any period, or an option is out of range.

    Examples
    --------
    >>> net = TemporalNetwork.from_codes([0, 0], [0, 2], [1, 3], count=[9, 9], banks=4, periods=1)
    >>> validate_links(net)[["lender", "borrower", "count", "expected", "verdict"]]
       lender  borrower  count  expected verdict
    0       0         1      9       4.5    over
    1       0         3      0       4.5   under
    2       2         1      0       4.5   under
    3       2         3      9       4.5    over
    """
    import pandas as pd

    tested, remarks = _checked_test(net, alpha, correction, by_side, self_trades, all_links)
    warn(*remarks, *warning_of_repeats(net))
    graph, pairs = union_graph(net), Pairs(*map(np.concatenate, zip(*tested, strict=True)))
    side = np.repeat(np.arange(len(tested)), [len(part.link) for part in tested])
    order = np.lexsort((pairs.target, pairs.source, side, graph.period[pairs.source]))
    pairs = pairs.where(order)
    banks = pd.Index(net.banks)
    verdict = pairs.with_verdict("over") + 2 * pairs.with_verdict("under")
    table = pd.DataFrame(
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
    table.attrs = {"alpha": float(alpha), "correction": correction, "self_trades": self_trades}
    return table


def validated_network(
    net: TemporalNetwork,
    *,
    verdict: str = "over",
    alpha: float = ALPHA,
    correction: str = "bonferroni",
    by_side: bool = True,
    self_trades: bool = False,
) -> TemporalNetwork:
    """The links that `validate_links` finds, as a network on the same banks and periods.

    Parameters
    ----------
    net, alpha, correction, by_side, self_trades
        As for `validate_links`.
    verdict : {"over", "under"}
        Which pairs to keep.

    Returns
    -------
    TemporalNetwork
        Over-expressed links keep their counts and amounts, of the side on which they were
        validated. An under-expressed pair is a bare link of count 1, since it may never have
        traded. The `notes` say which test was used.

    Raises
    ------
    InputError
        If no pair trades twice in any period, or an option is out of range.

    Examples
    --------
    >>> net = TemporalNetwork.from_codes([0, 0], [0, 2], [1, 3], count=[9, 9], banks=4, periods=1)
    >>> validated_network(net).links.borrower
    array([1, 3], dtype=int32)
    """
    require_choice("verdict", verdict, VERDICTS)
    tested, remarks = _checked_test(net, alpha, correction, by_side, self_trades, all_links=False)
    warn(*warning_of_repeats(net))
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
    note = f"Only the {verdict}-expressed links ({about_test(alpha, correction, self_trades)})."
    return replace(found, notes=(*net.notes, note, *remarks))


def about_test(alpha: float, correction: str, self_trades: bool) -> str:
    """The test's settings in a few words."""
    urn = "the published test, with self-trades" if self_trades else "no self-trades"
    return f"level {alpha:g}, correction: {correction}, {urn}"


def _checked_test(
    net: TemporalNetwork,
    alpha: float,
    correction: str,
    by_side: bool,
    self_trades: bool,
    all_links: bool,
) -> tuple[list[Pairs], list[Notice]]:
    """The pairs of each side, and a remark on any periods that could not be tested."""
    require_network(net)
    alpha = require_level(alpha, correction)
    require_choice("self_trades", self_trades, (True, False))
    if not net.has_repeats:
        raise InputError(
            "The link test needs counts of trades, but no pair has more than one in any period. "
            "Give single trades, name the column of counts with count= (--count), or use longer "
            "periods."
        )
    counts, tested, untestable = trades_by_side(net, by_side), [], []
    for side, count in zip(SIDES, counts, strict=False):
        pairs, fixed = search_pairs(
            union_graph(net), count, alpha, correction, self_trades=self_trades, all_links=all_links
        )
        tested.append(pairs)
        where = f" on the {side} side" if len(counts) > 1 else ""
        untestable += [f"{net.periods[t]}{where}" for t in np.flatnonzero(fixed)]
    remark = (
        f"No link can be validated in period {listing(untestable, 5)}. One bank is party to every "
        "trade there, so the banks' activity leaves nothing to chance."
    )
    remarks = [Notice(remark, DataWarning, "periods_not_testable")] if untestable else []
    return tested, remarks
