"""The report's account of which links are preferential."""

import numpy as np
import pandas as pd

from ...datasets._utils.words import counted, shown
from ...datasets.documents.blocks import Block, Gallery, Section, Table, drawn
from ...datasets.network import TemporalNetwork
from ...validation.goodness.levels import ALPHA
from ...validation.link_tests.validate import validate_links
from .. import plots

MOST_PAIRS = 12
HEADING = "Which links are preferential"


def preferences(net: TemporalNetwork) -> tuple[list[tuple[str, str]], Section]:
    """An opening sentence, where the data allows the test, and the section behind it."""
    if not net.has_repeats:
        reason = (
            "This cannot be tested here: it takes counts of trades, and no pair of banks has more "
            "than one record in a period."
        )
        return [], Section(HEADING, [reason])
    table = validate_links(net)
    over, under = (_pairs(table[table["verdict"] == verdict]) for verdict in ("over", "under"))
    traded = len(np.unique(net.links.lender * np.int64(net.n_banks) + net.links.borrower))
    when = " in at least one period" if net.n_periods > 1 else ""
    how_many = f"{len(over):,}" if len(over) else "none"
    found = (
        f"Of {counted(traded, 'lender-borrower pair')} that traded, {how_many} did so more "
        f"often than chance explains{when}."
    )
    blocks: list[Block] = [
        "Two busy banks often meet by chance. A link is preferential, or over-expressed, when the "
        "pair traded more often than random pairing of equally busy banks explains, and "
        "under-expressed when less often. The test does not use the fitted model. It keeps the "
        f"chance of any false find in a period{' and side' if 'side' in table else ''} below "
        f"{ALPHA:.0%} (Bonferroni's correction), and allows for the fact that no bank trades with "
        "itself.",
        f"{found} {counted(len(under), 'pair') if len(under) else 'No pair'} traded less often "
        "than expected.",
    ]
    if (by_chance := ALPHA * net.n_periods * (2 if "side" in table else 1)) >= 0.5:
        blocks.append(f"Over so many periods, chance alone may give about {by_chance:.1f} finds.")
    if len(over):
        blocks.append(Gallery([drawn(plots.validated_network, table, height=4.9)], wide=True))
        blocks.append(_table("Preferential pairs", over, MOST_PAIRS, net.n_periods))
    if len(under):
        blocks.append(
            _table("Pairs that traded less than expected", under, MOST_PAIRS // 3, net.n_periods)
        )
    return [("Preferential links.", found)], Section(HEADING, blocks)


def _pairs(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each pair, the most persistent first and then the least likely by chance."""
    pairs = rows.groupby(["lender", "borrower"], as_index=False).agg(
        periods=("period", "nunique"),
        trades=("count", "sum"),
        expected=("expected", "sum"),
        evidence=("log_p_value", "sum"),
    )
    return pairs.sort_values(["periods", "evidence"], ascending=[False, True], kind="stable")


def _table(caption: str, pairs: pd.DataFrame, most: int, n_periods: int) -> Table:
    rows = [
        [
            f"{pair['lender']} \N{RIGHTWARDS ARROW} {pair['borrower']}",
            f"{pair['periods']:,} of {n_periods:,}",
            f"{pair['trades']:,}",
            shown(pair["expected"]),
        ]
        for pair in pairs.head(most).to_dict("records")
    ]
    note = "Trades, and those expected by chance, are summed over the periods that stood out."
    if len(pairs) > most:
        note += (
            f" These are the first {most} of {len(pairs):,}; the command interbank links lists all."
        )
    columns = ["Lender \N{RIGHTWARDS ARROW} borrower", "Periods", "Trades", "By chance"]
    return Table(caption, columns, rows, note)
