"""The documents of `changes` and `monitor`."""

from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.words import capitalised, counted, listing, number, percent, told_apart
from ...datasets.documents.blocks import (
    Document,
    Figure,
    Finding,
    Gallery,
    Section,
    Table,
    drawn,
    p_text,
)
from ...datasets.network import size_in_words
from .banks import MEASURES, Watch, banks_hit
from .changes import Changes
from .monitor import Monitored
from .series import Series

MOST_SENTENCES, MOST_DATES, MOST_BANKS, MOST_FIGURES = 3, 3, 12, 12
ABOUT_HABIT = "How much having always traded adds to a pair's log-odds of trading again."


def changes_document(found: Changes) -> Document:
    """What changed, when, and for whom."""
    periods = next(iter(found.series.values())).periods
    subtitle = f"{counted(len(found.series), 'measure')} from {periods[0]} to {periods[-1]}"
    findings = [*step_findings(found), *hit_findings(found), *other_findings(found)]
    return Document("What changed", subtitle, findings, changes_sections(found), found.notices)


def step_findings(found: Changes) -> list[Finding]:
    """A finding for each date on which series stepped, the one that most share first."""
    if not found.events:
        clearest = found.table.loc[found.table["p_value"].idxmin()]
        text = (
            f"Of {counted(len(found.series), 'measure')}, none took a step beyond its usual "
            f"movements ({p_text(clearest['p_adjusted'])} at best). A small or gradual change can "
            "go unseen."
        )
        return [
            Finding("No lasting change was found.", text, _figure(found, clearest["statistic"]))
        ]
    findings = []
    for period, steps in found.events[:MOST_DATES]:
        rows = steps.to_dict("records")
        sentences = [_step_text(found.series[row["statistic"]], row, period) for row in rows]
        if len(rows) > MOST_SENTENCES:
            sentences[MOST_SENTENCES:] = [
                f"{counted(len(rows) - MOST_SENTENCES, 'other measure')} changed too."
            ]
        if steps["reporting_changed"].any():
            part = "this" if steps["reporting_changed"].all() else "part of this"
            sentences.append(f"A change in who reports could explain {part}.")
        lead = f"The market changed in {period}."
        findings.append(Finding(lead, " ".join(sentences), _figure(found, rows[0]["statistic"])))
    return findings


def _step_text(series: Series, row: dict[Any, Any], period: Any) -> str:
    when = "" if row["period"] == period else f" in {row['period']}"
    if row["earliest"] != row["latest"]:
        when += f" (between {row['earliest']} and {row['latest']})"
    before, after = told_apart(row["before"], row["after"])
    verb = "rose" if row["after"] > row["before"] else "fell"
    if (series.logged or series.name == "habit") and min(row["before"], row["after"]) > 0:
        ratio = row["after"] / row["before"]
        verb += f" {ratio:.1f}-fold," if ratio > 1.9 else f" by {percent(abs(ratio - 1))},"
    return f"The {series.words} {verb} from {before} to {after}{when}."


def hit_findings(found: Changes) -> list[Finding]:
    """The banks that stood far from their past in the third period from the main step."""
    if found.net is None or not found.events:
        return []
    watch = banks_hit(found.net, found.events[0][0])
    return bank_findings(watch, f"Between {found.events[0][0]} and {watch.net.periods[-1]}")


def other_findings(found: Changes) -> list[Finding]:
    """Trends and unusual periods, which are not steps."""
    trends, unusual, dates = [], [], [str(period) for period, _ in found.events]
    for row in found.table.drop_duplicates("statistic").to_dict("records"):
        words = found.series[row["statistic"]].words
        if row["trend"] != "none":
            trends.append(f"The {words} is {row['trend']}.")
        if periods := [x for x in row["unusual_periods"].split(", ") if x and x not in dates]:
            unusual.append(f"The {words} was far from its usual level in {listing(periods, 4)}.")
    kinds = {"Some movement is gradual.": trends, "Some moves did not last.": unusual}
    return [Finding(lead, " ".join(x[:MOST_SENTENCES])) for lead, x in kinds.items() if x]


def changes_sections(found: Changes) -> list[Section]:
    """The table of every series, and their figures."""
    rows = []
    for row in found.table.to_dict("records"):
        step = ["none", "", "", ""]
        if row["verdict"] == "step":
            dates = dict.fromkeys(map(str, (row["earliest"], row["latest"])))
            step = [
                str(row["period"]),
                " to ".join(dates),
                *told_apart(row["before"], row["after"]),
            ]
        words = capitalised(found.series[row["statistic"]].words)
        p_value = "<0.001" if row["p_adjusted"] < 0.001 else number(row["p_adjusted"], 2)
        rows.append([words, *step, p_value])
    columns = ["Series", "Step", "Possible dates", "Before", "After", "Adjusted p"]
    note = (
        "A step is a change of level that lasts three periods or more, beyond a trend and "
        f"persistent noise. All the series are tested together at the {percent(found.alpha)} level."
    )
    figures = [_figure(found, name) for name in found.series][:MOST_FIGURES]
    return [
        Section("Steps", [Table("Lasting steps in each series", columns, rows, note)]),
        Section("The series over time", [Gallery(figures)], page_only=True),
    ]


def _figure(found: Changes, name: Any) -> Figure:
    caption = ABOUT_HABIT if name == "habit" else ""
    return drawn("monitoring.stepped", found.series[name], found.table, caption=caption, height=2.7)


def monitor_document(found: Monitored) -> Document:
    """Whether the period is unusual, and which banks to watch."""
    watch, table = found.watch, found.table
    period, market = watch.net.periods[-1], table[table["bank"].isna()]
    rows = market.to_dict("records")
    alarms = [row for row in rows if row["verdict"] != "normal"]
    figures = {row["measure"]: _market_figure(found.series[row["measure"]], row) for row in rows}
    findings = bank_findings(watch, f"In {period}")
    if (judged := table.dropna()["bank"].nunique()) and not watch.flagged[:, -1].any():
        text = f"Of {counted(judged, 'bank')}, none is far from its own past."
        findings.insert(0, Finding("No bank is flagged.", text))
    if alarms:
        text = " ".join(
            "The {} was {}, against {} expected.".format(
                found.series[row["measure"]].words, *told_apart(row["observed"], row["expected"])
            )
            for row in alarms[:MOST_SENTENCES]
        )
        text += f" Of {counted(len(rows), 'measure')}, {len(alarms)} raised an alarm."
        findings.insert(0, Finding(f"{period} is unusual.", text, figures[alarms[0]["measure"]]))
    elif rows:
        text = f"Of {counted(len(rows), 'measure')}, none is far from what its past predicts."
        figure = figures.get("volume", figures[rows[0]["measure"]])
        findings.insert(0, Finding(f"The market made no new move in {period}.", text, figure))
    subtitle = f"{size_in_words(watch.net)}, and nothing later"
    words = [found.series[name].words for name in market["measure"]]
    note = f"All the series are tested together at the {percent(found.alpha)} level."
    sections = [
        Section("The market", [_table(market, words, f"The market in {period}", note)]),
        *bank_sections(found),
        Section("The market over time", [Gallery([*figures.values()][:MOST_FIGURES])], True),
    ]
    return Document(f"The market in {period}", subtitle, findings, sections, found.notices)


def bank_sections(found: Monitored) -> list[Section]:
    """The table of the banks' alarms and a figure for each bank, if there are any."""
    banks = found.table[found.table["bank"].notna()]
    alarms = banks[banks["verdict"].isin(["fall", "rise"])]
    if alarms.empty:
        return []
    pairs = list(zip(alarms["bank"], alarms["measure"], strict=True))
    words = [f"{bank}: {MEASURES[measure].words}" for bank, measure in pairs]
    note = f"The false discovery rate among banks is set to {percent(found.fdr)}."
    clearest = alarms.drop_duplicates("bank").head(MOST_FIGURES)[["bank", "measure"]]
    figures = [_bank_figure(found.watch, *pair) for pair in clearest.itertuples(index=False)]
    table = _table(alarms, words, "Banks far from their own past", note)
    return [Section("Banks to watch", [table, Gallery(figures)])]


def bank_findings(watch: Watch, when: str) -> list[Finding]:
    """The borrowers and the lenders flagged in the last period, and the banks that stopped."""
    alarms, findings = watch.flagged[:, -1], []
    lends = np.array(watch.measures) == "lending_share"
    for measure, of_role in (("borrowing_share", ~lends), ("lending_share", lends)):
        if not len(codes := np.flatnonzero(alarms[of_role].any(axis=0))):
            continue
        m, banks = watch.measures.index(measure), [watch.net.banks[code] for code in codes]
        usual = np.nan_to_num(watch.values["expected"][m, -1, codes])
        share = np.nansum(watch.values["observed"][m, -1, codes])
        seen = np.array(watch.measures)[of_role & alarms.any(axis=1)]
        lead = "found it harder to borrow"
        if measure == "lending_share":
            lead = "pulled back from lending"
        elif share < usual.sum() / 3:
            lead = "was cut off" if len(banks) == 1 else "were cut off"
        text = (
            f"{when}, {listing(banks, MOST_BANKS)} "
            f"{listing(MEASURES[name].happening for name in seen).replace(' and ', ' or ')}. "
            f"{'Its' if len(banks) == 1 else 'Their'} {MEASURES[measure].words} went from a usual "
            f"{percent(usual.sum())} to {percent(share)}."
        )
        largest = codes[usual.argmax()]
        shown = watch.measures[np.flatnonzero(of_role & alarms[:, largest])[0]]
        figure = _bank_figure(watch, watch.net.banks[largest], shown)
        findings.append(Finding(f"{counted(len(banks), 'bank')} {lead}.", text, figure))
    if banks := [watch.net.banks[code] for code in watch.stopped()]:
        text = f"{listing(banks, MOST_BANKS)} neither lent nor borrowed in {watch.net.periods[-1]}."
        findings.append(Finding(f"{counted(len(banks), 'regular bank')} stopped trading.", text))
    return findings


def _table(rows: pd.DataFrame, words: list[str], caption: str, note: str) -> Table:
    cells = [
        [
            capitalised(name) if row["bank"] is None else name,
            *(number(row[column], 3) for column in ("observed", "expected")),
            f"{number(row['low'], 3)} to {number(row['high'], 3)}",
            row["verdict"],
        ]
        for name, row in zip(words, rows.to_dict("records"), strict=True)
    ]
    return Table(caption, ["Measure", "Observed", "Expected", "90% band", "Verdict"], cells, note)


def _market_figure(series: Series, row: dict[Any, Any]) -> Figure:
    return drawn("monitoring.forecast", series, row, height=2.7)


def _bank_figure(watch: Watch, bank: Any, measure: str) -> Figure:
    return drawn("monitoring.watched", watch, bank, measure, height=2.7)
