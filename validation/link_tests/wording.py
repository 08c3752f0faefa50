"""The outcome of the link test in words."""

import numpy as np
import pandas as pd

from ...datasets._utils.words import counted, percent, shown
from ...datasets.documents.blocks import Block, Document, Finding, Section, Table, drawn
from ...datasets.network import TemporalNetwork, size_in_words
from ..goodness.levels import level_in_words
from .validate import VERDICTS, about_test

MOST_PAIRS = 12


def link_test_document(table: pd.DataFrame, net: TemporalNetwork) -> Document:
    """How many pairs prefer each other in a table of `validate_links`, and which ones."""
    over, under = (_pairs(table[table["verdict"] == verdict]) for verdict in VERDICTS)
    traded = len(np.unique(net.links.lender * np.int64(net.n_banks) + net.links.borrower))
    when = " in at least one period" if net.n_periods > 1 else ""
    how_many = f"{len(over):,}" if len(over) else "none"
    found = (
        f"Of {counted(traded, 'lender-borrower pair')} that traded, {how_many} did so "
        f"more often than chance explains{when}."
    )
    lists = []
    if len(over):
        share, by_chance = over[["trades", "expected"]].sum() / net.n_trades
        found += (
            f" These preferential links carry {percent(share)} of all trades, where chance would "
            f"give them {percent(by_chance)}."
        )
        lists.append(_table("Preferential pairs", over, MOST_PAIRS, net.n_periods))
    figure = drawn("networks.validated_network", table, height=4.4)
    findings = [Finding("Preferential links.", found, figure)]
    if len(under):
        avoided = f"{counted(len(under), 'pair')} traded less often than chance explains{when}."
        findings.append(Finding("Avoided links.", avoided))
        lists.append(_table("Pairs that avoid each other", under, MOST_PAIRS // 3, net.n_periods))
    sections = [Section("What chance means here", _method(table, net.n_periods))]
    if lists:
        sections.append(Section("Which links are preferential", lists, page_only=True))
    return Document("The link test", size_in_words(net), findings, sections)


def _method(table: pd.DataFrame, n_periods: int) -> list[Block]:
    alpha, correction = table.attrs["alpha"], table.attrs["correction"]
    where, families = ("in a period and side", 2) if "side" in table else ("in a period", 1)
    level = level_in_words(alpha, correction, where)
    if correction == "bonferroni" and (by_chance := alpha * n_periods * families) >= 0.5:
        level += f" Over so many periods, chance alone may give about {by_chance:.1f}."
    over, under = ((table["verdict"] == verdict).sum() for verdict in VERDICTS)
    return [
        "Two busy banks often meet by chance. A link is preferential, or over-expressed, when the "
        "pair traded more often than random pairing of equally busy banks explains. It is avoided, "
        f"or under-expressed, when less often. {level}",
        f"Validated over all periods: {over:,} over-expressed and {under:,} under-expressed "
        f"({about_test(alpha, correction, table.attrs['self_trades'])}).",
    ]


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
