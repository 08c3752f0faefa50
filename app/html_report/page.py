"""The HTML report: one file that works offline and prints well."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...datasets._utils.errors import InputError, InterbankWarning
from ...datasets._utils.files import PathLike, user_path
from ...datasets.documents.blocks import Document, Finding
from ...inference.checks.predictive import Predictive
from ...inference.checks.replicates import origin_of
from ...inference.compromise import BEST_COMPROMISE
from ...inference.models.fitness.result import FitnessFit
from ...inference.result import Fit
from ...simulators.base import model_name
from ...simulators.parallel.seeds import Seed, root_seed
from .agreement import Agreement
from .comparison import comparison_page
from .dynamics import dynamics_section
from .estimate import estimate_findings, estimate_section, known_values
from .market import data_in_words, data_section, shape_section
from .preferences import preferences
from .provenance import facts_of_fit, repeat_section
from .writing import write_page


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
    """Write a report for a reader who knows neither the model nor the method, and return its path.

    It names banks and their trades, so keep it as private as the data.

    Parameters
    ----------
    result : Fit or pandas.DataFrame
        A fit, or the table of `compare`.
    path : str or path
        The HTML file to write. It needs no network and no other file.
    predictive : Predictive, optional
        The result of ``result.predictive(...)``, to choose the checks or to spare simulating again.
    title : str, optional
        Replaces the page's heading.
    truth : dict, optional
        Each parameter's known value. The report then says that the data is synthetic.
    seed : int, optional
        For the report's own simulations. By default it is that of the fit.
    workers, executor, progress
        As for `fit`.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If the file cannot be written, or `predictive` comes from another fit.

    Examples
    --------
    >>> import tempfile, interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=1, seed=1)
    >>> fit = ib.fit("memory", market, simulations=100, seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report(fit, f"{folder}/report.html", truth={"w": 1}).name
    'report.html'
    """
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", InterbankWarning)
        if isinstance(result, Fit):
            running = {"workers": workers, "executor": executor, "progress": progress}
            seed = result.seed if seed is None else root_seed(seed)
            page = _fit_page(result, predictive, truth, seed, running)
        else:
            page = _comparison_page(result, predictive, truth)
    # What came up on the way belongs to the reader, and still to the caller.
    distinct = {str(warning.message): warning.category for warning in raised}
    ours = [text for text, kind in distinct.items() if issubclass(kind, InterbankWarning)]
    page = replace(page, warnings=list(dict.fromkeys([*page.warnings, *ours])))
    write_page(page if title is None else replace(page, title=title), path)
    for text, kind in distinct.items():
        warnings.warn(text, kind, stacklevel=2)
    return user_path(path)


def _fit_page(
    fit: Fit,
    predictive: Predictive | None,
    truth: Mapping[str, Any] | None,
    seed: int,
    running: dict[str, Any],
) -> Document:
    known, net = known_values(fit, truth), fit.data
    if predictive is None:
        predictive = fit.predictive(seed=seed, **running)
    elif not isinstance(predictive, Predictive) or predictive.origin != origin_of(fit):
        raise InputError("predictive must come from this fit's predictive(), or be left out.")
    agreement = Agreement.of(predictive)
    findings = agreement.findings()
    sections = [data_section(fit), estimate_section(fit, known), agreement.section()]
    if isinstance(fit, FitnessFit):
        sections.append(dynamics_section(fit, seed, running))
    if net.n_trades:
        simulated = fit.simulate(seed=seed)
        on_links, section = preferences(net)
        findings += on_links
        sections += [section, shape_section(net, simulated)]
    facts = facts_of_fit(fit) | {
        "Checks": f"{agreement.simulations:,} simulations, seed {predictive.seed}",
        "Seed of the report": seed if seed != fit.seed else "",
    }
    return Document(
        title=f"Fit of the {model_name(fit.model)} model{' to synthetic data' if known else ''}",
        subtitle=data_in_words(fit),
        warnings=[text for text in fit.warnings if not text.startswith(BEST_COMPROMISE)],
        findings=[Finding(*pair) for pair in (*estimate_findings(fit, known), *findings)],
        sections=[*sections, repeat_section(facts)],
    )


def _comparison_page(table: Any, predictive: Any, truth: Any) -> Document:
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            "report takes the result of interbank.fit or of interbank.compare; got "
            f"{type(table).__name__}. Read a saved fit with interbank.load."
        )
    if predictive is not None or truth is not None:
        raise InputError("predictive and truth apply to a fit, not to a comparison.")
    return comparison_page(table)
