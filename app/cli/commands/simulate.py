"""`interbank simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from ....datasets._utils.errors import InputError
from ..command import command
from ..options.common import FormatOption, SeedOption
from ..options.covariates import CovariateOptions
from ..options.data import OptionalDataOptions, SheetOptions
from ..options.model import MODEL, SetOption, assignments, build_model
from ..output import Format, note, print_table
from ..saved_fits import is_saved_fit, load_fit


@command(OptionalDataOptions, SheetOptions, CovariateOptions)
def simulate(
    context: typer.Context,
    model: Annotated[
        str,
        typer.Option(
            help="One of {models}, or a saved fit.",
            rich_help_panel=MODEL,
        ),
    ] = "memory",
    parameters: SetOption = None,
    n_banks: Annotated[
        int | None, typer.Option("--banks", help="Without data: how many.", rich_help_panel=MODEL)
    ] = None,
    n_periods: Annotated[
        int | None, typer.Option("--periods", help="Without data: how many.", rich_help_panel=MODEL)
    ] = None,
    seed: SeedOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the trades to a .csv, .parquet or .graphml file."),
    ] = None,
    output_format: FormatOption = Format.csv,
) -> None:
    """Simulate a market like your data, or a wholly synthetic one, and print its links.

    Example: interbank simulate --model memory --set w=0.5 --banks 50 --seed 1 --out market.csv
    """
    from ....datasets.network import size_in_words
    from ....datasets.writers import write
    from ....simulators.base import simulate_market
    from ....simulators.parallel.seeds import root_seed
    from ....simulators.registry import model_names

    like = OptionalDataOptions.given(context).read_if_given()
    sheets = SheetOptions.given(context).read()
    terms = CovariateOptions.given(context)
    if seed is None:
        seed = root_seed(None)
        note(f"Repeat this simulation with --seed {seed}.")
    if model not in model_names() and is_saved_fit(model):
        own = parameters or any(terms.chosen().values())
        if own or sheets is not None or (n_banks, n_periods) != (None, None):
            raise InputError("A saved fit sets its own parameters, banks and periods.")
        net = load_fit(model).simulate(like, seed=seed)
    else:
        given = assignments("--set", parameters) | terms.parameters(model)
        chosen = build_model(model, given, sheets)
        net = simulate_market(chosen, like, n_banks, n_periods, seed)
    for text in (f"This market is synthetic: {size_in_words(net)}.", *net.notes):
        note(text)
    if out is None:
        print_table(net.to_frame(), output_format)
    else:
        write(net, out)
        note(f"Wrote {out}.")
