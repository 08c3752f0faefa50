"""The document of a fit: what it estimated, what that means, and how sure it is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_number
from ...datasets._utils.errors import InputError, unknown
from ...datasets._utils.words import UNDEFINED, capitalised, counted, listing, shown, told_apart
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
)
from ...datasets.network import TemporalNetwork, size_in_words
from ...simulators.base import model_name
from ..compromise import undetermined
from ..declaration import declaration_of
from ..dimensions import columns_of, parameters_by_column
from ..estimate import CCDF_POINTS, Estimate
from ..priors.diagnostics import is_uninformed, share_of_prior
from .agreement import described
from .intervals import (
    OF_CHOICES,
    OF_SAMPLING,
    OF_THE_MODEL,
    about_seeds,
    about_width,
    quoted_interval,
    quoted_summary,
)

MOST_FIGURES = 8
MOST_IN_WORDS = 3
NARROW = 0.2  # a posterior within this share of its prior also gets a close-up


def fit_document(fit: Any, truth: Mapping[str, Any] | None = None) -> Document:
    """The findings and the table of estimates. `truth` has the known values of synthetic data."""
    known, declared = known_values(fit, truth), declaration_of(fit.model)
    findings = list((declared.findings or _general_findings)(fit))
    figures = list((declared.figures or posterior_figures)(fit, known))
    if findings and figures and findings[0].figure is None:
        findings[0] = replace(findings[0], figure=figures.pop(0))
    if wider := about_width(fit):
        findings.append(Finding("How sure it is.", wider))
    if known and quoted_interval(fit) is not OF_CHOICES:
        findings.append(Finding("The data is synthetic.", _against_truth(fit, known)))
    sections = [Section("The estimate", _tables(fit, known)), *declared.tables(fit)]
    if figures:
        sections.append(Section("The estimate in figures", [Gallery(figures)], page_only=True))
    cost = f", {fit.n_simulations:,} simulations" if fit.n_simulations else ""
    return Document(
        title=f"Fit of the {model_name(fit.model)} model{' to synthetic data' if known else ''}",
        subtitle=f"{data_in_words(fit)} ({fit.method}{cost}, seed {fit.seed})",
        findings=findings,
        sections=sections,
        warnings=fit.warnings,
    )


def market_in_words(net: TemporalNetwork) -> str:
    """Such as "167 banks, 9 periods, 82,876 trades, from 2010-01 to 2010-09"."""
    is_dated = net.n_periods > 1 and net.periods != tuple(range(net.n_periods))
    span = f", from {net.periods[0]} to {net.periods[-1]}" if is_dated else ""
    return size_in_words(net) + span


def data_in_words(fit: Estimate) -> str:
    """What a fit was made to."""
    if CCDF_POINTS not in fit.groups:
        return market_in_words(fit.data)
    points = counted(fit.groups[CCDF_POINTS]["x"].size, "point")
    return f"{points} of cumulative distributions, for a market of {fit.data.n_banks:,} banks"


def known_values(fit: Estimate, truth: Mapping[str, Any] | None) -> dict[str, float]:
    """The true value of each column of the draws. A vector's name stands for all its entries."""
    if truth is not None and not isinstance(truth, Mapping):
        raise InputError("truth must map parameters to their known values, such as {'w': 1.0}.")
    known = {}
    for name, given in (truth or {}).items():
        columns = [column for column in columns_of(name, fit.dimensions) if column in fit.draws]
        if not columns:
            raise unknown("estimated parameter", name, fit.draws)
        if np.shape(given) not in ((), (len(columns),)):
            raise InputError(f"truth must give {name} one value, or {len(columns)}.")
        for column, value in zip(columns, np.broadcast_to(given, len(columns)), strict=True):
            known[column] = require_number(f"The true {name}", value)
    return known


def meaning_of(fit: Estimate) -> str:
    """The model's own words on the parameters that the data informs."""
    blank = [
        name
        for name, prior in fit.priors.items()
        if name in fit.draws and is_uninformed(fit.draws[name].to_numpy(), prior)
    ]
    blank += undetermined(fit.groups)
    caveat = f"The data says too little about {listing(blank)} to interpret the numbers."
    meaning = declaration_of(fit.model).meaning(quoted_summary(fit).drop(blank))
    return f"{meaning} {caveat}".strip() if blank else meaning


def _general_findings(fit: Any) -> list[Finding]:
    summary, declared = quoted_summary(fit), declaration_of(fit.model)
    families = summary.groupby(parameters_by_column(fit.draws, fit.dimensions), sort=False)
    sentences = []
    for name, rows in list(families)[:MOST_IN_WORDS]:
        subject = f"{name} ({words})" if (words := declared.parameters.get(str(name))) else name
        sentences.append(f"The parameter {subject} {_in_words(fit, rows)}.")
    if others := [name for name, _ in list(families)[MOST_IN_WORDS:]]:
        sentences.append(f"The table below also gives {listing(others)}.")
    estimate = Finding("The estimate.", " ".join(sentences))
    if meaning := fit.meaning():
        return [Finding("What it means.", meaning), estimate]
    if meaning := declared.meaning(families.median()):
        return [estimate, Finding("What the middle one means.", meaning)]
    return [estimate]


def _in_words(fit: Estimate, rows: pd.DataFrame) -> str:
    if len(rows) > 1:
        least, most = rows["median"].idxmin(), rows["median"].idxmax()
        low, high = told_apart(rows["median"].min(), rows["median"].max())
        return f"has {len(rows):,} estimates, from {low} for {least} to {high} for {most}"
    median, low, high = told_apart(*rows.iloc[0][["median", "low", "high"]])
    span = f"{low} alone" if low == high else f"{low} to {high}"
    return quoted_interval(fit).phrase.format(median=median, range=span)


def _against_truth(fit: Estimate, truth: Mapping[str, float]) -> str:
    summary = quoted_summary(fit)
    inside = {
        name: summary["low"][name] <= value <= summary["high"][name]
        for name, value in truth.items()
    }
    if len(truth) > MOST_IN_WORDS:
        found = (
            f"{sum(inside.values())} of the {len(truth)} true values lie in their 90% intervals."
        )
    else:
        found = " ".join(
            f"The true {name} is {shown(value, 6)}, {'inside' if inside[name] else 'outside'} the "
            f"90% interval around the estimate of {shown(summary['median'][name])}."
            for name, value in truth.items()
        )
    return f"It was simulated from known values, and describes no real market. {found}"


def _tables(fit: Estimate, truth: Mapping[str, float]) -> list[Block]:
    if quoted_interval(fit) is OF_CHOICES:
        return [_parameters(fit, truth), _choices(fit)]
    return [_parameters(fit, truth)]


def _parameters(fit: Estimate, truth: Mapping[str, float]) -> Table:
    interval, summary = quoted_interval(fit), quoted_summary(fit)
    intervals = {interval.heading: summary}
    if interval is OF_SAMPLING and not np.allclose(summary["sd"], fit.summary()["sd"]):
        intervals[OF_THE_MODEL.heading] = fit.summary()
    parameters = parameters_by_column(fit.draws, fit.dimensions)
    # Parameters that stand alone come first, so that a long vector cannot crowd them out.
    names = sorted(parameters, key=lambda name: parameters[name] in fit.dimensions)
    words, rows = declaration_of(fit.model).parameters, []
    for name in names[:MOST_ROWS]:
        ends = [table.loc[name, end] for table in intervals.values() for end in ("low", "high")]
        median, *texts = told_apart(summary.loc[name, "median"], *ends)
        row: list[Cell | str] = [Cell(name, capitalised(words.get(parameters[name], ""))), median]
        if truth:
            row.append(shown(truth[name], 6) if name in truth else UNDEFINED)
        for low, high in zip(texts[::2], texts[1::2], strict=True):
            row.append(_range_text(fit, name, low, high))
        rows.append(row)
    notes = [interval.meaning, about_seeds(fit)]
    if len(names) > MOST_ROWS:
        notes.append(f"These are {MOST_ROWS} of {len(names):,} rows; fit.summary() has them all.")
    columns = ["Parameter", "Estimate", *(["True value"] if truth else []), *intervals]
    return Table("", columns, rows, " ".join(filter(None, notes)))


def _range_text(fit: Estimate, column: str, low: str, high: str) -> str:
    """The far end of a bound comes from the prior alone, so it is not shown."""
    if column in fit.settings.get("unsure", ()):
        return "cannot be measured"
    if column in fit.settings.get("bounds", ()):
        return f"{low} or more" if fit.draws[column].median() > 0 else f"{high} or less"
    return f"{low} to {high}"


def _choices(fit: Estimate) -> Table:
    choices = fit.compromise()
    wide = choices.pivot(index="statistic", columns="parameter", values="alone")
    wide = wide.loc[choices["statistic"].unique(), choices["parameter"].unique()]
    rows: list[list[Cell | str]] = [
        [
            Cell(capitalised(described(str(name))), str(name)),
            *("any" if np.isnan(value) else shown(value) for value in values),
        ]
        for name, values in wide.iterrows()
    ]
    note = (
        "Each fitted statistic, the worst missed first, would choose these values alone, with any "
        "other parameter held at the compromise."
    )
    return Table("What each statistic would choose", ["Statistic", *wide], rows, note)


def posterior_figures(fit: Estimate, truth: Mapping[str, float]) -> list[Figure]:
    """The prior and the posterior of each parameter that does not vary, a close-up first."""
    parameters, figures = parameters_by_column(fit.draws, fit.dimensions), []
    for name in [name for name in parameters if parameters[name] == name][:MOST_FIGURES]:
        draws, prior = fit.draws[name].to_numpy(), fit.priors.get(name)
        options = {"truth": truth.get(name)}
        if prior is not None and np.ptp(draws) and share_of_prior(draws, prior) < NARROW:
            figures.append(Figure("estimates.posterior", (fit, name), options | {"zoom": True}))
        figures.append(drawn("estimates.posterior", fit, name, truth=truth.get(name)))
    return figures
