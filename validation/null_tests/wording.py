"""The outcome of `null_test` or `motif_test` in words."""

from dataclasses import replace

import pandas as pd

from ...datasets._utils.words import capitalised, counted, listing, number, shown, told_apart
from ...datasets.documents.blocks import (
    MOST_ROWS,
    Block,
    Cell,
    Document,
    Figure,
    Finding,
    Gallery,
    Section,
    Table,
    drawn,
    p_text,
)
from ...datasets.network import TemporalNetwork, size_in_words
from ..goodness.levels import level_in_words
from .motifs import motif_tally

RANDOM_WITH = {
    "density": "as many links",
    "degree": "the same numbers of lenders and borrowers for each bank",
    "reciprocity": "the same numbers of one-way and two-way links for each bank",
    "strength": "the same numbers of trades for each bank",
    "compensation": "the same amounts lent and borrowed by each bank",
}
STANDING_OUT = {"over": "higher than chance explains", "under": "lower than chance explains"}
UNTESTED = {
    "fixed": "the same in every draw, so that it cannot be tested",
    "undefined": "undefined",
    "undecided": "undecided for lack of draws",
}
OPENINGS = UNEXPLAINED, EXPLAINED, OPEN = (
    "Chance also fails to explain",
    "No clear difference was found in",
    "The test could not decide on",
)
MOST_FINDINGS = 5
NOTABLE_WIDENING = 1.1


def null_test_document(table: pd.DataFrame, net: TemporalNetwork) -> Document:
    """What stands out in a table of `null_test` or `motif_test`, the clearest first."""
    is_of_motifs = "motif" in table
    groups = table.groupby("motif" if is_of_motifs else "statistic", sort=False)
    tests = {str(name): rows for name, rows in groups}
    order = sorted(tests, key=lambda name: _clarity(tests[name]), reverse=True)
    words = table.attrs["descriptions"]
    # Of 13 motifs, those that are as expected need no sentence each.
    told = [name for name in order if not is_of_motifs or _clarity(tests[name])[0]][:MOST_FINDINGS]
    findings = [Finding(f"{capitalised(words[name])}.", _outcome(tests[name])) for name in told]
    if rest := {x if is_of_motifs else words[x]: tests[x] for x in tests if x not in told}:
        findings.append(Finding("The others." if told else "Nothing stands out.", _the_rest(rest)))
    if is_of_motifs:
        kind = "Patterns of three banks"
        if table.attrs["validated"]:
            kind += " among the preferential links,"
        figures = [
            drawn("motifs.motif_scores", table, height=4.4),
            drawn("motifs.motif_verdicts", table, height=4.4),
            drawn("drawings.motif_key", height=4.4),
        ]
        listed = Table.of(motif_tally(table), "Periods with each verdict")
    else:
        kind, figures = "The market", _figures(table, tests, told)
        listed = _each_test(table)
    findings[0] = replace(findings[0], figure=figures[0])
    details: list[Block] = [Gallery(figures[1:]), listed]
    return Document(
        title=f"{kind} against the {table.attrs['null']} null",
        subtitle=size_in_words(net),
        findings=findings,
        sections=[
            Section("What chance means here", _method(table)),
            Section("Test by test", details, page_only=True),
        ],
    )


def _clarity(rows: pd.DataFrame) -> tuple[float, float]:
    """The share of its tests that stand out, and then their usual distance from the null."""
    return rows["verdict"].isin([*STANDING_OUT]).mean(), rows["z"].abs().fillna(0).mean()


def _outcome(rows: pd.DataFrame) -> str:
    """The verdicts on one statistic, with its value beside the null's."""
    verdicts = rows["verdict"]
    if verdicts.isin([*UNTESTED]).all():
        return f"It is {_verdicts_in_words(verdicts, UNTESTED)}."
    # A first period has no overlap with the one before, and a fit copies its warm-up.
    rows = rows[~verdicts.isin(["undefined", "fixed"])]
    found = _verdicts_in_words(rows["verdict"], STANDING_OUT | {"undecided": UNTESTED["undecided"]})
    observed, expected = told_apart(rows["observed"].mean(), rows["mean"].mean())
    return (
        f"It is {found or 'within what chance explains'}. The data has {observed}"
        f"{' on average' if len(rows) > 1 else ''}, where chance gives {expected}."
    )


def _verdicts_in_words(verdicts: pd.Series, words: dict[str, str]) -> str:
    counts, periods = verdicts.value_counts(), counted(len(verdicts), "period")
    return ", and ".join(
        f"{text} in {counts[verdict]:,} of {periods}" if len(verdicts) > 1 else text
        for verdict, text in words.items()
        if verdict in counts
    )


def _the_rest(tests: dict[str, pd.DataFrame]) -> str:
    """Those that get no sentence of their own, sorted by their outcome."""
    names: dict[str, list[str]] = {opening: [] for opening in OPENINGS}
    for name, rows in tests.items():
        if _clarity(rows)[0]:
            names[UNEXPLAINED].append(name)
        elif rows["verdict"].isin([*UNTESTED]).all() or (rows["verdict"] == "undecided").any():
            names[OPEN].append(name)
        else:
            names[EXPLAINED].append(name)
    return " ".join(f"{start} {listing(names[start], 13)}." for start in OPENINGS if names[start])


def _each_test(table: pd.DataFrame) -> Table:
    words, rows = table.attrs["descriptions"], []
    for test in table.head(MOST_ROWS).to_dict("records"):
        name, period = test["statistic"], str(test["period"])
        span = f"{shown(test['low'])} to {shown(test['high'])}"
        tone = "bad" if test["verdict"] in STANDING_OUT else ""
        cells = [Cell(capitalised(words[name]), name), Cell(period), Cell(shown(test["observed"]))]
        verdict = Cell(capitalised(test["verdict"]), p_text(test["p_value"]), tone)
        rows.append([*cells, Cell(shown(test["mean"]), span), verdict])
    note = f"These are the first {MOST_ROWS} of {len(table):,}." if len(table) > MOST_ROWS else ""
    return Table("", ["Statistic", "Period", "Data", "By chance (90%)", "Verdict"], rows, note)


def _figures(table: pd.DataFrame, tests: dict[str, pd.DataFrame], told: list[str]) -> list[Figure]:
    """Each statistic over its periods, and one figure for all those that have a single test."""
    names = dict.fromkeys(name if len(tests[name]) > 1 else None for name in told)
    height = 1.6 + 0.4 * min(len(tests), 12)
    return [
        drawn("null_tests.against_null", table, name, height=3.0 if name else height)
        for name in names
    ]


def _method(table: pd.DataFrame) -> list[Block]:
    attrs = table.attrs
    against = f"networks simulated from the {attrs['null']} model"
    if attrs["null"] in RANDOM_WITH:
        against = f"random networks with {RANDOM_WITH[attrs['null']]}"
    tests = counted(len(table), "test")
    rule = {
        "bonferroni": f"A finding needs p < {attrs['threshold']:.3g}.",
        "fdr": f"The k-th smallest p-value needs p <= k x {attrs['threshold']:.3g}.",
        "none": f"A finding needs p < {attrs['threshold']:.3g}.",
    }[attrs["correction"]]
    level = level_in_words(attrs["alpha"], attrs["correction"], f"in {tests}")
    text = f"The data was compared with {against}. {rule} {level} The seed was {attrs['seed']}."
    if (factor := max(attrs.get("widening", {}).values(), default=1)) < NOTABLE_WIDENING:
        return [text]
    lasting = (
        "Links last, so the periods partly repeat each other. The range of chance over all periods "
        f"was therefore made {number(factor, 2)} times as wide, except for persistence itself."
    )
    return [text, lasting]
