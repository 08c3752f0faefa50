"""What the commands that test share: their files, their verdicts in words, and their table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...datasets.documents.blocks import Document
from ...datasets.documents.text import as_text
from .out_folder import write_results
from .output import Format, note, print_table, show, warn

if TYPE_CHECKING:
    import pandas as pd


def present_test(
    document: Document,
    warnings: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    out: Path | None,
    output_format: Format,
    printed: str | None = None,
) -> None:
    """Write the tables and the report, and print the findings and a table, by default the first."""
    table = tables[printed or next(iter(tables))]
    document = replace(document, warnings=[*document.warnings, *warnings])
    write_results(out, {**tables, "report.html": document}, seed=table.attrs.get("seed"))
    if output_format is Format.table:
        show(document)
        print()
    else:
        beside_table(document)
    print_table(table, output_format)


def beside_table(document: Document) -> None:
    """Put the findings and warnings out of the way of a table that is meant for a program."""
    note(as_text(replace(document, warnings=())))
    for notice in document.warnings:
        warn(notice)
