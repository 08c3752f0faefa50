"""`interbank motifs`."""

from typing import Annotated

import typer

from ....datasets._utils.errors import InputError
from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, running_keywords
from ..options.data import DataOptions
from ..options.null import NullOptions
from ..output import Format, answer, print_table
from ..verdicts import in_words, note_level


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
) -> None:
    """Test which patterns of three banks are more or less common than by chance.

    Gives a verdict for each period and motif, and in the plain format their tally too.

    Example: interbank motifs trades.csv --period month --null reciprocity --seed 1
    """
    from ....validation.link_tests.validate import validated_network
    from ....validation.null_tests.motifs import motif_tally, motif_test
    from ....validation.statistics.census import MOTIFS, triad_census

    net = DataOptions.given(context).read()
    options = NullOptions.given(context)
    testing = options.keywords()
    running = running_keywords(context)
    if census:
        if tally or shares or options != NullOptions():
            raise InputError("--census only counts triads: leave out the options of the test.")
        print_table(triad_census(validated_network(net) if validated else net), output_format)
        return
    table = motif_test(net, validated=validated, shares=shares, seed=seed, **testing, **running)
    meanings = {code: meaning for code, (_, meaning) in MOTIFS.items()}
    answer(in_words(table, "motif", meanings, options.null), output_format)
    note_level(table, options)
    print_table(motif_tally(table) if tally else table, output_format)
    if output_format is Format.table and not tally and net.n_periods > 1:
        print("\nPeriods with each verdict")
        print_table(motif_tally(table))
