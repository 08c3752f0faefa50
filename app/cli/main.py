"""The `interbank` command."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from ...datasets._utils.errors import InputError
from ...datasets._utils.version import VERSION
from .commands.changes import changes, monitor
from .commands.compare import compare
from .commands.demo import demo
from .commands.describe import describe
from .commands.fit import fit
from .commands.forecast import forecast
from .commands.links import links
from .commands.motifs import motifs
from .commands.null_test import test
from .commands.report import report
from .commands.reproduce import reproduce
from .commands.shock import shock
from .commands.simulate import simulate
from .commands.stress import reconstruct, stress
from .commands.table import table
from .output import note, writing_the_answer

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # its tracebacks can show the user's confidential data
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"interbank {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fit, check and test models of interbank lending networks.

    Example: interbank report loans.csv --period month --out market
    """


for _command in (
    report,
    demo,
    describe,
    changes,
    monitor,
    links,
    motifs,
    test,
    simulate,
    fit,
    table,
    compare,
    forecast,
    shock,
    stress,
    reconstruct,
    reproduce,
):
    _command.add_to(app)


def main() -> None:
    """Run the command line."""
    # Collecting while the libraries load, and again at exit, costs a third of a short command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # an ASCII locale must not garble a label
    try:
        with writing_the_answer():  # of --help and --version; commands see to their own
            # We expand patterns ourselves, and skip such files as Excel's locks.
            app(prog_name="interbank", windows_expand_args=False)
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
