"""`interbank links`."""

from typing import Annotated

import typer

from ....datasets._utils.notices import collected
from ..command import command
from ..options.common import FormatOption
from ..options.data import DataOptions
from ..out_folder import prepare_folder
from ..output import Format
from ..results import OutOption
from ..verdicts import present_test


@command(DataOptions)
def links(
    context: typer.Context,
    alpha: Annotated[float, typer.Option(help="The level in each period and side.")] = 0.01,
    correction: Annotated[
        str, typer.Option(metavar="NAME", help="bonferroni, fdr (Benjamini-Hochberg) or none.")
    ] = "bonferroni",
    by_side: Annotated[
        bool, typer.Option("--by-side/--pool-sides", help="Test the sides apart, or together.")
    ] = True,
    all_links: Annotated[
        bool, typer.Option("--all-links", help="Also list the links that were not validated.")
    ] = False,
    self_trades: Annotated[
        bool,
        typer.Option(
            "--self-trades",
            help="Use the test as published, which lets a bank trade with itself. It finds false "
            "links where the large lenders also borrow.",
        ),
    ] = False,
    output_format: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """List the pairs that trade more, or less, than their activity explains.

    With --out, it writes links.csv and report.html.

    Example: interbank links trades.csv --period month --format csv > links.csv
    """
    from ....validation.link_tests.validate import validate_links
    from ....validation.link_tests.wording import link_test_document

    net = DataOptions.given(context).read()
    prepare_folder(out)
    with collected() as raised:
        table = validate_links(
            net,
            alpha=alpha,
            correction=correction,
            by_side=by_side,
            all_links=all_links,
            self_trades=self_trades,
        )
    document = link_test_document(table, net)
    present_test(document, raised, {"links.csv": table}, out, output_format)
