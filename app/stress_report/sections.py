"""The sections of the report on a stress test."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...contagion.cases import FIRST_ROUNDS
from ...datasets._utils.words import listing, number, percent
from ...datasets.documents.blocks import (
    MOST_ROWS,
    Block,
    Cell,
    Figure,
    Gallery,
    Section,
    Table,
    drawn,
)
from .. import plots
from .assessment import Assessment
from .findings import band, how_many, trigger
from .tables import networks

TOP = 10
NEARLY_ALL = 0.99  # of the final loss; later rounds change no figure that is shown
CAPTIONS = {"": "", "sparse": "In the sparsest networks.", "dense": "In the densest network."}
RANGES = "Small figures give the range that holds nine of ten networks drawn."


def ranking_section(study: Assessment) -> Section:
    """The banks whose failure does most harm."""
    rankings = {name: table.head(TOP) for name, table in study.rankings().items()}
    banks = next(iter(rankings.values())).index
    columns: dict[str, Any] = {"Bank": map(str, banks)}
    columns["Owes other banks"] = map(number, study.debts()[banks])
    for heading, column, words in (
        ("Capital of the others lost", "lost", percent),
        ("Banks that fail", "failures", how_many),
    ):
        for name, table in rankings.items():
            figures = table[[column, f"{column}_low", f"{column}_high"]].to_numpy()
            columns[_titled(heading, name)] = [_cell(words, *row) for row in figures]
    tables = {name: study.in_period(case.importance) for name, case in study.cases.items()}
    which, figures = "largest debtors", []
    if not study.are_all_alike():
        which, figures = "most harmful failures", _figures(plots.systemic_banks, tables)
    return Section(
        "The banks that matter most",
        [
            "Each bank was made to fail in turn, and the losses were followed from borrowers to "
            "lenders until they stopped. A bank matters by the share of the other banks' capital "
            "that goes, and by how many of them fail.",
            Gallery(figures + _figures(plots.loss_distribution, tables)),
            _table(f"The {len(banks)} {which}", columns, RANGES * study.is_drawn),
        ],
    )


def losses_section(study: Assessment) -> Section:
    """Who loses how much in the scenario."""
    tables = {name: outcome.losses for name, outcome in study.outcomes[study.t].items()}
    figures = _figures(plots.loss_distribution, tables)
    if study.is_drawn:
        figures += _figures(plots.loss_distribution, dict([*tables.items()][:1]), over="draws")
    summaries = study.hardest_hit(TOP)
    first = next(iter(summaries.values()))
    banks = first.index
    columns: dict[str, Any] = {"Bank": map(str, banks)}
    columns["Capital"] = map(number, first.loc[banks, "capital"])
    for name, table in summaries.items():
        amounts = table.loc[banks, ["loss", "loss_low", "loss_high"]].to_numpy()
        columns[_titled("Loss", name)] = [_cell(number, *row) for row in amounts]
    for name, table in summaries.items():
        chances = table.loc[banks, "failure_probability"]
        if len(study.networks[name].claims) > 1:
            columns[_titled("Chance of failing", name)] = map(percent, chances)
        else:
            verdicts = [Cell("yes", tone="bad") if chance else "no" for chance in chances]
            columns[_titled("Fails", name)] = verdicts
    note = "Banks that fail come first, by size, and then those that lose most of their capital. "
    named = " The plots include the banks that are made to fail." * bool(len(study.shock.named))
    blocks: list[Block] = [f"This is what happens if {trigger(study)}.{named}", Gallery(figures)]
    if len(banks):
        blocks.append(_table("The banks hit hardest", columns, note + RANGES * study.is_drawn))
    return Section("How the losses are spread", blocks)


def rounds_section(study: Assessment) -> Section:
    """The scenario step by step."""
    outcomes = study.outcomes[study.t]
    steps = ["The shock", *(f"Round {k}" for k in range(1, FIRST_ROUNDS + 1)), "In the end"]
    paths = [x.mean(axis=0) for each in outcomes.values() for x in (each.lost, each.failures)]
    unfinished = max((path < NEARLY_ALL * path[-1]).sum() for path in paths)
    shown = [*range(min(unfinished, FIRST_ROUNDS) + 1), -1]
    columns: dict[str, Any] = {"After": [steps[k] for k in shown]}
    for name, outcome in outcomes.items():
        columns[_titled("Capital lost", name)] = [
            _drawn(percent, outcome.lost[:, k]) for k in shown
        ]
    for name, outcome in outcomes.items():
        failures = [_drawn(how_many, outcome.failures[:, k]) for k in shown]
        columns[_titled("Banks failed", name)] = failures
    if not study.is_drawn:
        losses = next(iter(outcomes.values())).losses.dropna().sort_values("capital")[::-1]
        step = losses["round"].where(losses["round"] <= shown[-2], -1)
        columns["Who fails"] = [listing(losses["bank"][step == k], 4) for k in shown]
    note = "Each row includes those above it. " + "Banks made to fail are not counted. " * bool(
        len(study.shock.named)
    )
    blocks: list[Block] = [
        "In round 1, lenders book their losses on the banks that the shock has hit. In round 2 "
        "their own lenders do, and so on.",
        _table(f"If {trigger(study)}", columns, note + RANGES * study.is_drawn),
    ]
    if any(np.diff(outcome.failures).any() for outcome in outcomes.values()):
        blocks.append(Gallery(_figures(plots.cascade, {k: o.losses for k, o in outcomes.items()})))
    return Section("The cascade, round by round", blocks)


def periods_section(study: Assessment) -> Section:
    """Each period in a row."""
    periods, rows = study.exposures.periods, []
    markets = next(iter(study.cases.values())).markets
    for t in range(len(periods))[-MOST_ROWS:]:
        row: dict[str, Any] = {"Period": str(periods[t])}
        links = np.mean([claims.n_links for claims in markets[t].claims])
        row[_titled("Links tested", next(iter(study.cases)))] = f"{links:,.0f}"
        for name, table in study.rankings(t).items():
            worst = table["lost"].max() if len(table) else 0
            bank = f"bank {table['lost'].idxmax()}" if worst and not study.are_all_alike(t) else ""
            row[_titled("Capital lost in the worst failure", name)] = Cell(percent(worst), bank)
        for name, outcome in study.outcomes[t].items() if study.given_shock else ():
            row[_titled("Capital lost in the scenario", name)] = _drawn(
                percent, outcome.lost[:, -1]
            )
        rows.append(row)
    caption = "Every period" if len(rows) == len(periods) else f"The last {len(rows)} periods"
    return Section(
        "The other periods",
        [
            f"The sections above describe {study.period}. Each period was tested on its own.",
            Table(caption, list(rows[0]), [list(row.values()) for row in rows]),
        ],
    )


def networks_section(study: Assessment) -> Section:
    """What was rebuilt from the totals."""
    table = study.in_period(networks(study))
    names = {"": "Rebuilt", "sparse": "Sparsest", "dense": "Densest"}
    columns = {
        "Network": [names[name] for name in study.networks],
        "Drawn": [f"{len(each.claims):,}" for each in study.networks.values()],
        "Links": [f"{links:,.0f}" for links in table["links"]],
        "Share of all pairs": map(percent, table["density"]),
        "Volume placed": [f"{100 * share:.3g}%" for share in table["placed"]],
    }
    return Section(
        "The networks behind these figures",
        [
            "Only what each bank lends and borrows in all was used, and many networks agree with "
            "such totals. A sparse one puts each bank's money with a few others, so more banks can "
            "topple another. A dense one spreads it thinly, so small failures do little and large "
            "ones reach everybody. The true loss need not lie between the two, and no method can "
            "tell which banks are really linked.",
            _table("Networks that agree with the totals", columns),
        ],
    )


def _figures(
    plot: Callable[..., Any], tables: Mapping[str, pd.DataFrame], **options: Any
) -> list[Figure]:
    return [drawn(plot, table, caption=CAPTIONS[name], **options) for name, table in tables.items()]


def _table(caption: str, columns: Mapping[str, Any], note: str = "") -> Table:
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)), note.strip())


def _titled(heading: str, case: str) -> str:
    return f"{heading}, {case}" if case else heading


def _drawn(words: Callable[[float], str], values: np.ndarray) -> Cell:
    return _cell(words, values.mean(), *band(values))


def _cell(words: Callable[[float], str], mean: float, low: float, high: float) -> Cell:
    ends = [words(float(end)).replace("none", "0") for end in (low, high)]
    return Cell(words(float(mean)), " to ".join(ends) if ends[0] != ends[1] else "")
