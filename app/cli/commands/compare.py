"""`interbank compare`."""

from dataclasses import replace
from typing import Annotated

import typer

from ....datasets._utils.notices import collected
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, names, running_keywords
from ..options.data import DataOptions
from ..options.model import MODEL, MaxBanksOption, SimulationsOption
from ..out_folder import prepare_folder, write_results
from ..output import Format, note, print_table, show
from ..results import OutOption
from ..verdicts import beside_table


@command(DataOptions, RunningOptions)
def compare(
    context: typer.Context,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model",
            "--models",
            help="Repeat it, or put commas between names. All shipped ones by default.",
            rich_help_panel=MODEL,
        ),
    ] = None,
    statistics: Annotated[
        list[str] | None,
        typer.Option(
            "--statistic", help="Score on these. Repeat it, or use commas.", rich_help_panel=MODEL
        ),
    ] = None,
    simulations: SimulationsOption = None,
    max_banks: MaxBanksOption = None,
    seed: SeedOption = None,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Fit several models, and rank them on statistics that none was fitted to.

    With --out, it writes comparison.csv and report.html.

    Example: interbank compare trades.csv --period month --model memory,fitness --seed 1
    """
    from ....inference.evaluation import comparison
    from ....inference.evaluation.ranking import ALL_REJECTED
    from ...html_report.comparison import comparison_page

    net = DataOptions.given(context).read()
    running = running_keywords(context)
    prepare_folder(out)
    with collected() as raised:
        table = comparison.compare(
            names(models) or None,
            net,
            statistics=names(statistics) or None,
            simulations=simulations,
            max_banks=max_banks,
            seed=seed,
            **running,
        )
    document, used = comparison_page(table), table.attrs["settings"]["seed"]
    further = [notice for notice in raised if notice.code != ALL_REJECTED]  # which is the title
    document = replace(document, warnings=[*document.warnings, *further])
    write_results(out, {"comparison.csv": table, "report.html": document}, seed=used)
    if seed is None:
        note(f"Repeat this comparison with --seed {used}.")
    if output_format is Format.table:
        show(document)
    else:
        beside_table(document)
        print_table(table, output_format)
