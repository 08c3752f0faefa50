"""`interbank simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from interbank.cli.data_options import read_optional_network, read_sheets
from interbank.cli.model_options import MODEL, SetOption, assignments, build_model
from interbank.cli.options import Format, FormatOption, SeedOption, option_groups
from interbank.cli.output import note, print_table
from interbank.cli.saved_fits import is_saved_fit, load_fit
from interbank.datasets.errors import InputError


@option_groups(like=read_optional_network, sheets=read_sheets)
def simulate(
    like: Any,
    sheets: Any,
    model: Annotated[
        str,
        typer.Option(
            help="memory, trust, compensation, strategy or fitness, or a saved fit.",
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
    from interbank.datasets.network import size_in_words
    from interbank.datasets.writers import write
    from interbank.simulators.model import MODELS
    from interbank.simulators.seeds import root_seed

    if seed is None:
        seed = root_seed(None)
        note(f"Repeat this simulation with --seed {seed}.")
    if model not in MODELS and is_saved_fit(model):
        if parameters or sheets is not None or (n_banks, n_periods) != (None, None):
            raise InputError("A saved fit sets its own parameters, banks and periods.")
        net = load_fit(model).simulate(like, seed=seed)
    else:
        chosen = build_model(model, assignments("--set", parameters), sheets)
        net = chosen.simulate(like, seed=seed, n_banks=n_banks, n_periods=n_periods)
    for text in (f"This market is synthetic: {size_in_words(net)}.", *net.notes):
        note(text)
    if out is None:
        print_table(net.to_frame(), output_format)
    else:
        write(net, out)
        note(f"Wrote {out}.")
