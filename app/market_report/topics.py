"""The topics of the market report. Each raises `InputError` if the data cannot support it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import pandas as pd

from ...datasets._utils.errors import InputError
from ...datasets._utils.notices import warn
from ...datasets._utils.words import capitalised, percent
from ...datasets.documents.blocks import Block, Document, Finding, Gallery, Section
from ...datasets.network import TemporalNetwork
from ...inference.fitting import fit_quietly, methods_of
from ...inference.monitoring import wording
from ...inference.monitoring.changes import find_changes
from ...inference.monitoring.monitor import monitored
from ...inference.wording.estimate import fit_document
from ...inference.wording.intervals import quoted_summary
from ...simulators.parallel.runner import Runner
from ...validation.link_tests.validate import validate_links
from ...validation.link_tests.wording import link_test_document
from ...validation.null_tests.null_test import null_test
from ...validation.null_tests.wording import null_test_document
from ...validation.statistics.registry import resolve
from ..html_report.market import over_time_section, shape_section, size_finding
from ..stress_report.report import who_is_systemic

STRUCTURE = {
    "jaccard": "the overlap of links from one period to the next",
    "reciprocity": "the share of links that run both ways",
    "clustering": "the share of a bank's partners that also trade with each other",
}
LEVEL = 0.05
SMALL = 0.02  # of the value under chance: with much data a test also finds a gap that is no news
NULL_DRAWS = 199  # enough to tell each of three statistics from chance at that level


class Rank(IntEnum):
    """What a board wants to hear first."""

    STEP = 1
    BANKS_HIT = 2
    ALARM = 3
    ESTIMATE = 4
    SYSTEMIC = 5
    FURTHER_STEP = 6
    NO_STEP = 7
    STRUCTURE = 8
    CALM = 9
    BACKGROUND = 10


@dataclass(frozen=True)
class Topic:
    """Findings, of which those with a rank may open the report, and what stands behind them."""

    findings: Sequence[tuple[Rank | None, Finding]]
    blocks: Sequence[Block]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    breaks: Sequence[Any] = ()
    """The period of the main step, if this topic found one."""


def _first(rank: Rank | None, findings: Sequence[Finding]) -> list[tuple[Rank | None, Finding]]:
    return [(None if k else rank, finding) for k, finding in enumerate(findings)]


def _blocks(sections: Sequence[Section]) -> list[Block]:
    return [block for section in sections for block in section.blocks]


def _topic_of(document: Document, rank: Rank, tables: Mapping[str, pd.DataFrame]) -> Topic:
    warn(*document.warnings)
    return Topic(_first(rank, document.findings), _blocks(document.sections), tables)


def size(net: TemporalNetwork, with_series: bool) -> Topic:
    """How many banks and links there are, and perhaps the main statistics period by period."""
    blocks = over_time_section(net).blocks if with_series else []
    return Topic([(Rank.BACKGROUND, size_finding(net))], blocks)


def changes(net: TemporalNetwork, seed: int) -> Topic:
    """Lasting steps, and the banks that were hit at the main one."""
    found = find_changes(net, seed=seed)
    warn(*found.notices)
    main, *further = wording.step_findings(found)
    findings = [
        (Rank.STEP if found.events else Rank.NO_STEP, main),
        *_first(Rank.BANKS_HIT, wording.hit_findings(found)),
        *_first(Rank.FURTHER_STEP, further),
        *_first(None, wording.other_findings(found)),
    ]
    # A change in who reports is no reason to let a model's coefficients change.
    breaks = [period for period, steps in found.events[:1] if not steps["reporting_changed"].all()]
    blocks = _blocks(wording.changes_sections(found))
    return Topic(findings, blocks, {"changes.csv": found.table}, breaks)


def structure(net: TemporalNetwork, seed: int, running: Mapping[str, Any]) -> Topic:
    """Persistence, reciprocity and clustering against networks with the same degrees."""
    statistics = [statistic for statistic in resolve(list(STRUCTURE)) if statistic.suits(net)]
    table = null_test(
        net,
        statistics,
        null="degree",
        pooled=True,
        alpha=LEVEL,
        draws=NULL_DRAWS,
        seed=seed,
        **running,
    )
    document = null_test_document(table, net)
    finding = replace(_against_chance(table), figure=document.findings[0].figure)
    blocks = [*_blocks(document.sections), *shape_section(net).blocks]
    return Topic([(Rank.STRUCTURE, finding)], blocks, {"structure.csv": table})


def _against_chance(table: pd.DataFrame) -> Finding:
    tested = table[table["verdict"].isin(["over", "under", "normal"])]
    if tested.empty:
        raise InputError("The banks' numbers of partners already settle who lends to whom.")
    differs = tested["verdict"] != "normal"
    is_large = (tested["observed"] - tested["mean"]).abs() > SMALL * tested["mean"]
    lead, rows = "Who trades with whom is close to chance.", tested
    if (differs & is_large).any():
        lead, rows = "Who trades with whom is not chance.", tested[differs & is_large]
    sentences = [
        f"{capitalised(STRUCTURE[row['statistic']])} is {percent(row['observed'])}, where chance "
        f"gives {percent(row['mean'])}."
        for row in rows.to_dict("records")
    ]
    return Finding(lead, " ".join(sentences))


def preferential_links(net: TemporalNetwork) -> Topic:
    """The pairs that trade more often than their activity explains."""
    table = validate_links(net)
    return _topic_of(link_test_document(table, net), Rank.BACKGROUND, {"links.csv": table})


def model(name: str, net: TemporalNetwork, breaks: Sequence[Any], seed: int) -> Topic:
    """A fit of one model, whose coefficients may differ after the main step."""
    options: dict[str, Any] = (
        {"breaks": breaks} if breaks and "breaks" in _default_options(name) else {}
    )
    try:
        fit = fit_quietly(name, net, seed=seed, **options)
    except InputError:
        if not options:
            raise
        fit = fit_quietly(name, net, seed=seed)  # as when the step lies in the warm-up
    document = fit_document(fit)
    document = replace(document, sections=[s for s in document.sections if not s.page_only])
    topic = _topic_of(document, Rank.ESTIMATE, {f"{name}.csv": quoted_summary(fit)})
    unchecked = (
        f"These estimates are those of the {name} model. To see how well it describes this market, "
        f"run: interbank fit FILE --model {name}"
    )
    return replace(topic, blocks=[*topic.blocks, unchecked])


def _default_options(name: str) -> list[str]:
    return next(iter(methods_of(name).values())).options


def banks_to_watch(net: TemporalNetwork, seed: int) -> Topic:
    """The latest period against the past, for the market and for each bank."""
    found = monitored(net, seed=seed)
    document = wording.monitor_document(found)
    warn(*document.warnings)
    # The first finding is on the market, and the rest are on banks.
    is_alarm = found.table["verdict"].isin(["fall", "rise"])
    on_market = is_alarm[found.table["bank"].isna()].any()
    on_banks = is_alarm[found.table["bank"].notna()].any()
    findings = [
        *_first(Rank.ALARM if on_market else Rank.CALM, document.findings[:1]),
        *_first(Rank.ALARM if on_banks else None, document.findings[1:]),
    ]
    # The market's series are drawn under what changed.
    shown = [section for section in document.sections if not section.page_only]
    return Topic(findings, _blocks(shown), {"monitor.csv": found.table})


def systemic(net: TemporalNetwork, sheets: Any, running: Mapping[str, Any]) -> Topic:
    """Whose failure would cost the others most in the last period."""
    if sheets is None:
        raise InputError("It needs each bank's capital: give sheets= (--balance-sheets).")
    return _topic_of(who_is_systemic(net, sheets, Runner(**running)), Rank.SYSTEMIC, {})


def as_section(heading: str, topic: Topic, opening: Sequence[Finding]) -> Section:
    """The topic in full. A figure that opens the report is not drawn again."""
    findings = [finding for _, finding in topic.findings]
    figures = [f.figure for f in findings if f.figure and not any(f is each for each in opening)]
    blocks: list[Block] = [*findings]
    if figures:
        blocks.append(Gallery(figures))
    return Section(heading, [*blocks, *topic.blocks], page_only=True)
