"""The report's words, table and figures on what a fit estimated."""

from collections.abc import Mapping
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
    Figure,
    Gallery,
    Section,
    Table,
    drawn,
)
from ...inference.compromise import ABOUT_CHOICES, ABOUT_RANGE, BEST_COMPROMISE, shown_choices
from ...inference.declaration import declaration_of
from ...inference.estimate import (
    about_intervals,
    about_seeds,
    leading_summary,
    much_wider,
    parameter_of,
)
from ...inference.evaluation.ranking import described
from ...inference.fitting import methods_of
from ...inference.models.relationship.result import RelationshipFit
from ...inference.result import Fit
from ...inference.robust import ROBUST
from ...simulators.base import model_name
from .. import plots
from ..plots.estimates import share_of_prior
from .provenance import about_model

MOST_FIGURES = 8
MOST_IN_WORDS = 3
NARROW = 0.2  # a posterior within this share of its prior also gets a close-up


def known_values(fit: Fit, truth: Mapping[str, Any] | None) -> dict[str, float]:
    """The true value of each column of the draws. A vector's name stands for all its entries."""
    if truth is not None and not isinstance(truth, Mapping):
        raise InputError("truth must map parameters to their known values, such as {'w': 1.0}.")
    known = {}
    for name, given in (truth or {}).items():
        columns = [c for c in map(str, fit.draws) if name in (c, parameter_of(c))]
        if not columns:
            raise unknown("estimated parameter", name, fit.draws)
        if np.shape(given) not in ((), (len(columns),)):
            raise InputError(f"truth must give {name} one value, or {len(columns)}.")
        for column, value in zip(columns, np.broadcast_to(given, len(columns)), strict=True):
            known[column] = require_number(f"The true {name}", value)
    return known


def estimate_findings(fit: Fit, truth: Mapping[str, float]) -> list[tuple[str, str]]:
    """The estimate and its meaning, and how it compares with the truth."""
    summary, declared = leading_summary(fit), declaration_of(fit.model)
    robust = not much_wider(fit).empty
    families = list(summary.groupby(summary.index.map(parameter_of), sort=False))
    sentences = []
    for name, rows in families[:MOST_IN_WORDS]:
        subject = f"{name} ({words})" if (words := declared.parameters.get(str(name))) else name
        sentences.append(f"The parameter {subject} {_in_words(rows, robust, fit.is_compromise)}.")
    if len(families) > MOST_IN_WORDS:
        others = listing(name for name, _ in families[MOST_IN_WORDS:])
        sentences.append(f"The table below also gives {others}.")
    findings = [("The estimate.", " ".join(sentences))]
    findings[:0] = [("Read this first.", x) for x in fit.warnings if x.startswith(BEST_COMPROMISE)]
    if robust:
        findings.append(("How sure it is.", about_intervals(fit)))
    if meaning := fit.meaning():
        findings.append(("What it means.", meaning))
    elif meaning := declared.meaning(summary.groupby(summary.index.map(parameter_of)).median()):
        findings.append(("What the middle one means.", meaning))
    if isinstance(fit, RelationshipFit):  # its odds are the estimate, and log odds say little
        findings = findings[:0:-1]
    if truth and not fit.is_compromise:
        findings.insert(0, ("The data is synthetic.", _against_truth(summary, truth)))
    return findings


def _in_words(rows: pd.DataFrame, robust: bool, compromise: bool) -> str:
    if len(rows) > 1:
        least, most = rows["median"].idxmin(), rows["median"].idxmax()
        low, high = told_apart(rows["median"].min(), rows["median"].max())
        return f"has {len(rows):,} estimates, from {low} for {least} to {high} for {most}"
    median, low, high = told_apart(*rows.iloc[0][["median", "low", "high"]])
    if compromise:
        alone = low if low == high else f"from {low} to {high}"
        return f"is put at {median}; taken alone, the fitted statistics would choose {alone}"
    if robust:
        return f"is estimated at {median}, with a robust 90% interval of {low} to {high}"
    if low == high:
        return f"is estimated at {median}, with at least 90% probability on that value"
    return (
        f"is estimated at {median}, and lies between {low} and {high} with 90% probability if the "
        "model is right"
    )


def _against_truth(summary: pd.DataFrame, truth: Mapping[str, float]) -> str:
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


def estimate_section(fit: Fit, truth: Mapping[str, float]) -> Section:
    """The model and the method in plain words, then each parameter."""
    method = [
        methods_of(fit.model)[fit.method].description,
        "Here none came close, so the estimate is the one that makes the gaps smallest."
        if fit.is_compromise
        else "The interval is the range that holds the parameter with 90% probability, provided "
        f"that the model is right. {about_seeds(fit)}".rstrip(),
    ]
    if warm_up := fit.settings.get("warm_up"):
        method.insert(1, f"A warm-up of {counted(warm_up, 'period')} served only as history.")
    if ROBUST in fit.groups:
        method.append(
            "The robust interval does without that assumption: it is measured by how much the "
            "parts of the data disagree. A figure with one interval shows the model's own."
        )
    blocks: list[Block] = [
        about_model(model_name(fit.model), declaration_of(fit.model).description),
        " ".join(method),
        _table(fit, truth),
        *([_choices(fit)] if fit.is_compromise else []),
        Gallery(_figures(fit, truth)),
    ]
    return Section("The estimate", blocks)


def _table(fit: Fit, truth: Mapping[str, float]) -> Table:
    summary, words = fit.summary(), declaration_of(fit.model).parameters
    intervals = {"Range of choices" if fit.is_compromise else "90% interval": summary}
    if ROBUST in fit.groups:
        both = [
            ("90% interval if the model is right", summary),
            ("Robust 90% interval", fit.summary(robust=True)),
        ]
        intervals = dict(both if much_wider(fit).empty else both[::-1])
    # Parameters that stand alone come first, so that a long vector cannot crowd them out.
    names = sorted(map(str, summary.index), key=lambda name: "[" in name)
    rows, has_priors = [], any(name in fit.priors for name in names)
    for name in names[:MOST_ROWS]:
        ends = [table.loc[name, end] for table in intervals.values() for end in ("low", "high")]
        median, *texts = told_apart(summary.loc[name, "median"], *ends)
        row: list[Cell | str] = [Cell(name, capitalised(words.get(name, ""))), median]
        row += [shown(truth.get(name, np.nan), 6)] if truth else []
        row += [f"{low} to {high}" for low, high in zip(texts[::2], texts[1::2], strict=True)]
        row += [str(fit.priors.get(name, UNDEFINED))] if has_priors else []
        rows.append(row)
    columns = ["Parameter", "Estimate", *(["True value"] if truth else []), *intervals]
    columns += ["Prior"] if has_priors else []
    note = "The estimate is the median of the posterior: what is believed once the data is seen."
    if fit.is_compromise:
        note = ABOUT_RANGE
    if has_priors:
        note += " The prior is what was assumed before."
    if len(names) > MOST_ROWS:
        note += f" These are {MOST_ROWS} of {len(names):,} parameters; fit.summary() has them all."
    return Table("Parameters", columns, rows, note)


def _choices(fit: Fit) -> Table:
    choices = shown_choices(fit.compromise())
    rows: list[list[Cell | str]] = [
        [Cell(capitalised(described(str(name))), str(name)), *row]
        for name, row in choices.iterrows()
    ]
    return Table("What each statistic would choose", ["Statistic", *choices], rows, ABOUT_CHOICES)


def _figures(fit: Fit, truth: Mapping[str, float]) -> list[Figure]:
    if isinstance(fit, RelationshipFit):
        caption = (
            "Each row says how many times greater the odds are that one bank lends to another, "
            "with the banks' sizes and the other rows held equal. At 1 there is no effect."
        )
        height = 1.9 + 0.3 * fit.draws.shape[1]
        return [drawn(plots.forest, fit, truth=truth, caption=caption, height=height)]
    by_period = [name for name in map(str, fit.draws) if name.startswith("w[")]
    figures = []
    if len(by_period) == fit.data.n_periods:
        known = [truth.get(name, np.nan) for name in by_period]
        figures.append(
            drawn(plots.w_over_time, fit, truth=None if np.isnan(known).all() else known)
        )
    for name in [name for name in map(str, fit.draws) if "[" not in name][:MOST_FIGURES]:
        figures.append(drawn(plots.posterior, fit, name, truth=truth.get(name)))
        draws, prior = fit.draws[name].to_numpy(), fit.priors.get(name)
        if prior is not None and np.ptp(draws) and share_of_prior(draws, prior) < NARROW:
            figures.append(drawn(plots.posterior, fit, name, truth=truth.get(name), zoom=True))
    return figures
