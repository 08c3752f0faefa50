"""`interbank links`."""

from typing import Annotated

import typer

from ..command import command
from ..options.common import FormatOption
from ..options.data import DataOptions
from ..output import Format, note, print_table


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
) -> None:
    """List the pairs that trade more, or less, than their activity explains.

    Example: interbank links trades.csv --period month --format csv > links.csv
    """
    from ....validation.link_tests.validate import about_test, validate_links

    net = DataOptions.given(context).read()
    table = validate_links(
        net,
        alpha=alpha,
        correction=correction,
        by_side=by_side,
        all_links=all_links,
        self_trades=self_trades,
    )
    print_table(table, output_format)
    over, under = ((table["verdict"] == verdict).sum() for verdict in ("over", "under"))
    note(
        f"Validated over all periods: {over:,} over-expressed and {under:,} under-expressed "
        f"({about_test(alpha, correction, self_trades)})."
    )
