"""`interbank motifs`."""

from typing import Annotated

import typer

from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import collected
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, running_keywords
from ..options.data import DataOptions
from ..options.null import NullOptions
from ..out_folder import prepare_folder, write_results
from ..output import Format, print_table
from ..results import OutOption
from ..verdicts import present_test


@command(DataOptions, NullOptions, RunningOptions)
def motifs(
    context: typer.Context,
    validated: Annotated[
        bool, typer.Option("--validated", help="Use only the over-expressed links.")
    ] = False,
    shares: Annotated[
        bool, typer.Option("--shares", help="Test shares of the connected triads.")
    ] = False,
    tally: Annotated[
        bool, typer.Option("--tally", help="Print only the periods with each verdict.")
    ] = False,
    census: Annotated[
        bool, typer.Option("--census", help="Count the 16 triads and test nothing.")
    ] = False,
    output_format: FormatOption = Format.table,
    seed: SeedOption = None,
    out: OutOption = None,
) -> None:
    """Test which patterns of three banks are more or less common than by chance.

    Gives a verdict for each period and motif, and in the plain format their tally too.

    With --out, it writes motifs.csv, tally.csv and report.html, or with --census only census.csv.

    Example: interbank motifs trades.csv --period month --null reciprocity --seed 1
    """
    from ....validation.link_tests.validate import validated_network
    from ....validation.null_tests.motifs import motif_tally, motif_test
    from ....validation.null_tests.wording import null_test_document
    from ....validation.statistics.census import triad_census

    net = DataOptions.given(context).read()
    options = NullOptions.given(context)
    running = running_keywords(context)
    prepare_folder(out)
    if census:
        if tally or shares or options != NullOptions():
            raise InputError("--census only counts triads: leave out the options of the test.")
        counts = triad_census(validated_network(net) if validated else net)
        write_results(out, {"census.csv": counts})
        print_table(counts, output_format)
        return
    with collected() as raised:
        testing = options.keywords() | running
        table = motif_test(net, validated=validated, shares=shares, seed=seed, **testing)
    tables = {"motifs.csv": table, "tally.csv": motif_tally(table)}
    printed = "tally.csv" if tally else "motifs.csv"
    present_test(null_test_document(table, net), raised, tables, out, output_format, printed)
    if output_format is Format.table and not tally and net.n_periods > 1:
        print("\nPeriods with each verdict")
        print_table(tables["tally.csv"])
