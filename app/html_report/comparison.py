"""The report on a comparison of models."""

from typing import Any

import pandas as pd

from ...datasets._utils.errors import InputError
from ...datasets._utils.words import capitalised, counted, listing
from ...inference.evaluation.comparison import NOT_APPLICABLE, TAKEN_FOR
from ...inference.evaluation.predictive import LEVEL
from ...validation.statistics.registry import all_statistics
from .. import plots
from .blocks import (
    MOST_ROWS,
    UNDEFINED,
    Block,
    Bullets,
    Cell,
    Gallery,
    Page,
    Section,
    Table,
    about_model,
    p_text,
    shown,
    told_apart,
)
from .drawing import drawn
from .provenance import assignments, repeat_section

NEEDED = ("headline", "statistics", "estimates", "models", "warnings", "data", "settings")
COLUMNS = ("distance", "probability", "p_value", "verdict", "note")
MODELS_ACROSS = 5
RECOGNISED = 0.8  # a model taken for itself less often than this is said to be confusable


def comparison_page(table: pd.DataFrame) -> Page:
    """The ranking, the evidence for it, and each model's estimate."""
    if not ({*NEEDED} <= {*table.attrs} and {*COLUMNS} <= {*table}):
        raise InputError(
            "This table is not as interbank.compare returned it: columns or attrs are missing. "
            "Pass the whole table, not a part of it or a copy read from a file."
        )
    attrs, data = table.attrs, table.attrs["data"]
    ranked = table[table["verdict"] != NOT_APPLICABLE]
    checks = pd.DataFrame(attrs["statistics"])
    settings = dict(attrs["settings"])
    facts = {"Models": ", ".join(table.index), "Seed": settings.pop("seed")}
    facts |= {f"The {name} model": text for name, text in attrs["models"].items()}
    facts |= {"Settings": assignments(settings), "Data hash (SHA-256)": data["fingerprint"]}
    notes = [Section("What was read", [Bullets(data["notes"])])] if data["notes"] else []
    return Page(
        title=f"Comparison of {counted(len(table), 'model')}",
        subtitle=data["size"],
        result=[("The result.", attrs["headline"]), *_findings(table, ranked, checks)],
        warnings=[f"{name}: {text}" for name, texts in attrs["warnings"].items() for text in texts],
        sections=[
            *notes,
            _ranking(table),
            _features(checks, list(ranked.index)),
            _estimates(table, pd.DataFrame(attrs["estimates"])),
            repeat_section(facts),
        ],
    )


def _findings(
    table: pd.DataFrame, ranked: pd.DataFrame, checks: pd.DataFrame
) -> list[tuple[str, str]]:
    findings = []
    for name in ranked.index:
        own = checks[(checks["model"] == name) & (checks["verdict"] != "undefined")]
        missed = own["statistic"][own["verdict"] != "reproduced"]
        words = (
            f"{capitalised(ranked['verdict'][name])} on all features together. One by one, it "
            f"reproduces {len(own) - len(missed)} of {len(own)}."
        )
        if len(missed):
            named = "; ".join(map(_described, missed[:3]))
            words += f" It misses{', among others' if len(missed) > 3 else ''}: {named}."
        findings.append((f"{name}.", words))
    if others := [name for name in table.index if name not in ranked.index]:
        findings.append(("Not compared.", f"The data does not suit {listing(others)}."))
    if blurred := [name for name in ranked.index if ranked[TAKEN_FOR + name][name] < RECOGNISED]:
        words = (
            f"Markets simulated from {listing(blurred)} are often taken for another model's, so "
            "data of this size cannot settle the choice."
        )
        findings.append(("How far to trust it.", words))
    return findings


def _described(name: str) -> str:
    return next((s.description for s in all_statistics() if s.name == name), name)


def _ranking(table: pd.DataFrame) -> Section:
    tones = {"not rejected": "good", "rejected": "bad"}
    rows: list[list[Cell | str]] = [
        [
            Cell(str(name), row["note"]),
            shown(row["distance"]),
            UNDEFINED if pd.isna(row["probability"]) else f"{row['probability']:.0%}",
            Cell(
                capitalised(row["verdict"]), p_text(row["p_value"]), tones.get(row["verdict"], "")
            ),
        ]
        for name, row in table.iterrows()
    ]
    note = (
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
        Table("Closest first", ["Model", "Distance", "Probability", "Verdict"], rows, note),
        Gallery(figures),
    ]
    return Section("The ranking", blocks)


def _features(checks: pd.DataFrame, models: list[str]) -> Section:
    blocks: list[Block] = [
        "Under each model stands the mean of its markets, and whether the data is within their "
        "range. One feature in twenty falls outside by chance alone."
    ]
    by_name = checks.set_index(["statistic", "model"]).to_dict("index")
    observed = checks.groupby("statistic", sort=False)["observed"].first()
    for first in range(0, len(models), MODELS_ACROSS):
        across = models[first : first + MODELS_ACROSS]
        rows: list[list[Cell | str]] = [
            [
                Cell(capitalised(_described(str(name))), str(name)),
                shown(value),
                *(_model_cell(by_name[name, model]) for model in across),
            ]
            for name, value in observed.items()
        ]
        blocks.append(Table("The data beside each model", ["Feature", "Data", *across], rows))
    return Section("Feature by feature", blocks)


def _model_cell(check: dict[Any, Any]) -> Cell:
    verdict = check["verdict"].removeprefix("model ").replace("reproduced", "in range")
    tone = {"in range": "good", "undefined": ""}.get(verdict, "bad")
    return Cell(shown(check["mean"]), verdict, tone)


def _estimates(table: pd.DataFrame, estimates: pd.DataFrame) -> Section:
    first = estimates.groupby("model", sort=False).head(MOST_ROWS)
    rows: list[list[Cell | str]] = []
    for row in first.to_dict("records"):
        median, low, high = told_apart(row["median"], row["low"], row["high"])
        rows.append([f"{row['model']}: {row['parameter']}", median, f"{low} to {high}"])
    note = "Each interval holds the parameter with 90% probability if that model is right."
    if len(first) < len(estimates):
        note += f" Only the first {MOST_ROWS} parameters of a model are listed."
    return Section(
        "The models and their estimates",
        [
            Bullets([about_model(name, table.attrs["descriptions"][name]) for name in table.index]),
            Table("Parameters", ["Parameter", "Estimate", "90% interval"], rows, note),
        ],
    )
