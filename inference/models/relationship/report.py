"""A relationship fit's part of its document: findings, figures and tables."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ....datasets._utils.errors import InputError
from ....datasets._utils.words import capitalised, shown
from ....datasets.documents.blocks import Figure, Finding, Section, Table, drawn, p_text
from ...result import Fit
from ...wording.estimate import posterior_figures
from .. import spans
from . import words
from .overall import OVERALL, own_terms
from .recency import recency_test
from .result import RelationshipFit

STRONG = math.log(5)  # five times the odds, at the interval's lower end
OF_PERSISTENCE = ("habit", "last_link")
RECENT_PERIODS = 250  # the most that the report tests for recency, which keeps it to seconds
NO_CAUSES = (
    "These odds describe the market, and are not causes. A pair that always had a reason to trade, "
    "such as a common owner, looks just like one that built a habit by trading."
)


def findings(fit: Fit) -> list[Finding]:
    """How strong relationships are, what changed, the user's terms, and then the other terms."""
    if not isinstance(fit, RelationshipFit):
        return [Finding("What it means.", fit.meaning())]
    rows, found = words.of_span(fit), []
    if main := _main_term(fit):
        found.append(_of_change(fit, main) if fit.dimensions else _of_strength(fit, main))
    names = {name: f"the coefficient of {words.name_of(name)}" for name in fit.priors}
    found += spans.findings_of_differences(fit, names)
    if OVERALL in fit.groups:
        found.append(_of_own_terms(fit))
        rows = rows[rows.index.isin(words.CONTRASTS)]
    if text := words.meaning(rows.drop(index=[main], errors="ignore"), words.contrasts(fit)):
        lead = f"The other terms {words.since(fit)}".strip() if found else "What goes with a link"
        found.append(Finding(f"{lead}.", text))
    return [*found, Finding("What this does not show.", NO_CAUSES)]


def _main_term(fit: Fit) -> str:
    """Habit, unless only the last period's link is clear."""
    rows = words.of_span(fit)
    terms = [name for name in OF_PERSISTENCE if name in rows.index]
    clear = [name for name in terms if words.is_clear(rows.loc[name])]
    return next(iter([*(name for name in clear if rows["median"][name] > 0), *terms]), "")


def _of_strength(fit: Fit, term: str) -> Finding:
    row, when = words.of_span(fit).loc[term], f" {words.since(fit)}".rstrip()
    if row["unsure"]:
        text = f"The data says too little about {words.name_of(term)}{when}."
        return Finding("Relationships cannot be measured.", text)
    held = "with the banks' sizes and the other terms held equal"
    if not words.is_clear(row) and words.is_clear(together := _both_terms(fit)):
        row, held = together, "for habit and the last period's loan, which the data cannot split"
    if not words.is_clear(row):
        lead = "There is no clear sign of relationships."
    elif row["median"] < 0:
        lead = "Banks avoid their past partners."
    else:
        lead = "Relationships are strong." if row["low"] > STRONG else "Relationships last."
    sentence = words.comparison(row, words.CONTRASTS[term])
    return Finding(lead, f"{sentence}{when}. These are the odds of a link, {held}.")


def _both_terms(fit: Fit) -> pd.Series:
    """Their sum, which a few periods can measure although they hardly tell the two apart."""
    own, robust = (
        words.of_span(fit, robust=kind).filter(OF_PERSISTENCE, axis=0) for kind in (False, True)
    )
    low, median, high = fit.draws[own["column"]].sum(axis=1).quantile([0.05, 0.5, 0.95])
    widening = ((robust["high"] - robust["low"]) / (own["high"] - own["low"])).max()
    reach = widening * (high - low) / 2
    return pd.Series({"median": median, "low": median - reach, "high": median + reach})


def _of_change(fit: RelationshipFit, term: str) -> Finding:
    """The main term before and after its clearest change."""
    tests = fit.differences().query("parameter == @term").reset_index(drop=True).dropna()
    if tests.empty:
        return _of_strength(fit, term)
    span = int(tests["p_value"].idxmin())
    test, contrast = tests.loc[span], words.CONTRASTS[term]
    before, after = (words.times(words.of_span(fit, k).loc[term]) for k in (span, span + 1))
    lead, verdict = "Relationships show no clear change.", "The difference may be chance"
    if test["p_adjusted"] < spans.LEVEL:
        change = "strengthened" if test["difference"] > 0 else "weakened"
        lead = f"Relationships {change} in {spans.period_name(test['period'])}."
        verdict = "The difference is clear"
    elif fit.dimensions[term].name == "period":
        lead = "Relationships show no clear change from one period to the next."
    if len(tests) > 1:
        verdict = f"Of {len(tests):,} dates this is the clearest, and {verdict.lower()}"
    text = (
        f"A pair {contrast.this} had {before[0]} times the odds of {contrast.that} "
        f"{words.since(fit, span)}{before[1]}, and {after[0]} times "
        f"{words.since(fit, span + 1)}{after[1]}. {verdict} ({p_text(test['p_adjusted'])})."
    )
    return Finding(lead, text)


def _of_own_terms(fit: RelationshipFit) -> Finding:
    table, last = fit.own_terms().set_index(["parameter", "kind"]), words.of_span(fit)
    sentences = []
    for name, contrast in words.contrasts(fit).items():
        if name not in words.CONTRASTS:
            overall, beyond = table.loc[last["column"][name], OVERALL], last.loc[name]
            factor, interval = words.times(beyond, contrast.step)
            rest = "cannot be measured" if beyond["unsure"] else f"is {factor}{interval}"
            sentences.append(
                f"{words.comparison(overall, contrast)} overall. Beyond habit, between pairs with "
                f"the same past, the factor {rest}."
            )
    return Finding(f"Your own terms {words.since(fit)}".strip() + ".", " ".join(sentences))


def figures(fit: Fit, truth: Mapping[str, float]) -> list[Figure]:
    """The forest plot, after the main term over time if it varies."""
    if not isinstance(fit, RelationshipFit):
        return posterior_figures(fit, truth)
    columns, main = words.of_span(fit)["column"], _main_term(fit)
    known = {name: truth[column] for name, column in columns.items() if column in truth}
    forest = drawn(
        "forest.forest",
        fit,
        truth=known,
        height=1.7 + 0.3 * len(fit.priors),
        caption="Each row compares two pairs of banks that differ only in that term.",
    )
    terms = sorted(fit.priors, key=lambda name: name != main)
    captions = {name: f"The coefficient of {words.name_of(name)}." for name in terms}
    over_time = spans.figures_over_time(fit, captions, "Log odds")
    return [*over_time[:1], forest, *over_time[1:]]


def tables(fit: Fit) -> list[Section]:
    """The differences between spans, and the user's terms overall and beyond habit."""
    sections = spans.sections_of_differences(fit, words.NAMES)
    if OVERALL in fit.groups:
        rows = [
            [x["parameter"], capitalised(x["kind"]), shown(x["median"]), _interval(x)]
            for x in own_terms(fit).to_dict("records")
        ]
        note = "Overall is from a second fit, without the terms of the past."
        table = Table("", ["Parameter", "Kind", "Estimate", "Robust 90% interval"], rows, note)
        sections.append(Section("Your own terms", [table]))
    return sections


def files(fit: Fit) -> dict[str, pd.DataFrame]:
    """The same two tables, for the command line."""
    found = {}
    if spans.DIFFERENCES in fit.groups:
        found["differences.csv"] = spans.differences(fit)
    if OVERALL in fit.groups:
        found["own_terms.csv"] = own_terms(fit)
    return found


def _interval(row: Mapping[Any, Any]) -> str:
    low, high = shown(row["low"]), shown(row["high"])
    if row["bound"]:
        return f"{low} or more" if row["median"] > 0 else f"{high} or less"
    return f"{low} to {high}"


def sections(fit: Fit, seed: int, running: Mapping[str, Any]) -> list[Section]:
    """The test of recency."""
    recent = fit.data.select(periods=slice(-RECENT_PERIODS, None))
    try:
        (test,) = recency_test(recent, seed=seed).to_dict("records")
    except InputError as error:
        text = str(error)
    else:
        if test["verdict"] == "recency":
            text = (
                "Yes. A pair's recent links say more about its next ones than its older links do "
                f"({p_text(test['p_value'])}), which fixed affinities between banks cannot "
                "explain. Relationships that trading builds would, but so would affinities that "
                "drift, and loans that stay outstanding for several periods."
            )
        else:
            text = (
                "Not clearly. The periods could as well have come in any order "
                f"({p_text(test['p_value'])}), so fixed affinities between banks may explain all "
                "of the habit."
            )
        if recent.n_periods < fit.data.n_periods:
            text += f" The test used the last {recent.n_periods} periods."
    return [Section("Is there more than fixed affinity?", [text], page_only=True)]
