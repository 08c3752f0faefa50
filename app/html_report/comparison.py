"""The report on a comparison of models."""

from typing import Any

import pandas as pd

from ...datasets._utils.words import (
    UNDEFINED,
    capitalised,
    counted,
    listing,
    percent,
    shown,
    told_apart,
)
from ...datasets.documents.blocks import (
    MOST_ROWS,
    Block,
    Bullets,
    Cell,
    Document,
    Finding,
    Gallery,
    Section,
    Table,
    drawn,
    p_text,
)
from ...inference.checks.predictive import LEVEL
from ...inference.evaluation.ranking import NOT_APPLICABLE, Candidate, Comparison, described, off_by
from .. import plots
from .provenance import about_model, assignments, repeat_section

MODELS_ACROSS = 6  # the shipped models, which just fit a printed page


def comparison_page(table: pd.DataFrame) -> Document:
    """The ranking, the evidence for it, and each model's estimate."""
    comparison = Comparison.from_frame(table)
    fitted, data, settings = comparison.fitted, comparison.data, dict(comparison.settings)
    facts = {"Models": ", ".join(table.index), "Seed": settings.pop("seed")}
    facts |= {f"The {model.name} model": model.how_fitted for model in fitted}
    facts |= {"Settings": assignments(settings), "Data hash (SHA-256)": data.fingerprint}
    notes = [Section("What was read", [Bullets(data.notes)])] if data.notes else []
    return Document(
        title=f"Comparison of {counted(len(table), 'model')}",
        subtitle=data.size,
        findings=[
            Finding("The result.", comparison.headline),
            *(Finding(*pair) for pair in _findings(comparison)),
        ],
        warnings=[*data.warnings, *comparison.warnings_on_fits],
        sections=[
            *notes,
            _ranking(comparison, table),
            _features(fitted),
            _estimates(comparison),
            repeat_section(facts),
        ],
    )


def _findings(comparison: Comparison) -> list[tuple[str, str]]:
    findings = [(f"{model.name}.", model.in_brief) for model in comparison.fitted]
    if others := [c.name for c in comparison.candidates if c.verdict == NOT_APPLICABLE]:
        findings.append(("Not compared.", f"The data does not suit {listing(others)}."))
    if blurred := comparison.confusable:
        words = (
            f"Markets simulated from {listing(blurred)} are often taken for another model's, so "
            "data of this size cannot settle the choice."
        )
        findings.append(("How far to trust it.", words))
    return findings


def _ranking(comparison: Comparison, table: pd.DataFrame) -> Section:
    tones = {"not rejected": "good", "rejected": "bad"}
    rows: list[list[Cell | str]] = [
        [
            Cell(c.name, c.note),
            Cell(shown(c.distance), "" if pd.isna(c.distance) else f"± {shown(c.distance_se, 1)}"),
            percent(c.typical_gap),
            UNDEFINED if pd.isna(c.probability) else f"{c.probability:.0%}",
            Cell(capitalised(c.verdict), p_text(c.p_value), tones.get(c.verdict, "")),
        ]
        for c in comparison.candidates
    ]
    columns = ["Model", "Distance", "Typical gap", "Probability", "Verdict"]
    note = (
        "The distance comes with its simulation error. The typical gap is how far the model is "
        "from the data on its middle feature. "
        "The probability is the model's share of the simulations nearest to the data. It assumes "
        "that one of these models is right, so it can be 100% for a model that is rejected."
    )
    height = 2.2 + 0.2 * len(table)
    caption = "Each row should be darkest on the diagonal. Elsewhere, the models are confused."
    figures = [
        drawn(plots.comparison, table, height=height),
        drawn(plots.confusion, table, height=height, caption=caption),
    ]
    blocks: list[Block] = [
        "Each model was fitted to the data, and then made many artificial markets. These were "
        "compared with the data on features that no model was fitted to. The distance says how "
        "far they fall from the data. A model is rejected if the data would be unusual among "
        f"its markets (a p-value, p, of {LEVEL:g} or less).",
        Table("Closest first", columns, rows, note),
        Gallery(figures),
    ]
    return Section("The ranking", blocks)


def _features(models: list[Candidate]) -> Section:
    blocks: list[Block] = [
        "Under each model stands the mean of its markets, and whether the data is within their "
        "range. One feature in twenty falls outside by chance alone."
    ]
    for first in range(0, len(models), MODELS_ACROSS):
        across = models[first : first + MODELS_ACROSS]
        rows: list[list[Cell | str]] = [
            [
                Cell(capitalised(described(checks[0]["statistic"])), checks[0]["statistic"]),
                shown(checks[0]["observed"]),
                *map(_model_cell, checks),
            ]
            for checks in zip(*(model.checks for model in across), strict=True)
        ]
        columns = ["Feature", "Data", *(model.name for model in across)]
        blocks.append(Table("The data beside each model", columns, rows))
    return Section("Feature by feature", blocks)


def _model_cell(check: dict[Any, Any]) -> Cell:
    verdict = check["verdict"].removeprefix("model ").replace("reproduced", "in range")
    tone = {"in range": "good", "undefined": ""}.get(verdict, "bad")
    return Cell(shown(check["mean"]), off_by(check) if tone == "bad" else verdict, tone)


def _estimates(comparison: Comparison) -> Section:
    rows: list[list[Cell | str]] = []
    for model in comparison.fitted:
        for row in model.estimates[:MOST_ROWS]:
            median, low, high = told_apart(row["median"], row["low"], row["high"])
            interval = "none: a best compromise" if pd.isna(row["sd"]) else f"{low} to {high}"
            rows.append([f"{model.name}: {row['parameter']}", median, interval])
    note = "Each interval holds the parameter with 90% probability if that model is right."
    if any(len(model.estimates) > MOST_ROWS for model in comparison.fitted):
        note += f" Only the first {MOST_ROWS} parameters of a model are listed."
    return Section(
        "The models and their estimates",
        [
            Bullets([about_model(c.name, c.description) for c in comparison.candidates]),
            Table("Parameters", ["Parameter", "Estimate", "90% interval"], rows, note),
        ],
    )
