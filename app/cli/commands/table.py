"""`interbank table`."""

from pathlib import Path
from typing import Annotated

import typer

from ....datasets._utils.errors import InputError
from ....datasets._utils.files import user_path
from ..command import command
from ..output import note
from ..saved_fits import load_fit


@command()
def table(
    fits: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Saved fits or their folders. HEADING=FILE names a column."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the table to a .txt, .tex, .xlsx or .csv file."),
    ] = None,
) -> None:
    """Set saved fits side by side, with standard errors and N, as a paper prints them.

    Example: interbank table before=fit-2007 after=fit-2009 --out table.tex
    """
    from ...summary_table import as_plain_text, summary_table

    columns = {}
    for number, given in enumerate(fits, 1):
        heading, equals, path = given.partition("=")
        if not equals or user_path(given).exists():
            heading, path = f"({number})", given
        if heading in columns:
            raise InputError(f"Two fits have the heading {heading!r}. Rename one.")
        columns[heading] = load_fit(path)
    print(as_plain_text(summary_table(columns, path=out)), end="")
    if out is not None:
        note(f"Wrote {out}.")
