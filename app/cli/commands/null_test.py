"""`interbank test`."""

from typing import Annotated

import typer

from ....datasets._utils.notices import collected
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, names, running_keywords
from ..options.contagion import LossOptions, with_contagion
from ..options.data import DataOptions, SheetOptions
from ..options.null import NullOptions
from ..out_folder import prepare_folder
from ..output import Format
from ..results import OutOption
from ..verdicts import present_test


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
    out: OutOption = None,
) -> None:
    """Test statistics against a null model, period by period.

    Verdicts: over, under, normal, fixed (by the null), undefined or undecided (too few draws).

    With --balance-sheets, debtrank_lost and cascade_failures test the market's fragility.

    With --out, it writes tests.csv and report.html.

    Example: interbank test trades.csv --period month --statistic reciprocity --null degree
    """
    from ....validation.null_tests.null_test import null_test
    from ....validation.null_tests.wording import null_test_document

    net = DataOptions.given(context).read()
    running = running_keywords(context)
    statistics = with_contagion(context, names(statistic))
    prepare_folder(out)
    with collected() as raised:
        testing = NullOptions.given(context).keywords()
        table = null_test(net, statistics, pooled=pooled, seed=seed, **testing, **running)
    document = null_test_document(table, net)
    present_test(document, raised, {"tests.csv": table}, out, output_format)
