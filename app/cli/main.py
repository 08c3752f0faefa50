"""The `interbank` command."""

import atexit
import functools
import gc
import importlib
import io
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from interbank.cli.output import note
from interbank.datasets.errors import InputError, InterbankWarning
from interbank.datasets.version import VERSION

COMMANDS = (
    "demo",
    "describe",
    "links",
    "motifs",
    "test",
    "simulate",
    "fit",
    "compare",
    "shock",
    "reproduce",
)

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

    Example: interbank fit trades.csv --period month --model memory --seed 1 --out results
    """


def _reporting(command: Callable[..., None]) -> Callable[..., None]:
    """Print our warnings and errors as plain messages."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        show_other, shown = warnings.showwarning, set()

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            if not issubclass(category, InterbankWarning):
                show_other(message, category, *place)
            elif str(message) not in shown:
                shown.add(str(message))
                note(f"Warning: {message}")

        with warnings.catch_warnings():
            warnings.simplefilter("always", InterbankWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            try:
                command(**values)
            except InputError as error:
                note(f"Error: {error}")
                raise typer.Exit(2) from None
            except KeyboardInterrupt:
                note("Stopped.")
                raise typer.Exit(130) from None

    return run


for _name in COMMANDS:
    _module = f"interbank.cli.{'null_test' if _name == 'test' else _name}"
    app.command(_name)(_reporting(getattr(importlib.import_module(_module), _name)))


def main() -> None:
    """Run the command line."""
    # Collecting while the libraries load, and again at exit, costs a third of a short command.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # an ASCII locale must not garble a label
    app(prog_name="interbank")
