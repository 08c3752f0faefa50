"""The market report: every topic that the data supports, led by the findings that matter most."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from ...datasets._utils.errors import ClusterError, InputError
from ...datasets._utils.notices import Notice, collected
from ...datasets.documents.blocks import Document, Facts, Section
from ...datasets.network import TemporalNetwork
from ...inference.declaration import declaration_of
from ...inference.wording.estimate import market_in_words
from ...simulators.registry import SHIPPED
from ..html_report.market import data_section
from ..html_report.provenance import repeat_section
from . import topics
from .topics import Topic

MOST_FINDINGS = 6


class MarketReport(NamedTuple):
    """The document, and the tables behind it by the names of their files."""

    document: Document
    tables: dict[str, pd.DataFrame]


class _Gathered:
    """The topics so far, why others were left out, and the warnings on the way."""

    def __init__(self) -> None:
        self.topics: dict[str, Topic] = {}
        self.left_out: dict[str, str] = {}
        self.notices: dict[tuple[Any, ...], Notice] = {}

    def add(self, heading: str, make: Callable[..., Topic], *arguments: Any) -> Topic | None:
        try:
            with collected() as raised:
                self.topics[heading] = make(*arguments)
        except ClusterError:
            raise
        except InputError as error:
            self.left_out[heading] = str(error)
            return None
        for notice in raised:
            # What would head one topic's own report does not head the whole market's.
            level = "warning" if notice.level == "headline" else notice.level
            said = notice.changed(text=f"{heading}: {notice}", level=level)
            self.notices.setdefault((notice.code, notice.about), said)
        return self.topics[heading]


def market_report(
    net: TemporalNetwork, sheets: Any, seed: int, running: Mapping[str, Any]
) -> MarketReport:
    """Run every topic. One that the data cannot support is left out, with the reason."""
    if not net.n_trades:
        raise InputError("The network has no trades, so there is nothing to report.")
    found = _Gathered()
    changed = found.add("What changed", topics.changes, net, seed)
    # The search for changes draws the series, where there are enough periods for it.
    found.topics = {"The market over time": topics.size(net, changed is None), **found.topics}
    found.add("Structure against chance", topics.structure, net, seed, running)
    found.add("Preferential links", topics.preferential_links, net)
    for name in SHIPPED:
        if heading := declaration_of(name).market_topic:
            found.add(heading, topics.model, name, net, changed.breaks if changed else (), seed)
    found.add("Banks to watch", topics.banks_to_watch, net, seed)
    found.add("Who is systemic", topics.systemic, net, sheets, running)

    ranked = [pair for topic in found.topics.values() for pair in topic.findings if pair[0]]
    opening = [finding for _, finding in sorted(ranked, key=lambda pair: pair[0] or 0)]
    opening = opening[:MOST_FINDINGS]
    sections = [topics.as_section(*named, opening) for named in found.topics.items()]
    if found.left_out:
        reasons = [(heading, f"Left out. {why}") for heading, why in found.left_out.items()]
        sections.append(Section("What this data cannot show", [Facts(reasons)]))
    facts = {"Seed": seed, "Data hash (SHA-256)": net.fingerprint(all_columns=True)}
    sections += [data_section(net), repeat_section(facts)]
    of_reading = [note for note in net.notes if isinstance(note, Notice)]
    document = Document(
        title="The interbank market",
        subtitle=market_in_words(net),
        findings=opening,
        sections=sections,
        warnings=[*of_reading, *found.notices.values()],
    )
    tables = {name: x for topic in found.topics.values() for name, x in topic.tables.items()}
    return MarketReport(document, tables)
