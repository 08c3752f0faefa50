"""Checking a fit, printing what was found, and writing its files."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ...datasets._utils.files import FIT_FILE, user_path
from ...datasets._utils.notices import InterpretationWarning, Notice
from .out_folder import write_results
from .output import Format, print_table, show, warn

OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", parser=user_path, help="Write the results and a report here."),
]


def present_fit(
    fit: Any,
    out: Path | None,
    output_format: Format,
    running: dict[str, Any],
    truth: dict[str, float] | None = None,
) -> None:
    """Print the estimates and the checks; with `out`, write them, the fit and the report."""
    from ...inference.declaration import declaration_of
    from ...inference.wording import intervals
    from ..html_report.fit_page import checked_fit
    from ..html_report.page import report

    summary, interval = fit.summary(), intervals.quoted_interval(fit)
    if truth is not None:
        summary.insert(0, "truth", summary.index.map(truth))
    try:
        predictive = fit.predictive(seed=fit.seed, **running)
    except BaseException:  # a check that fails or is stopped must not cost the fit
        write_results(out, {FIT_FILE: fit}, seed=fit.seed)
        raise
    quoted = intervals.quoted_summary(fit)
    files = {
        "summary.csv": summary.assign(
            quote_low=quoted["low"], quote_high=quoted["high"], interval=interval.name
        ),
        "summary_robust.csv": quoted if interval is intervals.OF_SAMPLING else None,
        "compromise.csv": fit.compromise() if interval is intervals.OF_CHOICES else None,
        **declaration_of(fit.model).files(fit),
        "checks.csv": predictive.table(),
        FIT_FILE: fit,
        "report.html": partial(report, fit, predictive=predictive, truth=truth, **running),
    }
    # Files come first: printing fails if the output is piped to a reader that stops early.
    write_results(out, files, seed=fit.seed)
    if output_format is Format.table:
        show(checked_fit(fit, predictive, truth))
        return
    print_table(summary, output_format)
    if interval is intervals.OF_CHOICES:
        warn(Notice(interval.meaning, InterpretationWarning, "range_of_choices"))
    if wider := intervals.about_width(fit):
        text = f"These intervals are the model's own. {wider} With --out, summary.csv has both."
        warn(Notice(text, InterpretationWarning, "narrow_intervals"))
