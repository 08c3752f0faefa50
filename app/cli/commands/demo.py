"""`interbank demo`."""

from pathlib import Path
from typing import Annotated

import typer

from ..command import command
from ..options.common import FormatOption, RunningOptions, SeedOption, running_keywords
from ..out_folder import prepare_folder
from ..output import Format, note
from ..results import OutOption, present_fit


@command(RunningOptions)
def demo(
    context: typer.Context,
    w: Annotated[float, typer.Option(help="The true w of the synthetic market.")] = 1.0,
    seed: SeedOption = 1,
    out: OutOption = Path("demo-output"),
    output_format: FormatOption = Format.table,
) -> None:
    """Fit a synthetic market with a known w, and show the truth beside the estimate.

    Example: interbank demo --w 0.3
    """
    from ....datasets.network import size_in_words
    from ....inference.fitting import fit
    from ....simulators.models.memory.model import MemoryModel

    running = running_keywords(context)
    market = MemoryModel(w=w).simulate(n_banks=50, n_periods=8, seed=seed)
    prepare_folder(out)
    note(f"This market is synthetic: {size_in_words(market)}, simulated with w = {w:g}.")
    result = fit("memory", market, seed=seed, **running)
    present_fit(result, out, output_format, running, truth={"w": w})
