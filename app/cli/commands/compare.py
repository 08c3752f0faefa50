"""`interbank compare`."""

import warnings
from typing import TYPE_CHECKING, Annotated

import typer

from ....datasets._utils.words import number, percent
from ..command import MessageOptions, command
from ..options.common import FormatOption, RunningOptions, SeedOption, names, running_keywords
from ..options.data import DataOptions
from ..options.model import MODEL, MaxBanksOption, SimulationsOption
from ..output import Format, answer, note, print_table, say, warn
from ..results import OutOption, prepare_folder, write_table

if TYPE_CHECKING:
    from ....inference.evaluation.ranking import Comparison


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
    from ....inference.evaluation.ranking import ALL_REJECTED, Comparison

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
    result = Comparison.from_frame(table)
    for text in result.warnings_on_fits:
        warn(text)
    if out is not None:
        from ...html_report.page import report

        write_table(out / "comparison.csv", table)
        report(table, out / "report.html")
        note(f"Wrote comparison.csv and report.html in {out}.")
    answer(result.headline, output_format)
    if output_format is Format.table:
        _print_ranking(result, MessageOptions.given(context).verbose)
    else:
        print_table(table, output_format)


def _print_ranking(result: "Comparison", verbose: bool) -> None:
    import pandas as pd

    from ....inference.evaluation.ranking import NOT_REJECTED

    # Among rejected models, a probability of 1 would read as support.
    standing = any(candidate.verdict == NOT_REJECTED for candidate in result.ranked)
    rows = [
        {
            "model": c.name,
            "distance": f"{c.distance:.1f} ± {number(c.distance_se, 1)}",
            "typical miss": percent(c.typical_gap),
            **({"probability": c.probability} if standing or verbose else {}),
            "p_value": c.p_value,
            "verdict": c.verdict,
        }
        for c in result.fitted
    ]
    print_table(pd.DataFrame(rows))
    print()
    say("\n".join(f"- {c.name}: {c.in_brief}" for c in result.candidates))
    if verbose or result.confusable:
        say("Share of each model's simulations that are taken for each model:")
        confusion = pd.DataFrame({c.name: c.taken_for for c in result.ranked}).T
        print_table(confusion[confusion.index].rename_axis("model"))
