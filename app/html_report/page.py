"""The HTML report: one file that works offline and prints well."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from interbank.datasets.errors import InputError
from interbank.datasets.files import PathLike, write_text
from interbank.datasets.network import size_in_words
from interbank.html_report.agreement import Agreement
from interbank.html_report.blocks import Bullets, Page, Section
from interbank.html_report.estimate import estimate_findings, estimate_section, known_values
from interbank.html_report.provenance import facts_of_fit, repeat_section
from interbank.inference.fit import Fit
from interbank.inference.predictive import Predictive
from interbank.simulators.model import model_name
from interbank.simulators.seeds import Seed


def report(
    result: Fit | pd.DataFrame,
    path: PathLike,
    *,
    predictive: Predictive | None = None,
    title: str | None = None,
    truth: Mapping[str, Any] | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Path:
    """Write a report on a fit or a comparison, for a reader who knows neither model nor method."""
    if not isinstance(result, Fit):
        raise InputError(f"Expected a fit; got {type(result).__name__}.")
    known = known_values(result, truth)
    if predictive is None:
        running: dict[str, Any] = {"workers": workers, "executor": executor, "progress": progress}
        predictive = result.predictive(seed=result.seed if seed is None else seed, **running)
    agreement = Agreement.of(predictive)
    page = Page(
        title=title or f"Fit of the {model_name(result.model)} model",
        subtitle=size_in_words(result.data),
        findings=[*estimate_findings(result, known), *agreement.findings()],
        warnings=result.warnings,
        sections=[
            estimate_section(result, known),
            agreement.section(),
            Section("The data", [Bullets(result.data.notes)]),
            repeat_section(facts_of_fit(result)),
        ],
    )
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    write_text(path, templates.get_template("page.html.j2").render(page=page))
    return Path(path)
