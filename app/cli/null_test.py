"""`interbank test`."""

from typing import Annotated, Any

import typer

from interbank.cli.data_options import read_network
from interbank.cli.null_options import note_level, null_options
from interbank.cli.options import (
    Format,
    FormatOption,
    SeedOption,
    names,
    option_groups,
    running_options,
)
from interbank.cli.output import print_table


@option_groups(net=read_network, testing=null_options, running=running_options)
def test(
    *,
    net: Any,
    statistic: Annotated[
        list[str],
        typer.Option(
            metavar="NAME",
            help="Such as reciprocity, clustering or jaccard. Repeat it, or put commas between.",
        ),
    ],
    pooled: Annotated[
        bool, typer.Option("--pooled", help="Test the mean over the periods, not each period.")
    ] = False,
    testing: Any,
    output_format: FormatOption = Format.table,
    seed: SeedOption = None,
    running: Any,
) -> None:
    """Test statistics against a null model, period by period.

    Verdicts: over, under, normal, fixed (by the null), undefined or undecided (too few draws).

    Example: interbank test trades.csv --period month --statistic reciprocity --null degree
    """
    from interbank.validation.null_test import null_test

    table = null_test(net, names(statistic), pooled=pooled, seed=seed, **testing, **running)
    note_level(table, testing["correction"])
    print_table(table, output_format)
