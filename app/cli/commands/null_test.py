"""`interbank test`."""

from typing import Annotated

import typer

from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, names, running_keywords
from ..options.contagion import LossOptions, with_contagion
from ..options.data import DataOptions, SheetOptions
from ..options.null import NullOptions
from ..output import Format, answer, print_table
from ..verdicts import in_words, note_level


@command(DataOptions, NullOptions, SheetOptions, LossOptions, RunningOptions)
def test(
    context: typer.Context,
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
    output_format: FormatOption = Format.table,
    seed: SeedOption = None,
) -> None:
    """Test statistics against a null model, period by period.

    Verdicts: over, under, normal, fixed (by the null), undefined or undecided (too few draws).

    With --balance-sheets, debtrank_lost and cascade_failures test the market's fragility.

    Example: interbank test trades.csv --period month --statistic reciprocity --null degree
    """
    from ....validation.null_tests.null_test import null_test
    from ....validation.statistics.registry import resolve

    net = DataOptions.given(context).read()
    options = NullOptions.given(context)
    testing = options.keywords()
    running = running_keywords(context)
    statistics = with_contagion(context, names(statistic))
    table = null_test(net, statistics, pooled=pooled, seed=seed, **testing, **running)
    meanings = {each.name: each.description for each in resolve(statistics)}
    answer(in_words(table, "statistic", meanings, options.null), output_format)
    note_level(table, options)
    print_table(table, output_format)
