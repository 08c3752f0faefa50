"""`interbank motifs`."""

from typing import Annotated, Any

import typer

from interbank.cli.data_options import read_network
from interbank.cli.null_options import note_level, null_options
from interbank.cli.options import Format, FormatOption, SeedOption, option_groups, running_options
from interbank.cli.output import print_table
from interbank.datasets.errors import InputError


@option_groups(net=read_network, testing=null_options, running=running_options)
def motifs(
    *,
    net: Any,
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
    testing: Any,
    output_format: FormatOption = Format.table,
    seed: SeedOption = None,
    running: Any,
) -> None:
    """Test which patterns of three banks are more or less common than by chance.

    Gives a verdict for each period and motif, and in the plain format their tally too.

    Example: interbank motifs trades.csv --period month --null reciprocity --seed 1
    """
    from interbank.validation.census import triad_census
    from interbank.validation.link_test import validated_network
    from interbank.validation.motifs import motif_tally, motif_test

    if census:
        if tally or shares or testing != null_options():
            raise InputError("--census only counts triads: leave out the options of the test.")
        print_table(triad_census(validated_network(net) if validated else net), output_format)
        return
    table = motif_test(net, validated=validated, shares=shares, seed=seed, **testing, **running)
    note_level(table, testing["correction"])
    print_table(motif_tally(table) if tally else table, output_format)
    if output_format is Format.table and not tally and net.n_periods > 1:
        print("\nPeriods with each verdict")
        print_table(motif_tally(table))
