"""A comparison of models in words."""

from dataclasses import replace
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
from ...inference.evaluation.ranking import (
    NOT_APPLICABLE,
    NOT_REJECTED,
    REJECTED,
    Candidate,
    Comparison,
    off_by,
)
from ...inference.wording.agreement import described
from .provenance import about_model, assignments, repeat_section

MODELS_ACROSS = 6  # the shipped models, which just fit a printed page


def comparison_page(table: pd.DataFrame) -> Document:
    """The result, the evidence for it, and each model's estimate, for a terminal or a page."""
    comparison = Comparison.from_frame(table)
    fitted, data, settings = comparison.fitted, comparison.data, dict(comparison.settings)
    facts = {"Models": ", ".join(table.index), "Seed": settings.pop("seed")}
    facts |= {f"The {model.name} model": model.how_fitted for model in fitted}
    facts |= {"Settings": assignments(settings), "Data hash (SHA-256)": data.fingerprint}
    details = [_features(fitted), _estimates(comparison)]
    if data.notes:
        details.append(Section("What was read", [Bullets(data.notes)]))
    details.append(repeat_section(facts))
    return Document(
        title=comparison.title,
        subtitle=f"A comparison of {counted(len(table), 'model')} on {data.size}",
        findings=_findings(comparison, table),
        warnings=[*data.warnings, *comparison.warnings_on_fits],
        sections=[
            _ranking(comparison, table),
            *(replace(section, page_only=True) for section in details),
        ],
    )


def _findings(comparison: Comparison, table: pd.DataFrame) -> list[Finding]:
    figure = drawn("model_choice.comparison", table, height=2.2 + 0.2 * len(table))
    findings = [Finding("", comparison.headline, figure)]
    findings += [Finding(f"The {c.name} model.", c.in_brief) for c in comparison.fitted]
    for candidate in comparison.candidates:
        if candidate.verdict == NOT_APPLICABLE:
            words = f"The data does not suit {candidate.name}. {candidate.note}"
            findings.append(Finding("Not compared.", words))
    if comparison.confusable and not comparison.rejects_all:
        words = (
            f"Markets simulated from {listing(comparison.confusable)} are often taken for another "
            "model's, so data of this size cannot settle the choice."
        )
        findings.append(Finding("How far to trust it.", words))
    return findings


def _ranking(comparison: Comparison, table: pd.DataFrame) -> Section:
    method = (
        "Each model was fitted to the data, and then made many artificial markets. These were "
        "compared with the data on statistics that no ranked model was fitted to. A model is "
        f"rejected if the data would be unusual among its markets (p of {LEVEL:g} or less). "
        "The typical gap is the middle one of its gaps from the data."
    )
    if comparison.rejects_all:
        return Section("How they were compared", [method])
    tones = {NOT_REJECTED: "good", REJECTED: "bad"}
    rows: list[list[Cell | str]] = [
        [
            c.name,
            Cell(shown(c.distance), f"± {shown(c.distance_se, 1)}"),
            percent(c.typical_gap),
            UNDEFINED if pd.isna(c.probability) else f"{c.probability:.0%}",
            Cell(capitalised(c.verdict), p_text(c.p_value), tones.get(c.verdict, "")),
        ]
        for c in comparison.fitted
    ]
    columns = ["Model", "Distance", "Typically off", "Probability", "Verdict"]
    note = (
        "The distance says how surprising the data is among the model's markets, and comes with "
        "its simulation error. The probability is the model's share of the simulations nearest to "
        "the data. It assumes that one of these models is right."
    )
    caption = "Each row should be darkest on the diagonal. Elsewhere, the models are confused."
    height = 2.2 + 0.2 * len(table)
    confusion = drawn("model_choice.confusion", table, height=height, caption=caption)
    return Section(
        "The ranking", [Table("Closest first", columns, rows, note), method, Gallery([confusion])]
    )


def _features(models: list[Candidate]) -> Section:
    blocks: list[Block] = [
        "Under each model stands the mean of its markets, and whether the data is within their "
        "range. One statistic in twenty falls outside by chance alone."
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
        columns = ["Statistic", "Data", *(model.name for model in across)]
        blocks.append(Table("The data beside each model", columns, rows))
    return Section("Statistic by statistic", blocks)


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
