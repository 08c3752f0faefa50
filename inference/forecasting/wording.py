"""A forecast of links in words."""

import numpy as np
import pandas as pd

from ...datasets._utils.notices import Notice, as_notice
from ...datasets._utils.words import counted
from ...datasets.documents.blocks import Document, Finding, Section, Table, drawn
from ...datasets.network import size_in_words
from ...simulators.base import model_name
from ...validation.incomplete_periods import warning_of_incomplete_periods
from ..estimate import Estimate
from .forecaster import Forecaster
from .scores import SCORES, shortfall

ABOUT_SCORES = (
    "Higher is better, except for the log loss. New links join pairs that had never been linked. "
    "Counting goes by how often each pair was linked, and breaks ties by the banks' sizes."
)


def forecast_document(
    fit: Estimate, table: pd.DataFrame, scores: pd.DataFrame | None, steps: int, top: int
) -> Document:
    """`table` has the likeliest links first, and `scores` is that of `held_out`, if any."""
    data, sections = fit.data, []
    ways = data.n_banks * (data.n_banks - 1) // len(table)  # an undirected link is stored twice
    observed = pd.Series(np.diff(data.links.offsets) // ways, list(data.periods))
    expected = table["probability"].sum()
    text = (
        f"There were {observed.iloc[-1]:,} links in {data.periods[-1]}. "
        f"The {model_name(fit.model)} model expects {expected:,.0f} after "
        f"{counted(steps, 'more period')}."
    )
    figure = drawn("forecast.expected_links", observed, expected, steps=steps)
    findings = [Finding("What to expect.", text, figure)]
    if scores is not None and len(scores := scores.dropna(how="all")):
        findings.append(Finding("How good it is.", _verdict(scores)))
        sections.append(Section("Scores on the periods held out", [_table_of_scores(scores)]))
    if top:
        shown = table.set_axis(["Lender", "Borrower", "Probability", "By counting"], axis=1)
        sections.append(Section("Links", [Table.of(shown, "The likeliest links", most=top)]))
    return Document("Forecast of links", size_in_words(data), findings, sections)


def warnings_of_fit(fit: Estimate, forecaster: Forecaster) -> list[Notice]:
    """Where the forecast does not use the estimate, warnings about that are only remarks."""
    of_data = {as_notice(text).code for text in warning_of_incomplete_periods(fit.data)}
    return [
        notice
        if forecaster.uses_estimate or notice.code in of_data
        else notice.changed(level="remark")
        for notice in map(as_notice, fit.warnings)
    ]


def _verdict(scores: pd.DataFrame) -> str:
    mean, verdict = scores.mean(), "did not clearly beat" if shortfall(scores) else "beat"
    return (
        f"Tested one period ahead on {counted(len(scores), 'period')} up to {scores.index[-1]}, it "
        f"{verdict} counting how often each pair was linked before: its AUC was "
        f"{mean['auc']:.3f} against "
        f"{mean['counting_auc']:.3f}, and its average precision {mean['average_precision']:.3f} "
        f"against {mean['counting_average_precision']:.3f}."
    )


def _table_of_scores(scores: pd.DataFrame) -> Table:
    mean = scores.mean().dropna()
    rows = [
        [words[0].upper() + words[1:], f"{mean[name]:.3f}", f"{mean[f'counting_{name}']:.3f}"]
        for name, words in SCORES.items()
        if name in mean
    ]
    caption = f"Means over {counted(len(scores), 'period')}"
    return Table(caption, ["Score", "Model", "Counting"], rows, ABOUT_SCORES)
