"""The report on a fit: its own document, its checks, and the market that it was fitted to."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...datasets._utils.errors import InputError
from ...datasets._utils.words import counted
from ...datasets.documents.blocks import Document, Section
from ...inference.checks.predictive import Predictive
from ...inference.checks.replicates import origin_of
from ...inference.declaration import declaration_of
from ...inference.fitting import methods_of
from ...inference.result import Fit
from ...inference.wording.agreement import Agreement
from ...inference.wording.estimate import fit_document, known_values
from ...simulators.base import model_name
from ...validation.link_tests.validate import validate_links
from ...validation.link_tests.wording import link_test_document
from .market import data_section, shape_section
from .provenance import about_model, facts_of_fit, repeat_section


def checked_fit(fit: Fit, predictive: Predictive, truth: Mapping[str, Any] | None) -> Document:
    """The fit's document with what its checks found. The terminal shows this much."""
    document, agreement = fit_document(fit, truth), Agreement.of(predictive)
    return replace(
        document,
        findings=[*document.findings, *agreement.findings()],
        sections=[*document.sections, *agreement.sections()],
    )


def fit_page(
    fit: Fit,
    predictive: Predictive | None,
    truth: Mapping[str, Any] | None,
    seed: int,
    running: Mapping[str, Any],
) -> Document:
    """The whole report, with the sections that only a page has room for."""
    known_values(fit, truth)  # refuses a bad `truth` before anything is simulated
    if predictive is None:
        predictive = fit.predictive(seed=seed, **running)
    elif not isinstance(predictive, Predictive) or predictive.origin != origin_of(fit):
        raise InputError("predictive must come from this fit's predictive(), or be left out.")
    document, declared, net = (
        checked_fit(fit, predictive, truth),
        declaration_of(fit.model),
        fit.data,
    )
    findings = list(document.findings)
    sections = [*document.sections, *declared.sections(fit, seed, running)]
    if net.n_trades and declared.is_compared:  # a model of the links
        if net.has_repeats:
            on_links = link_test_document(validate_links(net), net)
            findings.append(on_links.findings[0])
            blocks = [block for section in on_links.sections for block in section.blocks]
            sections.append(Section("Which links are preferential", blocks))
        sections.append(shape_section(net, fit.simulate(seed=seed)))
    facts = facts_of_fit(fit) | {
        "Checks": f"{Agreement.of(predictive).simulations:,} simulations, seed {predictive.seed}",
        "Seed of the report": seed if seed != fit.seed else "",
    }
    sections += [_method_section(fit), data_section(net), repeat_section(facts)]
    return replace(document, findings=findings, sections=sections)


def _method_section(fit: Fit) -> Section:
    method = [methods_of(fit.model)[fit.method].description]
    if warm_up := fit.settings.get("warm_up"):
        method.append(f"A warm-up of {counted(warm_up, 'period')} served only as history.")
    model = about_model(model_name(fit.model), declaration_of(fit.model).description)
    if reason := fit.settings.get("reason"):
        method.append(reason)
    return Section("The model and the method", [model, " ".join(method)])
