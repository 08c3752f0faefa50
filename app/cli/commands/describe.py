"""`interbank describe`."""

from typing import Annotated

import typer

from ..command import command
from ..options.common import FormatOption, names
from ..options.data import DataOptions
from ..out_folder import write_results
from ..output import Format, note, print_table, warn
from ..results import OutOption

HEADLINE = (
    "active_banks",
    "links",
    "trades",
    "volume",
    "density",
    "reciprocity",
    "jaccard",
    "assortativity",
    "clustering",
    "core_size",
)


def _list_statistics(asked: bool) -> None:
    if asked:
        import pandas as pd

        from ....validation.statistics.registry import all_statistics

        rows = [(s.name, s.kind, s.description) for s in all_statistics()]
        print_table(pd.DataFrame(rows, columns=["name", "kind", "description"]))
        raise typer.Exit


@command(DataOptions)
def describe(
    context: typer.Context,
    statistic: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Show only this one. Repeat it, or use commas."),
    ] = None,
    by_side: Annotated[
        bool, typer.Option("--by-side", help="A row for each period and side.")
    ] = False,
    list_statistics: Annotated[
        bool,
        typer.Option(
            "--list", callback=_list_statistics, is_eager=True, help="List the statistics."
        ),
    ] = False,
    out: OutOption = None,
    output_format: FormatOption = Format.table,
) -> None:
    """Describe the network of each period: size, density, persistence, core and more.

    The table shows the main statistics. CSV and JSON hold all the standard ones, and so does
    statistics.csv, which --out writes beside report.html.

    Example: interbank describe trades.csv --period month
    """
    from ....datasets.network import size_in_words
    from ....validation.describe import describe as described
    from ....validation.describe import standard_statistics
    from ....validation.incomplete_periods import warning_of_incomplete_periods

    net = DataOptions.given(context).read()
    for text in warning_of_incomplete_periods(net):
        warn(text)
    is_whole_table = statistic or output_format is not Format.table
    if is_whole_table or out is not None:
        table = described(net, names(statistic) or None, by_side=by_side)
    if out is not None:
        from ...html_report.market import description_page

        write_results(out, {"statistics.csv": table, "report.html": description_page(net)})
    if is_whole_table:
        print_table(table, output_format)
        return
    note(f"The data has {size_in_words(net)}.")
    standard = [s.name for s in standard_statistics(net)]
    print_table(described(net, [name for name in HEADLINE if name in standard], by_side=by_side))
    note("--list says what each statistic measures. For more, use --format csv or --statistic.")
