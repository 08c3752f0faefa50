"""`interbank changes` and `interbank monitor`."""

from typing import Annotated, Any

import typer

from ....datasets.documents.blocks import Document
from ..command import command
from ..options.common import FormatOption, SeedOption, names
from ..options.data import DataOptions
from ..out_folder import prepare_folder, write_results
from ..output import Format, print_table, show, warn
from ..results import OutOption

StatisticOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="habit, or a name from describe --list. Repeat it, or use commas.",
    ),
]
AlphaOption = Annotated[
    float, typer.Option(help="The chance of a false finding in any of the market's series.")
]


@command(DataOptions)
def changes(
    context: typer.Context,
    statistic: StatisticOption = None,
    alpha: AlphaOption = 0.05,
    log: Annotated[
        bool | None, typer.Option(help="Test logarithms. By default, of counts and amounts.")
    ] = None,
    seed: SeedOption = None,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Find what took a lasting step, when, and which banks were hit.

    Example: interbank changes loans.csv --period month --out changes
    """
    from ....inference.monitoring.changes import find_changes
    from ....inference.monitoring.wording import changes_document

    net = DataOptions.given(context).read()
    prepare_folder(out)
    found = find_changes(net, names(statistic) or None, alpha=alpha, log=log, seed=seed)
    _present("changes.csv", found.table, changes_document(found), out, output_format, seed)


@command(DataOptions)
def monitor(
    context: typer.Context,
    at: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="Its label or a date in it. By default the last."),
    ] = None,
    statistic: StatisticOption = None,
    alpha: AlphaOption = 0.05,
    fdr: Annotated[
        float, typer.Option(help="The share of flagged banks that may be false alarms.")
    ] = 0.1,
    seed: SeedOption = None,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Judge whether a period is unusual, and which banks are losing access or pulling back.

    Example: interbank monitor loans.csv --period month --at 2008-10 --out monitor
    """
    from ....inference.monitoring.monitor import monitored
    from ....inference.monitoring.wording import monitor_document

    net = DataOptions.given(context).read()
    prepare_folder(out)
    found = monitored(net, names(statistic) or None, at=at, alpha=alpha, fdr=fdr, seed=seed)
    _present("monitor.csv", found.table, monitor_document(found), out, output_format, seed)


def _present(
    name: str, table: Any, document: Document, out: Any, output_format: Format, seed: int | None
) -> None:
    write_results(out, {name: table, "report.html": document}, seed=seed or 0)
    if output_format is Format.table:
        show(document)
        return
    print_table(table, output_format)
    for notice in document.warnings:
        warn(notice)
