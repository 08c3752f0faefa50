"""The sections of the report on a stress test."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...contagion.cases import FIRST_ROUNDS, band
from ...datasets._utils.words import capitalised, listing, number, percent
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
from .findings import trigger
from .tables import networks

TOP = 10
NEARLY_ALL = 0.99  # of the final loss; later rounds change no figure that is shown
RANGES = "A range holds nine of ten networks drawn."


def ranking_table(study: Assessment) -> Table:
    """The banks whose failure does most harm."""
    rankings = {name: table.head(TOP) for name, table in study.rankings().items()}
    banks = next(iter(rankings.values())).index
    columns = {"Bank": map(str, banks), "Owes banks": map(number, study.debts()[banks])}
    columns |= _banded("Others' capital lost", rankings, "lost", percent)
    columns |= _banded("Banks that fail", rankings, "failures", _count)
    which = "largest debtors" if study.are_all_alike() else "most harmful failures"
    return _table(f"The {len(banks)} {which}", columns, _with_ranges(study))


def ranking_figures(study: Assessment) -> list[Figure]:
    """The first banks in each case, if any stand out, and then the harm of all."""
    tables = {name: study.in_period(case.failures.importance) for name, case in study.cases.items()}
    first = [] if study.are_all_alike() else _figures(study, plots.systemic_banks, tables)
    return first + _figures(study, plots.loss_distribution, tables)


def losses_table(study: Assessment) -> Table:
    """Who loses how much in the scenario."""
    summaries = study.hardest_hit(TOP)
    last = list(summaries.values())[-1]
    columns: dict[str, Any] = {
        "Bank": map(str, last.index),
        "Capital": map(number, last["capital"]),
    }
    if last["direct_loss"].any():
        columns["Direct loss"] = map(number, last["direct_loss"])
    if len(summaries) == 1:
        columns |= _banded("Loss", summaries, "loss", number)
    columns |= _banded("Capital lost", summaries, "share", percent)
    for name, table in summaries.items():
        chances = table["failure_probability"]
        if len(study.networks[name].claims) > 1:
            columns[_titled("Chance of failing", name)] = map(percent, chances)
        else:
            columns[_titled("Fails", name)] = [
                Cell("yes", tone="bad") if x else "no" for x in chances
            ]
    order = _titled("capital lost", next(iter(summaries)))
    note = _with_ranges(study, f'The banks are in order of "{order}", and then of size.')
    return _table(f"The banks hit hardest if {trigger(study)}", columns, note)


def losses_figures(study: Assessment) -> list[Figure]:
    """What the scenario costs each bank, and all of them in each draw."""
    tables = {name: outcome.losses for name, outcome in study.outcomes[study.t].items()}
    figures = _figures(study, plots.loss_distribution, tables)
    if study.is_drawn:
        figures += _figures(
            study, plots.loss_distribution, dict([*tables.items()][:1]), over="draws"
        )
    return figures


def exposure_table(study: Assessment) -> Table:
    """The banks that the others' failures cost most."""
    summaries = study.most_exposed(TOP)
    last = list(summaries.values())[-1]
    columns: dict[str, Any] = {
        "Bank": map(str, last.index),
        "Capital": map(number, last["capital"]),
    }
    columns |= _banded("Mean share lost", summaries, "vulnerability", percent)
    columns |= _banded("Failures that topple it", summaries, "fatal_failures", _count)
    if not study.is_drawn:
        (case,) = study.cases.values()
        table = study.in_period(case.failures.vulnerability).set_index("bank").loc[last.index]
        columns["Worst loss"] = map(number, table["worst_loss"])
        columns["Caused by"] = map(str, table["worst_failure"])
    return _table("The banks most exposed to the others' failures", columns, _with_ranges(study))


def scores_section(study: Assessment) -> Section:
    """How the forecast fared in each held-out period."""
    assert study.scores is not None
    held = study.scores.pivot_table("coverage", "period", "measure", sort=False)
    columns = {"Period": map(str, held.index)}
    columns |= {capitalised(str(name)): map(percent, held[name]) for name in held}
    text = (
        "Each of these periods was forecast from the periods before it, with the capital of the "
        "last of those. Banks whose figure was zero then are left out."
    )
    table = _table("How often the 90% ranges held the truth", columns)
    return Section("The forecast on past periods", [text, table], page_only=True)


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
        failures = [_drawn(_count, outcome.failures[:, k]) for k in shown]
        columns[_titled("Banks failed", name)] = failures
    if not study.is_drawn:
        losses = next(iter(outcomes.values())).losses.dropna(subset="round")
        losses = losses.sort_values("capital", ascending=False)
        step = losses["round"].where(losses["round"] <= shown[-2], -1)
        columns["Who fails"] = [listing(losses["bank"][step == k], 4) for k in shown]
    note = "Each row includes those above it."
    if len(study.shock.named):
        note += " Banks made to fail are not counted."
    blocks: list[Block] = [
        "In round 1, lenders book their losses on the banks that the shock has hit. In round 2 "
        "their own lenders do, and so on.",
        _table(f"If {trigger(study)}", columns, _with_ranges(study, note)),
    ]
    if any(np.diff(outcome.failures).any() for outcome in outcomes.values()):
        blocks.append(
            Gallery(_figures(study, plots.cascade, {k: o.losses for k, o in outcomes.items()}))
        )
    return Section("The cascade, round by round", blocks, page_only=True)


def periods_section(study: Assessment) -> Section:
    """Each period in a row."""
    periods, rows = study.exposures.periods, []
    systems = next(iter(study.cases.values())).systems
    for t in range(len(periods))[-MOST_ROWS:]:
        row: dict[str, Any] = {"Period": str(periods[t])}
        links = np.mean([claims.n_links for claims in systems[t].claims])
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
    caption = "Every period" if len(rows) < MOST_ROWS else f"The last {len(rows)} periods"
    return Section(
        "The other periods",
        [
            f"The sections above describe {study.period}. Each period was tested on its own.",
            Table(caption, list(rows[0]), [list(row.values()) for row in rows]),
        ],
        page_only=True,
    )


def networks_table(study: Assessment) -> Table:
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
    return _table("Networks that agree with the totals", columns)


def _figures(
    study: Assessment, plot: Callable[..., Any], tables: Mapping[str, pd.DataFrame], **options: Any
) -> list[Figure]:
    captions = {name: f"{capitalised(study.where(name))}." if name else "" for name in tables}
    return [drawn(plot, table, caption=captions[name], **options) for name, table in tables.items()]


def _banded(
    heading: str, tables: Mapping[str, pd.DataFrame], column: str, words: Callable[[float], str]
) -> dict[str, Any]:
    """A column for each case, of the means and their ranges."""
    names = [column, f"{column}_low", f"{column}_high"]
    return {
        _titled(heading, name): [_cell(words, *row) for row in table[names].to_numpy()]
        for name, table in tables.items()
    }


def _count(banks: float) -> str:
    return number(banks, 2)


def _with_ranges(study: Assessment, note: str = "") -> str:
    return f"{note} {RANGES}" if study.is_drawn else note


def _table(caption: str, columns: Mapping[str, Any], note: str = "") -> Table:
    return Table(caption, list(columns), list(zip(*columns.values(), strict=True)), note.strip())


def _titled(heading: str, case: str) -> str:
    return f"{heading}, {case}" if case else heading


def _drawn(words: Callable[[float], str], values: np.ndarray) -> Cell:
    return _cell(words, values.mean(), *band(values))


def _cell(words: Callable[[float], str], mean: float, low: float, high: float) -> Cell:
    ends = [words(round(float(end), 6) if words is percent else float(end)) for end in (low, high)]
    return Cell(words(float(mean)), " to ".join(ends) if ends[0] != ends[1] else "")
