"""`interbank report`."""

from pathlib import Path

import typer

from ..command import command
from ..options.common import RunningOptions, SeedOption, running_keywords
from ..options.data import DataOptions, SheetOptions
from ..out_folder import prepare_folder, write_results
from ..output import show
from ..results import OutOption


@command(DataOptions, SheetOptions, RunningOptions)
def report(
    context: typer.Context, seed: SeedOption = 1, out: OutOption = Path("market-report")
) -> None:
    """The whole market in one page: what changed, when, for whom and at what price.

    It prints the main findings, and writes report.html and the tables behind it. With
    --balance-sheets it also says who is systemic.

    Example: interbank report loans.csv --period month --out market
    """
    from ....simulators.parallel.seeds import root_seed
    from ...market_report.page import market_report

    net = DataOptions.given(context).read(keep_maturity=True)
    sheets = SheetOptions.given(context).read(with_capital=True)
    prepare_folder(out)
    document, tables = market_report(net, sheets, root_seed(seed), running_keywords(context))
    write_results(out, {"report.html": document, **tables}, seed=seed)
    show(document)
