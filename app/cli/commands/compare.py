"""`interbank compare`."""

import warnings
from typing import Annotated

import typer

from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, names, running_keywords
from ..options.data import DataOptions
from ..options.model import MODEL, MaxBanksOption, SimulationsOption
from ..output import Format, note, print_table, printable
from ..results import OutOption, prepare_folder, write_table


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
    from ....inference.evaluation.ranking import ALL_REJECTED, TAKEN_FOR

    net = DataOptions.given(context).read()
    running = running_keywords(context)
    prepare_folder(out)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ALL_REJECTED)  # it is printed as the headline
        table = comparison.compare(
            names(models) or None,
            net,
            statistics=names(statistics) or None,
            simulations=simulations,
            max_banks=max_banks,
            seed=seed,
            **running,
        )
    if seed is None:
        note(f"Repeat this comparison with --seed {table.attrs['settings']['seed']}.")
    for name, texts in table.attrs["warnings"].items():
        for text in texts:
            note(f"Warning ({name}): {text}")
    if out is not None:
        from ...html_report.page import report

        write_table(out / "comparison.csv", table)
        report(table, out / "report.html")
        note(f"Wrote comparison.csv and report.html in {out}.")
    if output_format is Format.table:
        print(printable(table.attrs["headline"]), end="\n\n")
        print_table(table[["distance", "distance_se", "probability", "p_value", "verdict", "note"]])
        print("\nShare of each model's simulations that are taken for each model:\n")
        print_table(
            table.filter(like=TAKEN_FOR)
            .dropna()
            .rename(columns=lambda c: c.removeprefix(TAKEN_FOR))
        )
    else:
        note(table.attrs["headline"])
        print_table(table, output_format)
