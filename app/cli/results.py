"""Checking a fit, printing what was found, and writing its files."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...datasets._utils.files import user_path
from .out_folder import prepare_folder as prepare_folder
from .out_folder import write_results as write_results
from .output import Format, lead_with, note, print_table, say, warn

ROBUST_FILE = "summary_robust.csv"
COMPROMISE_FILE = "compromise.csv"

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
    from ...inference.compromise import ABOUT_CHOICES, shown_choices
    from ...inference.declaration import declaration_of
    from ...inference.estimate import (
        about_intervals,
        about_seeds,
        much_wider,
        parameter_of,
        shown_summary,
    )
    from ...inference.result import heading_of
    from ...inference.robust import ROBUST

    summary, shown = fit.summary(), shown_summary(fit)
    if truth is not None:
        for table in (summary, shown):
            table.insert(0, "truth", table.index.map(truth))
    if out is not None:
        from ...datasets._utils.files import FIT_FILE

        fit.save(out / FIT_FILE)
    predictive = fit.predictive(seed=fit.seed, **running)
    checks = predictive.table()
    # Files come first: printing fails if the output is piped to a reader that stops early.
    if out is not None:
        from ..html_report.page import report

        write_table(out / "summary.csv", summary)
        write_table(out / "checks.csv", checks)
        report(fit, out / "report.html", predictive=predictive, truth=truth, **running)
        note(f"Wrote summary.csv, checks.csv, fit.nc and report.html in {out}.")
        if ROBUST in fit.groups:
            write_table(out / ROBUST_FILE, fit.summary(robust=True))
            note(f"The robust intervals are in {ROBUST_FILE}.")
        else:  # an earlier fit's would pass for this one's
            (out / ROBUST_FILE).unlink(missing_ok=True)
        if fit.is_compromise:
            write_table(out / COMPROMISE_FILE, fit.compromise().set_index("statistic"))
            note(f"What each fitted statistic would choose alone is in {COMPROMISE_FILE}.")
        else:
            (out / COMPROMISE_FILE).unlink(missing_ok=True)
    if output_format is not Format.table:
        print_table(summary, output_format)
        if fit.is_compromise:
            warn(about_intervals(fit))
        if not much_wider(fit).empty:
            warn(
                f"These intervals are the model's own. {about_intervals(fit)} "
                f"With --out it is written to {ROBUST_FILE}."
            )
        return
    say(f"{heading_of(fit)}.")
    if fit.is_compromise:
        lead_with(fit.warnings[0])
    if meaning := fit.meaning():
        say(meaning)
    words = declaration_of(fit.model).parameters
    if any(described := [words.get(parameter_of(name), "") for name in shown.index]):
        shown["what it is"] = described
    print_table(shown)
    print()
    intervals = about_intervals(fit) or "The interval from low to high is the central 90%."
    say(f"{intervals} {ABOUT_CHOICES if fit.is_compromise else about_seeds(fit)}".rstrip())
    if fit.is_compromise:
        print_table(shown_choices(fit.compromise()))
        print()
    say(f"{_joint_verdict(checks)} Even a true model misses one check in twenty.".lstrip())
    print_table(predictive.worst_first())


def _joint_verdict(checks: Any) -> str:
    if checks["verdict"].get("joint", "undefined") == "undefined":
        return ""
    rejected = "reject" if checks.loc["joint", "verdict"] == "missed" else "do not reject"
    return f"Taken together, the statistics that were not fitted {rejected} this model."


def write_table(path: Path, table: Any) -> None:
    """Write a table as CSV, its index first."""
    from ...datasets._utils.files import write_text
    from ...datasets._utils.safe_csv import table_to_csv

    write_text(path, table_to_csv(table.reset_index()))
